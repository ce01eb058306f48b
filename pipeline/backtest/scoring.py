"""Replay every method on a set of items, and add up what came of it.

A method is scored on an item and period only if the refit gave it a level there. Its sums carry
the recommendation's for just those items and periods, so every comparison is like for like.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.backtest.demand import DAY, Demand
from pipeline.backtest.figures import Sums, figures
from pipeline.backtest.grid import Grid
from pipeline.backtest.interval import COMPARED, Scatter, by_stretch, item_reach
from pipeline.backtest.methods import LABELS, RECOMMENDED
from pipeline.backtest.replay import Replayed, replay
from pipeline.backtest.reviews import Reviews
from pipeline.backtest.schedule import Schedule
from pipeline.core.arrays import Floats


@dataclass(frozen=True)
class Score:
    """One method's sums by period, and its costs' scatter by item, and by item and stretch."""

    periods: Sums
    items: Scatter
    cells: Scatter

    def __add__(self, other: "Score") -> "Score":
        periods = {name: sums + other.periods[name] for name, sums in self.periods.items()}
        return Score(periods, self.items + other.items, self.cells + other.cells)


def score(
    grid: Grid, demand: Demand, schedule: Schedule, review_days: float
) -> tuple[pd.DataFrame, dict[str, Score]]:
    """The figures by item and method, and the scores of the methods that have any level."""
    edges = np.append(-schedule.warm_up, schedule.edges) * DAY
    reviews, supply = Reviews.of(demand, edges, review_days), grid.supply()
    days = np.diff(schedule.edges).astype(float)
    tables, scores, ours = [], {}, {}
    for method in LABELS:
        scored = grid.has_level(method)
        if not scored.any():
            continue
        sums = _sums(grid, method, replay(demand, reviews, edges, grid.rules(method), supply), days)
        if method == RECOMMENDED:
            ours = {f"{method}_{name}": sums[name] for name in ("cost", "stock_days", "served")}
        sums = {name: np.where(scored, values, 0) for name, values in (sums | ours).items()}

        rows = scored.any(axis=1)
        compared = np.array([sums[name][rows] for name in COMPARED])
        scores[method] = Score(
            {name: values.sum(axis=0) for name, values in sums.items()},
            Scatter.of(compared.sum(axis=2)),
            Scatter.of(by_stretch(compared)),
        )
        by_item = {name: values[rows].sum(axis=1) for name, values in sums.items()}
        reach = np.where(method == RECOMMENDED, np.nan, item_reach(compared))
        names = grid.names[rows].assign(method=method, days=by_item["days"].astype(int))
        found = figures(by_item, by_item["days"], reach).set_axis(names.index)
        tables.append(pd.concat([names, found], axis=1))
    return pd.concat(tables).sort_values(["sku", "location"], kind="stable"), scores


def _sums(grid: Grid, method: str, replayed: Replayed, days: Floats) -> dict[str, Floats]:
    """Items by periods, without the warm-up, and at the costs that were known at each refit."""
    sums = {name: values[:, 1:] for name, values in vars(replayed).items()}
    parts = {
        "holding_cost": grid.column("holding_cost") * sums["stock_days"],
        "shortage_cost": grid.column("shortage_cost") * sums.pop("backorder_days"),
        "order_cost": grid.column("order_cost") * sums["orders"],
    }
    daily_cost, fill_rate = grid.column(f"{method}_cost"), grid.column(f"{method}_fill_rate")
    expected = np.where(np.isnan(fill_rate), 0, grid.column(f"{method}_daily_demand") * days)
    promises = {
        "priced_days": ~np.isnan(daily_cost) * days,
        "promised_cost": np.nan_to_num(daily_cost) * days,
        "promised_units": expected,
        "promised_served": expected * np.nan_to_num(fill_rate),
    }
    return sums | parts | promises | {"cost": np.sum(list(parts.values()), axis=0), "days": days}
