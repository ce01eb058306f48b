"""Put an analyst's pinned policy and levels in place of the model's, and price them."""

import numpy as np

from pipeline.core.arrays import Ints
from pipeline.model.choice import BEST, GUARDED, MINMAX, TRIGGER, Comparison, choose, price_each
from pipeline.model.one_grid import best_reorder_point
from pipeline.model.problem import POLICIES, Problems
from pipeline.model.refine import Precision
from pipeline.model.rows import round_up
from pipeline.optimize.decision import Decision
from pipeline.optimize.pins import Pins


def pin_levels(
    problems: Problems, comparison: Comparison, pins: Pins, wanted: Ints, precision: Precision
) -> Decision:
    """The best levels of the wanted policy, with pinned levels in their place.

    Where only I is pinned, s is the best one for it. Where only s is, I - s stays. A pinned s
    needs a policy that has one.
    """
    policy = choose(problems, comparison, wanted)
    needs_point = (policy == TRIGGER) & ~np.isnan(pins.reorder_point)
    policy = np.where(needs_point, np.where(wanted == BEST, MINMAX, GUARDED), policy)
    decision = Decision(policy, comparison.outcome(policy))
    rows = np.flatnonzero(pins.has_levels)
    if not len(rows):
        return decision

    items, best = problems.take(rows), decision.outcome.take(rows)
    level, point = pins.order_up_to[rows], pins.reorder_point[rows]
    raised = round_up((point + best.order_up_to - best.reorder_point).clip(0), items.pack_size)
    level = np.where(np.isnan(level), raised, level)
    for number in GUARDED, MINMAX:
        free = np.flatnonzero(np.isnan(point) & (policy[rows] == number))
        point[free] = best_reorder_point(items.take(free), POLICIES[number], level[free])
    priced = price_each(items, policy[rows], level, point, precision)
    # The pin holds even if it cannot be priced.
    priced = priced._replace(
        order_up_to=level, reorder_point=np.where(policy[rows] == TRIGGER, np.nan, point)
    )
    return decision.replacing(rows, Decision(policy[rows], priced))
