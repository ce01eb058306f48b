"""The separate stage: demand in, fits out."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pipeline.core.arrays import Bools
from pipeline.core.matching import in_force, rows_for
from pipeline.core.settings import Settings
from pipeline.separate.batch import Batch, Stream, in_batches
from pipeline.separate.catalogue import Catalogue
from pipeline.separate.facts import item_facts
from pipeline.separate.fit_table import fit_table
from pipeline.separate.learning import learn
from pipeline.separate.lines import Lines, checked
from pipeline.separate.pins import PINNED, with_pinned_rates
from pipeline.separate.survey import sample_skus, survey
from pipeline.separate.thresholds import propose, where_it_cuts


@dataclass(frozen=True)
class Separation:
    """`streams` is the demand with a `stream` column. `unpinned` has the model's own fits for the
    items whose threshold or rates are pinned."""

    fits: pd.DataFrame
    streams: pd.DataFrame
    unpinned: pd.DataFrame
    catalogue: Catalogue


def separate(
    demand: pd.DataFrame,
    settings: Settings | None = None,
    *,
    items: pd.DataFrame | None = None,
    overrides: pd.DataFrame | None = None,
    threads: int = 1,
) -> Separation:
    """Split each item's demand into X and Y, and fit their rates and sizes."""
    settings = settings or Settings()
    surveys = [survey(demand, settings)]
    sample = demand[demand["sku"].astype("str").isin(sample_skus(surveys))]
    catalogue = learn(sample, surveys, settings, items=items, threads=threads)
    return fit(demand, catalogue, settings, items=items, overrides=overrides, threads=threads)


def fit(
    demand: pd.DataFrame,
    catalogue: Catalogue,
    settings: Settings,
    *,
    items: pd.DataFrame | None = None,
    overrides: pd.DataFrame | None = None,
    threads: int = 1,
) -> Separation:
    """Fit one partition. An item's result depends only on its own lines and the catalogue."""
    demand = checked(demand, catalogue.as_of).reset_index(drop=True)
    if demand.empty:
        return _nothing(demand, catalogue, settings)
    lines = Lines.of(demand)
    work = partial(
        _fit_batch, demand, catalogue, settings, items, in_force(overrides, catalogue.as_of)
    )
    fits, unpinned, is_x = zip(
        *in_batches(lines, catalogue.calendar.weeks, threads, work), strict=True
    )
    stream = np.empty(len(demand), np.int8)
    stream[lines.row] = ~np.concatenate(is_x)
    return Separation(
        pd.concat(fits, ignore_index=True),
        demand.assign(stream=pd.Categorical.from_codes(stream, pd.Index(["X", "Y"]))),
        pd.concat(unpinned, ignore_index=True),
        catalogue,
    )


def _fit_batch(
    demand: pd.DataFrame,
    catalogue: Catalogue,
    settings: Settings,
    items: pd.DataFrame | None,
    overrides: pd.DataFrame | None,
    lines: Lines,
) -> tuple[pd.DataFrame, pd.DataFrame, Bools]:
    batch, facts = Batch.of(lines, catalogue.calendar, settings), item_facts(lines, demand)
    threshold = propose(batch, facts, settings, items).verdict(catalogue.two_stream_share)
    x = Stream(batch, threshold, is_x=True)
    fits = own = fit_table(x, facts, demand, catalogue, settings.separate)
    pins = rows_for(overrides, facts).reindex(columns=PINNED).astype(float)
    pinned = pins.notna().any(axis=1)
    if pins["threshold"].notna().any():
        threshold = where_it_cuts(
            pins["threshold"].fillna(own["threshold"]).to_numpy(), batch.sizes
        )
        x = Stream(batch, threshold, is_x=True)
        fits = fit_table(x, facts, demand, catalogue, settings.separate)
    return with_pinned_rates(fits, pins) if pinned.any() else fits, own[pinned], x.has_line


def _nothing(demand: pd.DataFrame, catalogue: Catalogue, settings: Settings) -> Separation:
    """Tables without rows but with the usual columns, taken from the fit of one made-up line."""
    line = {
        "time": pd.Timestamp(catalogue.as_of) - pd.Timedelta(days=1),
        "sku": "",
        "location": catalogue.calendar.sites[0],
        "quantity": 1.0,
    }
    one = fit(pd.DataFrame([line]), catalogue, settings)
    streams = demand.assign(stream=one.streams["stream"].iloc[:0])
    return Separation(one.unpinned, streams, one.unpinned, catalogue)
