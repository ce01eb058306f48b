"""An analyst's overrides: apply the pinned policy and levels, and say what the pins cost."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.core.arrays import Bools, Floats, Ints
from pipeline.core.errors import TwinstockError
from pipeline.core.terms import numbers
from pipeline.model.choice import BEST, GUARDED, MINMAX, TRIGGER, Comparison, choose, price_each
from pipeline.model.problem import POLICIES, Problems
from pipeline.model.refine import Precision
from pipeline.model.rows import round_up
from pipeline.optimize.decision import Decision, policy_numbers, texts
from pipeline.optimize.problems import Texts

_NUMBERS = "threshold", "x_rate", "y_rate", "order_up_to", "reorder_point"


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
        policy = np.array([name.strip().lower() for name in texts(rows, "policy")], object)
        if unknown := set(policy) - {"", "best", *POLICIES}:
            raise TwinstockError(
                f"The overrides name the policy '{min(unknown)}'. "
                "Use best, trigger, guarded or minmax."
            )
        stopped = np.isin(texts(rows, "discontinued"), ["True", "1", "1.0"])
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


def pin_levels(
    problems: Problems, comparison: Comparison, pins: Pins, wanted: Ints, precision: Precision
) -> Decision:
    """The best levels of the wanted policy, with pinned levels in their place.

    Where only I is pinned, s stays, but falls in proportion with a lower I. Where only s is, I - s
    stays. A pinned s needs a policy that has one.
    """
    policy = choose(problems, comparison, wanted)
    needs_point = (policy == TRIGGER) & ~np.isnan(pins.reorder_point)
    policy = np.where(needs_point, np.where(wanted == BEST, MINMAX, GUARDED), policy)
    decision = Decision(policy, comparison.outcome(policy))
    rows = np.flatnonzero(pins.has_levels)
    if not len(rows):
        return decision

    items, best = problems.take(rows), decision.outcome.take(rows)
    level, point, unit = pins.order_up_to[rows], pins.reorder_point[rows], items.lattice
    raised = round_up((point + best.order_up_to - best.reorder_point).clip(0), items.pack_size)
    level = np.where(np.isnan(level), raised, level)
    scale = np.where(level < best.order_up_to, level / np.maximum(best.order_up_to, 1e-300), 1)
    lowered = np.minimum(best.reorder_point * scale, best.reorder_point)
    lowered = np.minimum(lowered, level - np.maximum(unit, items.min_order))
    point = np.where(np.isnan(point), 0 - round_up(-lowered, unit), point)
    priced = price_each(items, policy[rows], level, point, precision)
    # The pin holds even if it cannot be priced.
    priced = priced._replace(
        order_up_to=level, reorder_point=np.where(policy[rows] == TRIGGER, np.nan, point)
    )
    return decision.replacing(rows, Decision(policy[rows], priced))
