"""A policy and levels for each item, which later steps may replace for some of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.core.arrays import Ints
from pipeline.model.choice import BEST
from pipeline.model.problem import POLICIES, Outcome
from pipeline.optimize.problems import Texts

NO_POLICY = "none"


@dataclass(frozen=True)
class Decision:
    """`policy` indexes POLICIES."""

    policy: Ints
    outcome: Outcome

    def replacing(self, rows: Ints, other: "Decision") -> "Decision":
        """A copy in which these rows are the other's rows."""
        policy, outcome = self.policy.copy(), Outcome(*np.array(self.outcome))
        policy[rows] = other.policy
        outcome.put(rows, other.outcome)
        return Decision(policy, outcome)

    def take(self, rows: Ints) -> "Decision":
        return Decision(self.policy[rows], self.outcome.take(rows))

    @property
    def names(self) -> Texts:
        return np.array(POLICIES, object)[self.policy]


def texts(table: pd.DataFrame, column: str) -> Texts:
    """A column as text, empty where a cell or the whole column is missing."""
    if column not in table:
        return np.full(len(table), "", object)
    return table[column].astype("str").fillna("").to_numpy(object, copy=True)


def policy_numbers(names: Texts) -> Ints:
    """Each name's place in POLICIES; BEST for any other."""
    return np.select([names == name for name in POLICIES], range(len(POLICIES)), BEST)
