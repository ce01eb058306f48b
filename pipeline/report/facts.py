"""Everything that an item's page quotes: the run's own columns, and a few that follow from them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pipeline.core.flags import plan as plan_flags
from pipeline.core.terms import numbers
from pipeline.model.problem import POLICIES
from pipeline.report.batch import Batch
from pipeline.report.series.history import MOST_DOTS
from pipeline.separate.fit_table import DIAGNOSTIC_FLAGS, THIN_LINES

Columns = dict[str, Any]


def _flagged(batch: Batch, name: str) -> Any:
    return (";" + batch.plan["flags"] + ";").str.contains(f";{name};", regex=False).to_numpy()


def _distribution(fits: pd.DataFrame, stream: str) -> "pd.Series[str]":
    """The family, with its parameters where it has any."""
    return fits[f"{stream}_size"].where(fits[f"{stream}_size"] != "", fits[f"{stream}_family"])


def _demand(batch: Batch) -> Columns:
    problems, timeline, lines = batch.problems, batch.timeline, batch.lines
    past_days = np.maximum(np.ceil(numbers(batch.fits, "days_observed")), -batch.first_day)
    largest = np.maximum.reduceat(lines.quantity, lines.offsets[:-1])
    two_streams = batch.fits["streams"] == 2
    threshold_pinned = batch.plan["pinned"].str.contains("threshold")
    x, y = (np.bincount(s.item, s.quantity, len(batch)) for s in batch.streams.values())
    return {
        "two_streams": two_streams,
        "model_splits": batch.plan["model_threshold"].notna().where(threshold_pinned, two_streams),
        "smallest": np.minimum.reduceat(lines.quantity, lines.offsets[:-1]),
        "largest": largest,
        "largest_share": largest / (x + y),
        "one_dominates": (largest > (x + y) / 3) & (lines.count >= THIN_LINES),
        "seasonal": np.abs(numbers(batch.fits, "season", 1) - 1) >= 0.005,
        "x_flow": problems.x.flow,
        "y_flow": problems.y.flow,
        **{f"{name}_distribution": _distribution(batch.fits, name) for name in "xy"},
        "x_share": x / (x + y),
        "past_days": past_days,
        "past_demand": (x + y) / past_days,
        "cover_mean": problems.cover_mean,
        "cover_sd": np.sqrt(problems.cover_variance),
        "thinned": np.maximum(*(s.count for s in batch.streams.values())) > MOST_DOTS,
        "start": timeline.start,
        "period": timeline.period,
        "first_day": batch.fits["first_day"].dt.strftime("%Y-%m-%d"),
        "last_day": batch.fits["last_time"].dt.strftime("%Y-%m-%d"),
    }


def _levels(batch: Batch) -> Columns:
    plan, problems = batch.plan, batch.problems
    cost, free = numbers(plan, "expected_cost"), numbers(plan, "free_cost")
    marked = np.fmax.reduce(plan[["expected_cost", "trigger_cost", "paper_true_cost"]], axis=1)
    ratio, ordering = problems.shortage_ratio, numbers(plan, "orders_per_day")
    own_levels = plan["pinned"].str.contains("order_up_to|reorder_point")
    own_levels &= ~_flagged(batch, plan_flags.OVERRIDE_IGNORED.name)
    columns: Columns = {f"is_{name}": plan["policy"] == name for name in POLICIES}
    for name in "paper_true", *POLICIES:
        columns[f"{name}_extra"] = numbers(plan, f"{name}_cost") / cost - 1
    for flag in plan_flags.DEFAULTS:
        source = np.where(_flagged(batch, flag.name), "a default", "given")
        columns[flag.name.replace("default", "source")] = source
    return columns | {
        "stocked": plan["policy"].isin(POLICIES),
        "discontinued": _flagged(batch, plan_flags.DISCONTINUED.name),
        "optimized": (cost > 0) & ~own_levels,
        "until": plan["until"].dt.strftime("%Y-%m-%d"),
        "shortage_ratio": ratio,
        "in_stock": ratio / (1 + ratio),
        "lumpy": numbers(plan, "fill_rate") < ratio / (1 + ratio) - 0.15,
        "days_between_orders": 1 / ordering,
        "saving_forgone": np.where(cost > free * (1 + 1e-6), 1 - free / cost, np.nan),
        "cost_axis_top": np.fmax(1.25 * marked, 2.5 * cost),
    }


def _paper(batch: Batch) -> Columns:
    """The steps between the paper's inputs and the results that the run holds."""
    problems, i_x = batch.problems, numbers(batch.plan, "paper_i_x")
    holding, sizes = problems.holding_cost, problems.x.sizes
    shortage = holding * problems.shortage_ratio
    short = sizes.excess(i_x)
    return {
        "paper_p": shortage,
        "paper_share": 1 - holding / ((holding + shortage) * problems.x.rate * problems.lead_time),
        "paper_reached": sizes.expect((sizes.sizes <= i_x[sizes.owner]).astype(float)),
        "paper_short": short,
        "paper_left": sizes.expect((i_x[sizes.owner] - sizes.sizes).clip(0)),
        "paper_tc": batch.plan["paper_tc_x"] + batch.plan["paper_tc_y"],
        "x_within_lead_time": _flagged(batch, plan_flags.X_WITHIN_LEAD_TIME.name),
    }


def _findings(batch: Batch, cutoffs: Mapping[str, float]) -> Columns:
    columns = {}
    for name, (flag, _) in DIAGNOSTIC_FLAGS.items():
        p_value = numbers(batch.fits, f"p_{name}")
        findings = {
            "Flagged": _flagged(batch, flag.name),
            "Not tested": np.isnan(p_value),
            "Seen, but not flagged": p_value <= cutoffs.get(name, 0),
        }
        columns[f"found_{name}"] = np.select(list(findings.values()), list(findings), "No sign")
    return columns


@np.errstate(all="ignore")
def facts_of(batch: Batch, cutoffs: Mapping[str, float], more: Columns) -> pd.DataFrame:
    """A row an item. `cutoffs` are the p-values up to which the diagnostics count."""
    derived = _demand(batch) | _levels(batch) | _paper(batch) | _findings(batch, cutoffs)
    given = {str(name): column for name, column in (*batch.fits.items(), *batch.plan.items())}
    return pd.DataFrame(given | derived | more)
