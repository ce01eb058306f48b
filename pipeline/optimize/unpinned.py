"""What the model would recommend without the pins, and what they cost if its own fit is right."""

import numpy as np
import pandas as pd

from pipeline.core.arrays import Floats, Ints
from pipeline.core.terms import numbers
from pipeline.model.choice import GUARDED, MINMAX, choose, compare, price_each
from pipeline.model.split import split_at
from pipeline.optimize.decision import Decision
from pipeline.optimize.problems import faults, problems_of


def against_own_fit(
    own_fits: pd.DataFrame,
    terms: pd.DataFrame,
    review_days: float,
    wanted: int,
    pinned: Decision,
    threshold: Floats,
) -> tuple[Ints, Decision, Floats]:
    """For items with a pinned threshold or rate: the rows that could be solved, the decision on
    the model's own fit, and the cost of the `pinned` decision under that fit."""
    problems = problems_of(own_fits, terms, review_days)
    rows = np.flatnonzero((faults(problems) == "") & (problems.flow > 0))
    problems, pinned, threshold = problems.take(rows), pinned.take(rows), threshold[rows]
    comparison = compare(problems)
    policy = choose(problems, comparison, np.full(len(rows), wanted))

    levels = pinned.outcome.order_up_to, pinned.outcome.reorder_point
    moved = (pinned.policy != MINMAX) & (threshold != numbers(own_fits, "threshold")[rows])
    cost = price_each(problems, np.where(moved, MINMAX, pinned.policy), *levels).cost
    if moved.any():
        split = split_at(problems, threshold)
        never_triggered = (pinned.policy == GUARDED) & (split.x.rate == 0)
        rule = np.where(never_triggered, MINMAX, pinned.policy)
        cost = np.where(moved, price_each(split, rule, *levels).cost, cost)
    return rows, Decision(policy, comparison.outcome(policy)), cost
