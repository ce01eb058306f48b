"""The cheapest (s, I) on a grid, by Dinkelbach's iteration. It is exact, and works on batches.

Levels cost less than c exactly when Kν + Σ m_j (G(I - j) - c) is negative. The s that makes this
least is the last point left of G's minimum with G above c, whatever I is, and one convolution then
gives the cost for every I. The least of them is the next c. It ends within a few rounds, at the
optimum of Zheng and Federgruen (1991), although the cost is not convex in I.
"""

from typing import NamedTuple

import numpy as np

from pipeline.core.arrays import Floats, Ints
from pipeline.model.cycle import Cycle
from pipeline.model.grid import trigger_chance
from pipeline.model.rows import convolve, round_up, transform, windows


class Found(NamedTuple):
    """Levels, and the span that a grid needs to be sure of them."""

    order_up_to: Floats
    reorder_point: Floats
    span: Floats


def crossing(stock_cost: Floats, slope: Floats, cost: Floats) -> Floats:
    """The fractional index at which G falls to `cost`. Left of 0, G rises by `slope` a point."""
    item = np.arange(len(cost))
    cost = np.maximum(cost, stock_cost.min(axis=1))
    first = (stock_cost <= cost[:, None]).argmax(axis=1)
    under, over = stock_cost[item, first], stock_cost[item, first - 1]
    place: Floats = first - (cost - under) / np.where(first > 0, over - under, slope)
    return place


def cheapest_pair(
    stock_cost: Floats, slope: Floats, visits: Floats, ordering: Floats, guess: Floats
) -> tuple[Ints, Ints, Floats]:
    """The grid indices of the best s and I, and their cost, given G, m and Kν for each item."""
    count, points = stock_cost.shape
    index = np.arange(points)
    left = stock_cost[:, :1] + slope[:, None] * (points - index)
    extended = np.concatenate([left, stock_cost, stock_cost[:, -1:].repeat(points, 1)], axis=1)
    spectrum, lengths = transform(visits), np.cumsum(visits, axis=1)
    lowest = stock_cost.argmin(axis=1)

    def above_s(rows: Ints, cost: Floats) -> Ints:
        place = np.fmax(crossing(stock_cost[rows], slope[rows], cost), lowest[rows] - points + 1)
        first: Ints = np.ceil(np.minimum(place, lowest[rows])).astype(np.int64)
        return first

    low, high = np.zeros(count, np.int64), np.zeros(count, np.int64)
    best, rows, cost = np.full(count, np.inf), np.arange(count), guess
    first = above_s(rows, cost)
    while len(rows):
        excess = windows(extended[rows], first + points, points) - cost[:, None]
        extra = (ordering[rows, None] + convolve(spectrum[rows], transform(excess))) / lengths[rows]
        extra[index >= points - first[:, None]] = np.inf
        gap = extra.argmin(axis=1)
        cost = cost + extra[np.arange(len(rows)), gap]
        better = cost < best[rows] * (1 - 1e-10)
        rows, cost, first, gap = rows[better], cost[better], first[better], gap[better]
        best[rows], low[rows], high[rows] = cost, first - 1, first + gap
        following = above_s(rows, cost)
        moved = following != first
        rows, cost, first = rows[moved], cost[moved], following[moved]
    return low, high, best


def cheapest_levels(cycle: Cycle) -> Found:
    """The best levels without constraints."""
    items, step = cycle.grid.problems, cycle.grid.step
    stock_cost = cycle.stock_cost(cycle.positions, cycle.service.stock)
    if cycle.policy == "trigger":
        lowest = stock_cost.argmin(axis=1)
        at_edge = lowest == cycle.grid.points - 1
        level = round_up(lowest * step, items.lattice)
        return Found(level, level, np.where(at_edge, 2 * level, level + step))

    holding, shortage = items.holding_cost, items.shortage_cost
    ordering, slope = items.order_cost * cycle.steps_a_day, shortage * step
    forced = ordering * trigger_chance(items) * (cycle.policy == "guarded")
    lot_cost = 2 * items.order_cost * items.flow * holding * shortage / (holding + shortage)
    guess = np.sqrt(stock_cost.min(axis=1) ** 2 + lot_cost) + forced / 2
    _, high, cost = cheapest_pair(stock_cost, slope, cycle.visits, ordering, guess)

    # The best s has G(s) = cost, which places it between the points of a coarse grid too.
    unit = items.lattice
    level, root = round_up(high * step, unit), crossing(stock_cost, slope, cost) * step
    reorder_point = round_up(np.minimum(root, level) - unit, unit)
    reorder_point = np.where(unit > 0, reorder_point, _short_of(root, level, cycle.grid.digit))
    reach = _highest_level(cycle, stock_cost, cost - forced)
    return Found(level, reorder_point, np.maximum(reach, level) - np.minimum(reorder_point, 0))


def _short_of(root: Floats, level: Floats, digit: Floats) -> Floats:
    """A reorder point for fractional sizes. Close to I it means: after every demand."""
    digit = np.where(root > level - digit, digit / 1000, digit)
    return round_up(np.minimum(root, level - digit) - digit / 2, digit)


def _highest_level(cycle: Cycle, stock_cost: Floats, cost: Floats) -> Floats:
    """No best I lies where G exceeds the least cost, net of the orders that X forces."""
    points, step = cycle.grid.points, cycle.grid.step
    limit = np.maximum(cost, stock_cost.min(axis=1))
    last = points - 1 - (stock_cost[:, ::-1] <= limit[:, None]).argmax(axis=1)
    beyond = cycle.cover_mean + cost / cycle.grid.problems.holding_cost
    return np.where(last < points - 1, (last + 1) * step, np.maximum(beyond, points * step))
