"""The cheapest levels that meet a fill target, a pack size and a minimum order.

For one gap I - s the cost is convex in I and the fill rate rises with it, so the best allowed I
is read off two curves. Gaps are tried on a ladder, which then closes in on the best of them.
"""

import numpy as np

from pipeline.core.arrays import Floats
from pipeline.model.cycle import Cycle, round_up
from pipeline.model.pricing import Spread, interpolate, price_on
from pipeline.model.problem import Outcome


def _grain(cycle: Cycle) -> Floats:
    """What I is a multiple of. A target may be met best between two multiples of the sizes."""
    items = cycle.grid.problems
    unit = np.where((items.lattice >= 1) & (items.lattice % 1 == 0), 1, items.lattice)
    fine = np.where(unit > 0, unit, 10 ** np.floor(np.log10(cycle.grid.step / 2)))
    return np.where(items.pack_size > 0, items.pack_size, fine)


def _best_level(cycle: Cycle, gap: Floats) -> tuple[Floats, Floats]:
    """The best allowed I for this gap and its cost, which is infinite if none is on the grid."""
    step, target = cycle.grid.step, cycle.grid.problems.fill_target
    spread = Spread(cycle, gap)
    stock, fill_rate = spread.along()
    levels = cycle.positions - spread.lift[:, None]
    free = spread.cost(levels, stock).argmin(axis=1) * step - spread.lift

    enough = fill_rate >= (target + 1e-9)[:, None]
    first = enough.argmax(axis=1)
    over, under = np.take_along_axis(fill_rate, np.stack([first, first - 1], axis=1), 1).T
    least = (first - (over - target - 1e-9) / (over - under)) * step - spread.lift
    least = np.where(target > 0, least, 0).clip(0)

    grain = _grain(cycle)
    above = round_up(free, grain)
    choices = np.maximum([round_up(above - grain, grain), above], round_up(least, grain)).T
    cost = spread.cost(choices, interpolate(stock, spread.places(choices)))
    cost[(spread.places(choices) > cycle.grid.points - 1) | ~enough[:, -1:]] = np.inf
    return choices[np.arange(len(gap)), cost.argmin(axis=1)], cost.min(axis=1)


def constrained_levels(cycle: Cycle, rungs: int) -> tuple[Outcome, Floats]:
    """The best allowed levels, trying `rungs` gaps a round, and the span that they need."""
    items, step = cycle.grid.problems, cycle.grid.step
    span = (cycle.grid.points - 1) * step
    unit = np.where(items.lattice > 0, items.lattice, 10 ** np.floor(np.log10(step / 2)))
    smallest = round_up(np.maximum(items.min_order, unit), unit)
    if cycle.policy == "trigger":
        gap = np.zeros(len(items))
        level, cost = _best_level(cycle, gap)
        needed = level + items.pack_size + step
    else:
        largest = np.maximum(span - items.pack_size, smallest)
        level, gap, cost = _best_gap(cycle, smallest, largest, unit, rungs)
        # Room on every side shows that the edge of the grid did not decide.
        needed = 1.3 * np.maximum(level, gap) + 2 * (items.pack_size + step)
    outcome = price_on(cycle, level, np.round(level - gap, 9))
    return outcome, np.where(np.isfinite(cost), needed, 2 * span)


def _best_gap(
    cycle: Cycle, smallest: Floats, largest: Floats, unit: Floats, rungs: int
) -> tuple[Floats, Floats, Floats]:
    """I, I - s and the cost at the best gap within these limits."""
    level, gap, cost = smallest.copy(), smallest.copy(), np.full(len(unit), np.inf)
    low, high = smallest, largest
    searching = np.ones(len(unit), bool)
    while searching.any():
        spacing = round_up(np.maximum((high - low) / (rungs - 1), unit), unit)
        for rung in range(rungs):
            tried = round_up(low + rung * spacing, unit)
            live = searching & (tried < high + spacing)
            if not live.any():
                break
            found, found_cost = _best_level(cycle, np.minimum(tried, largest))
            better = live & (found_cost < cost * (1 - 1e-9)) & (tried <= largest)
            level[better], gap[better], cost[better] = (
                found[better],
                tried[better],
                found_cost[better],
            )
        searching &= spacing > np.maximum(unit, cycle.grid.step) * 1.001
        reach = spacing * max(1, rungs // 8)
        low, high = np.maximum(gap - reach, smallest), np.minimum(gap + reach, largest)
    return level, gap, cost
