"""The cheapest levels that meet a fill target, a pack size and a minimum order.

For one gap I - s the cost is convex in I and the fill rate rises with it, so the best allowed I
is read off two curves. On a short exact grid without packs every gap is tried. Elsewhere gaps are
tried on a ladder, which then closes in on the best of them.
"""

import numpy as np

from pipeline.core.arrays import Bools, Floats
from pipeline.model.cycle import Cycle
from pipeline.model.pricing import Spread
from pipeline.model.rows import interpolate, round_up
from pipeline.model.search import Found

_MOST_SWEPT = 768


def constrained_levels(cycle: Cycle, rungs: int) -> Found:
    """The best allowed levels, trying `rungs` gaps a round. All items have packs, or none."""
    grid, items = cycle.grid, cycle.grid.problems
    span = (grid.points - 1) * grid.step
    unit = np.where(items.lattice > 0, items.lattice, grid.digit)
    # A target may be met best by a whole I between two multiples of the sizes.
    grain = np.where((items.lattice > 0) & (items.lattice % 1 == 0), 1, unit)
    grain = np.where(items.pack_size > 0, items.pack_size, grain)
    smallest = round_up(np.maximum(items.min_order, unit), unit)
    if cycle.policy == "trigger":
        gap = np.zeros(len(items))
        level, cost = _best_level(Spread(cycle, gap), grain)
        needed = level + items.pack_size + grid.step
    else:
        if grid.points <= _MOST_SWEPT and grid.exact.all() and not items.pack_size.any():
            level, gap, cost = _sweep(cycle, smallest, grain)
        else:
            largest = np.maximum(span - items.pack_size, smallest)
            level, gap, cost = _ladder(cycle, (smallest, largest), unit, grain, rungs)
        # Room on every side shows that the edge of the grid did not decide.
        needed = 1.3 * np.maximum(level, gap) + 2 * (items.pack_size + grid.step)
    return Found(level, np.round(level - gap, 9), np.where(np.isfinite(cost), needed, 2 * span))


def _best_level(spread: Spread, grain: Floats) -> tuple[Floats, Floats]:
    cycle = spread.cycle
    stock, fill_rate = spread.along()
    cost = spread.cost(cycle.positions - spread.lift[:, None], stock)
    return _allowed(cycle, cost, fill_rate, spread.lift, grain)


def _allowed(
    cycle: Cycle, cost: Floats, fill_rate: Floats, lift: Floats, grain: Floats
) -> tuple[Floats, Floats]:
    """The best I that is a multiple of `grain`, and its cost: infinite if none meets the target.

    The two curves are at the grid's points, which stand for I + `lift`.
    """
    step, target = cycle.grid.step, cycle.grid.problems.fill_target
    item = np.arange(len(step))
    enough = fill_rate >= (target + 1e-9)[:, None]
    first = enough.argmax(axis=1)
    over, under = fill_rate[item, first], fill_rate[item, first - 1]
    least = (first - (over - target - 1e-9) / (over - under)) * step - lift
    least = round_up(np.where(target > 0, np.maximum(least, 0), 0), grain)

    above = round_up(cost.argmin(axis=1) * step - lift, grain)
    choices = np.maximum([np.round(above - grain, 9), above], least).T
    places = (choices + lift[:, None]) / step[:, None]
    costs = interpolate(cost, places)
    costs[(places > cycle.grid.points - 1) | ~enough[:, -1:]] = np.inf
    chosen = costs.argmin(axis=1)
    return choices[item, chosen], costs[item, chosen]


class _Best:
    """I, I - s and the cost of the cheapest levels so far."""

    def __init__(self, smallest: Floats) -> None:
        self.level, self.gap, self.cost = smallest, smallest, np.full(len(smallest), np.inf)

    def offer(self, level: Floats, gap: Floats, cost: Floats) -> None:
        better = cost < self.cost * (1 - 1e-9)
        self.level, self.gap = np.where(better, level, self.level), np.where(better, gap, self.gap)
        self.cost = np.where(better, cost, self.cost)


def _sweep(cycle: Cycle, smallest: Floats, grain: Floats) -> tuple[Floats, Floats, Floats]:
    """Every gap in turn. Each adds one term to the sums over the cycle."""
    grid, best = cycle.grid, _Best(smallest)
    points, none = grid.points, np.zeros(len(grain))
    positions = grid.step[:, None] * np.arange(-points, points)
    stock, served = (
        np.pad(c, ((0, 0), (points, 0))) for c in (cycle.service.stock, cycle.service.served)
    )
    curves = np.array([cycle.stock_cost(positions, stock), served])
    sums = np.zeros((2, len(grain), points))
    sums[0] = (grid.problems.order_cost * cycle.steps_a_day)[:, None]
    lengths = np.cumsum(cycle.visits, axis=1)
    for depth in range(points - 1):
        sums += cycle.visits[:, depth, None] * curves[:, :, points - depth : 2 * points - depth]
        cost, fill_rate = sums * (1 / lengths[:, depth, None])
        level, least = _allowed(cycle, cost, fill_rate, none, grain)
        gap = (depth + 1) * grid.step
        best.offer(level, gap, np.where(gap > smallest - 1e-9, least, np.inf))
    return best.level, best.gap, best.cost


def _ladder(
    cycle: Cycle, limits: tuple[Floats, Floats], unit: Floats, grain: Floats, rungs: int
) -> tuple[Floats, Floats, Floats]:
    """Evenly spaced gaps within the limits, then ever closer ones around the best."""
    (smallest, largest), best = limits, _Best(limits[0])

    def attempt(gap: Floats, live: Bools) -> None:
        if (live := live & (gap > smallest - 1e-9) & (gap <= largest)).any():
            level, cost = _best_level(Spread(cycle, gap.clip(smallest, largest)), grain)
            best.offer(level, gap, np.where(live, cost, np.inf))

    spacing = round_up(np.maximum((largest - smallest) / rungs, unit), unit)
    for rung in range(rungs):
        attempt(smallest + rung * spacing, spacing > 0)
    side = max(rungs // 8, 1)
    while (live := spacing > np.maximum(unit, cycle.grid.step / 2) * 1.001).any():
        centre, spacing = best.gap, np.where(live, round_up(spacing / 2, unit), spacing)
        for rung in range(1, 2 * side):
            attempt(centre - rung * spacing, live)
            attempt(centre + rung * spacing, live)
    return best.level, best.gap, best.cost
