"""Recommend a policy and levels for a batch of items that the model can solve."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeline.core.arrays import Ints
from pipeline.core.flags import join_flags, plan
from pipeline.core.matching import row_numbers
from pipeline.core.settings import Settings
from pipeline.core.terms import numbers
from pipeline.model.choice import choose, compare
from pipeline.model.columns import comparison_columns, level_columns, model_flags
from pipeline.model.paper import Sizes
from pipeline.model.refine import CATALOGUE, Precision
from pipeline.optimize.decision import Decision, policy_numbers, texts
from pipeline.optimize.interval import level_interval
from pipeline.optimize.pinned_levels import pin_levels
from pipeline.optimize.pins import Pins
from pipeline.optimize.problems import problems_of
from pipeline.optimize.steady import price_previous, worth_keeping
from pipeline.optimize.unpinned import against_own_fit


@dataclass(frozen=True)
class Items:
    """Tables with one row for each item: its fit, terms, override and last recommendation."""

    fits: pd.DataFrame
    terms: pd.DataFrame
    overrides: pd.DataFrame
    before: pd.DataFrame

    def take(self, rows: Ints) -> "Items":
        return Items(*(table.iloc[rows] for table in vars(self).values()))


def recommend(
    items: Items,
    settings: Settings,
    unpinned: pd.DataFrame | None = None,
    precision: Precision = CATALOGUE,
    x_sizes: Sizes | None = None,
) -> pd.DataFrame:
    """The computed columns of the items' recommendations, under the index of their fits."""
    fits = items.fits
    problems = problems_of(fits, items.terms, settings.review_days)
    comparison = compare(problems, precision, x_sizes)
    pins = Pins.of(items.overrides)
    ignored = pins.faults(problems)
    pins = pins.without(ignored != "")
    wanted = pins.wanted(settings.policy)
    fresh = pin_levels(problems, comparison, pins, wanted, precision)

    old = price_previous(problems, items.before, fresh)
    kept = worth_keeping(problems, old, fresh.outcome.cost, wanted, settings.min_saving)
    kept &= ~pins.has_levels & (texts(items.before, "pinned") == pins.summary)
    final = fresh.replacing(np.flatnonzero(kept), old.take(np.flatnonzero(kept)))

    best = comparison.outcome(final.policy).order_up_to
    low, high = level_interval(problems, fits, final.policy, best)
    threshold = numbers(fits, "threshold")
    columns: dict[str, Any] = {"policy": final.names}
    columns |= level_columns(problems, final.policy, final.outcome, threshold)
    columns |= {"order_up_to_low": low, "order_up_to_high": high} | comparison_columns(comparison)
    columns |= {"free_cost": fresh.outcome.cost, "previous_levels_cost": old.outcome.cost}

    policy = choose(
        problems, comparison, policy_numbers(np.full(len(fits), settings.policy, object))
    )
    model = Decision(policy, comparison.outcome(policy))
    columns |= _pin_columns(items, settings, unpinned, fresh, model, pins)
    raised = model_flags(problems, final.policy, final.outcome, precision)
    raised[plan.OVERRIDE_IGNORED] = ignored != ""
    columns |= {"flags": join_flags(raised, np.full(len(fits), "", object)), "problem": ignored}
    return pd.DataFrame(columns, index=fits.index)


def _pin_columns(
    items: Items,
    settings: Settings,
    unpinned: pd.DataFrame | None,
    pinned: Decision,
    model: Decision,
    pins: Pins,
) -> dict[str, Any]:
    """For items with an override: the model's own values, and the daily cost of the pins."""
    fits, cost = items.fits, pinned.outcome.cost.copy()
    own = {name: numbers(fits, name) for name in ("threshold", "x_rate", "y_rate")}
    place = np.full(len(fits), -1) if unpinned is None else row_numbers(unpinned, fits)
    refitted = np.flatnonzero((place >= 0) & (pins.summary != ""))
    if unpinned is not None and len(refitted):
        own_fits = unpinned.iloc[place[refitted]]
        solved, decision, pinned_cost = against_own_fit(
            own_fits,
            items.terms.iloc[refitted],
            settings.review_days,
            int(policy_numbers(np.array([settings.policy], object))[0]),
            pinned.take(refitted),
            own["threshold"][refitted],
        )
        model = model.replacing(refitted[solved], decision)
        cost[refitted[solved]] = pinned_cost
        for name, values in own.items():
            values[refitted] = numbers(own_fits, name)
    figures = {f"model_{name}": values for name, values in own.items()} | {
        "model_order_up_to": model.outcome.order_up_to,
        "model_reorder_point": model.outcome.reorder_point,
        "model_cost": model.outcome.cost,
        "pin_cost": cost - model.outcome.cost,
    }
    shown = pins.summary != ""
    return {"model_policy": np.where(shown, model.names, "")} | {
        name: np.where(shown, values, np.nan) for name, values in figures.items()
    }
