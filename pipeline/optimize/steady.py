"""Keep the last run's levels while they are still allowed and nearly as cheap as the best."""

import numpy as np
import pandas as pd

from pipeline.core.arrays import Bools, Floats, Ints
from pipeline.core.terms import numbers
from pipeline.model.choice import BEST, MINMAX, TRIGGER, lot_outweighs_x, price_each
from pipeline.model.problem import Outcome, Problems
from pipeline.model.rows import round_up
from pipeline.optimize.decision import Decision, policy_numbers, texts


def price_previous(problems: Problems, before: pd.DataFrame, fresh: Decision) -> Decision:
    """The last run's policy and levels under today's fit; missing where they no longer apply."""
    policy = policy_numbers(texts(before, "policy"))
    level, point = numbers(before, "order_up_to"), numbers(before, "reorder_point")
    same = (policy == fresh.policy) & (level == fresh.outcome.order_up_to)
    same &= (policy == TRIGGER) | (point == fresh.outcome.reorder_point)
    possible = (policy == MINMAX) | ((policy != BEST) & (problems.x.rate > 0))
    rows = np.flatnonzero(possible & ~same & (level >= 0))
    outcome = Outcome(*np.where(same, np.array(fresh.outcome), np.nan))
    outcome.put(rows, price_each(problems.take(rows), policy[rows], level[rows], point[rows]))
    return Decision(policy, outcome)


def worth_keeping(
    problems: Problems, old: Decision, fresh_cost: Floats, wanted: Ints, min_saving: float
) -> Bools:
    """Where the old levels meet today's terms, and a change would save too little."""
    level, point = old.outcome.order_up_to, old.outcome.reorder_point
    required = np.where((problems.x.rate == 0) | (wanted == BEST), old.policy, wanted)
    allowed = (old.policy == required) & (old.outcome.fill_rate >= problems.fill_target)
    allowed &= (wanted != BEST) | (old.policy == MINMAX) | ~lot_outweighs_x(problems)
    allowed &= np.abs(round_up(level, problems.pack_size) - level) < 1e-6
    allowed &= ~(level - point < problems.min_order - 1e-9)
    keep: Bools = allowed & (old.outcome.cost * (1 - min_saving) <= fresh_cost) & (min_saving > 0)
    return keep
