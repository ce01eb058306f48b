"""An analyst's overrides: what is pinned for each item, and whether it can apply."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.core.arrays import Bools, Floats, Ints
from pipeline.core.errors import TwinstockError
from pipeline.core.terms import numbers
from pipeline.model.problem import POLICIES, Problems
from pipeline.optimize.decision import policy_numbers, texts
from pipeline.optimize.problems import Texts

_NUMBERS = "threshold", "x_rate", "y_rate", "order_up_to", "reorder_point"
_YES, _NO = ("true", "yes", "1", "1.0"), ("", "false", "no", "0", "0.0")


def _words(rows: pd.DataFrame, column: str) -> Texts:
    return np.array([text and text.strip().lower() for text in texts(rows, column)], object)


@dataclass(frozen=True)
class Pins:
    """Each item's override. `summary` is empty for an item that has none."""

    policy: Texts
    order_up_to: Floats
    reorder_point: Floats
    discontinued: Bools
    summary: Texts

    @staticmethod
    def of(rows: pd.DataFrame) -> "Pins":
        """From one row of the overrides for each item."""
        policy, stop = (_words(rows, name) for name in ("policy", "discontinued"))
        if unknown := set(policy) - {"", "best", *POLICIES}:
            raise TwinstockError(
                f"The overrides name the policy '{min(unknown)}'. "
                "Use best, trigger, guarded or minmax."
            )
        if unknown := set(stop) - {*_YES, *_NO}:
            raise TwinstockError(
                f"The overrides have '{min(unknown)}' as discontinued. Use yes or no."
            )
        stopped = np.isin(stop, _YES)
        summary = np.where(policy == "", "", "; policy=" + policy)
        for name in _NUMBERS:
            values = numbers(rows, name)
            for row in np.flatnonzero(~np.isnan(values)):
                summary[row] += f"; {name}={values[row]:.10g}"
        summary[stopped] += "; discontinued"
        summary = np.array([text[2:] for text in summary], object)
        levels = numbers(rows, "order_up_to"), numbers(rows, "reorder_point")
        return Pins(policy, *levels, stopped, summary)

    @property
    def has_levels(self) -> Bools:
        return ~(np.isnan(self.order_up_to) & np.isnan(self.reorder_point))

    def faults(self, problems: Problems) -> Texts:
        """Why the pinned policy and levels cannot apply; empty where they can."""
        level, point = self.order_up_to, self.reorder_point
        needs_x = (self.policy == "trigger") | (self.policy == "guarded")
        reasons = {
            "the pinned order_up_to must be a finite number, 0 or more": (level < 0)
            | np.isinf(level),
            "the pinned reorder_point must not exceed order_up_to": (point > level)
            | np.isinf(point),
            "the pinned policy needs an X stream; pin a threshold too": needs_x
            & (problems.x.rate == 0),
            "the trigger policy has no reorder_point; pin guarded instead": ~np.isnan(point)
            & (self.policy == "trigger"),
        }
        return np.select(list(reasons.values()), list(reasons), "").astype(object)

    def without(self, dropped: Bools) -> "Pins":
        """With no pinned policy or levels for these items."""
        return replace(
            self,
            policy=np.where(dropped, "", self.policy),
            order_up_to=np.where(dropped, np.nan, self.order_up_to),
            reorder_point=np.where(dropped, np.nan, self.reorder_point),
        )

    def wanted(self, setting: str) -> Ints:
        """The policy that each item must have, or BEST."""
        return policy_numbers(np.where(self.policy == "", setting, self.policy))
