"""The cheapest (s, I) on a grid, by Dinkelbach's iteration. It is exact, and works on batches.

Levels cost less than c exactly when Kν + Σ m_j (G(I - j) - c) is negative. The s that makes this
least is the last point left of G's minimum with G above c, whatever I is, and one convolution then
gives the sum for every I. The best I's cost is the next c. It ends within a few rounds, at the
optimum of Zheng and Federgruen (1991), although the cost is not convex in I.
"""

import numpy as np

from pipeline.core.arrays import Floats, Ints
from pipeline.model.cycle import Cycle, convolve, round_up, transform, windows
from pipeline.model.grid import trigger_chance
from pipeline.model.pricing import price_on
from pipeline.model.problem import Outcome


def crossing(stock_cost: Floats, slope: Floats, cost: Floats) -> Floats:
    """The fractional index at which G falls to `cost`. Left of 0, G rises by `slope` a point."""
    lowest = stock_cost.argmin(axis=1)
    cost = np.maximum(cost, stock_cost[np.arange(len(cost)), lowest])
    first = (stock_cost <= cost[:, None]).argmax(axis=1)
    under, over = np.take_along_axis(stock_cost, np.stack([first, first - 1], axis=1), 1).T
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
    low, high = np.zeros(count, np.int64), np.zeros(count, np.int64)
    best, rows, cost = np.full(count, np.inf), np.arange(count), guess
    while len(rows):
        place = np.nan_to_num(crossing(stock_cost[rows], slope[rows], cost))
        first = np.ceil(place.clip(lowest[rows] - points + 1, lowest[rows])).astype(np.int64)
        excess = windows(extended[rows], first + points, points) - cost[:, None]
        sums = convolve(spectrum[rows], excess)
        sums[index >= points - first[:, None]] = np.inf
        gap = sums.argmin(axis=1)
        cost = cost + (ordering[rows] + sums[np.arange(len(rows)), gap]) / lengths[rows, gap]
        better = cost < best[rows] * (1 - 1e-10)
        rows, cost, first, gap = rows[better], cost[better], first[better], gap[better]
        best[rows], low[rows], high[rows] = cost, first - 1, first + gap
    return low, high, best


def cheapest_levels(cycle: Cycle) -> tuple[Outcome, Floats]:
    """The best levels without constraints, and the span that a grid needs to be sure of them."""
    items, step = cycle.grid.problems, cycle.grid.step
    stock_cost = cycle.stock_cost(cycle.positions, cycle.stock)
    lowest = stock_cost.argmin(axis=1)
    if cycle.policy == "trigger":
        at_edge = lowest == cycle.grid.points - 1
        level = lowest * step
        return price_on(cycle, level, level), np.where(at_edge, 2 * level, level + step)

    holding, shortage = items.holding_cost, items.shortage_cost
    ordering, slope = items.order_cost * cycle.steps_a_day, shortage * step
    forced = ordering * trigger_chance(items) * (cycle.policy == "guarded")
    lot_cost = 2 * items.order_cost * items.flow * holding * shortage / (holding + shortage)
    guess = np.sqrt(stock_cost.min(axis=1) ** 2 + lot_cost) + forced / 2
    _, high, cost = cheapest_pair(stock_cost, slope, cycle.visits, ordering, guess)

    # The best s has G(s) = cost, which places it between the points of a coarse grid too.
    level, unit = high * step, items.lattice
    root = crossing(stock_cost, slope, cost) * step
    reorder_point = np.minimum(round_up(root, unit), level) - unit
    reorder_point = np.where(unit > 0, reorder_point, _short_of(root, level, step))
    reach = _highest_level(cycle, stock_cost, cost - forced)
    needed = np.maximum(reach, level) - np.minimum(reorder_point, 0)
    return price_on(cycle, level, reorder_point), needed


def _short_of(root: Floats, level: Floats, step: Floats) -> Floats:
    """A reorder point for fractional sizes, with no more digits than the grid supports."""
    digit = 10 ** np.floor(np.log10(step / 2))
    return round_up(np.minimum(root, level - digit) - digit / 2, digit)


def _highest_level(cycle: Cycle, stock_cost: Floats, cost: Floats) -> Floats:
    """No best I lies where G exceeds the least cost, net of the orders that X forces."""
    points, step = cycle.grid.points, cycle.grid.step
    limit = np.maximum(cost, stock_cost.min(axis=1))
    last = points - 1 - (stock_cost[:, ::-1] <= limit[:, None]).argmax(axis=1)
    beyond = cycle.cover_mean + cost / cycle.grid.problems.holding_cost
    return np.where(last < points - 1, (last + 1) * step, np.maximum(beyond, points * step))
