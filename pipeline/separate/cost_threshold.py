"""The threshold at which the paper's rule, at its exact best level, costs least."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.core.arrays import Floats
from pipeline.core.settings import Settings
from pipeline.core.terms import numbers
from pipeline.model.atoms import Atoms
from pipeline.model.exact import optimum
from pipeline.model.problem import Problems, Stream
from pipeline.separate.batch import Batch
from pipeline.separate.distinct import Sizes
from pipeline.separate.split import running_sums, within_limits

TOP_SHARES = (0.005, 0.01, 0.02, 0.03, 0.045, 0.065, 0.09, 0.12, 0.16, 0.2, 0.25, 0.35, 0.5)
TERMS = "lead_time", "holding_cost", "shortage_cost", "order_cost", "fill_target"


def cheapest_thresholds(batch: Batch, terms: pd.DataFrame, settings: Settings) -> Floats:
    """Tries the cuts that leave each of TOP_SHARES as X, on the history's plain rates and sizes.
    NaN where none is within the limits."""
    sizes = batch.sizes
    at_or_above = sizes.lines[sizes.row] - running_sums(sizes.weight[None], sizes)[0] + sizes.weight
    days = batch.weeks.exposure.sum(axis=1)
    best, tried = np.full(sizes.rows, np.nan), np.full(sizes.rows, np.nan)
    least = np.full(sizes.rows, np.inf)
    for share in TOP_SHARES:
        rare = at_or_above < share * sizes.lines[sizes.row]
        threshold = np.minimum.reduceat(np.where(rare, sizes.size, np.inf), sizes.offsets[:-1])
        rows = within_limits(sizes, threshold, settings.separate) & (threshold != tried)
        tried = threshold
        if not rows.any():
            continue
        some = sizes.take(rows)
        is_x = some.size >= threshold[rows][some.row]
        x, y = (_stream(some.where(side), days[rows]) for side in (is_x, ~is_x))
        given = {name: numbers(terms, name, 0)[rows] for name in TERMS}
        problems = Problems.of(x, y, settings.review_days, size_unit=batch.unit[rows], **given)
        problems = replace(
            problems,
            shortage_cost=problems.holding_cost * problems.shortage_ratio,
            fill_target=np.zeros(len(problems)),
        )
        cost = np.full(sizes.rows, np.inf)
        cost[rows] = optimum(problems, ["trigger"])[0].cost
        best, least = np.where(cost < least, threshold, best), np.fmin(cost, least)
    return best


def _stream(sizes: Sizes, days: Floats) -> Stream:
    chances = sizes.weight / sizes.lines[sizes.row]
    return Stream(sizes.lines / days, Atoms(sizes.offsets, sizes.size, chances))
