"""The pooled first pass: from a sample of items to the Catalogue."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.core.settings import Settings
from pipeline.core.settings.separate import SeparateSettings
from pipeline.core.terms import item_terms
from pipeline.separate.batch import Batch, Stream
from pipeline.separate.calendar import build_calendar
from pipeline.separate.catalogue import Catalogue
from pipeline.separate.diagnostics import discovery_cutoff
from pipeline.separate.facts import item_facts
from pipeline.separate.item_fit import fit_streams
from pipeline.separate.lines import Lines, checked
from pipeline.separate.rate_learning import learn_rates
from pipeline.separate.rates import RateModel
from pipeline.separate.season import surprise
from pipeline.separate.size_learning import learn_sizes
from pipeline.separate.size_pool import SizeModel
from pipeline.separate.split import two_stream_share
from pipeline.separate.survey import Survey
from pipeline.separate.thresholds import propose

MIN_HORIZON_DAYS = 28


@np.errstate(all="ignore")
def learn(
    sample: pd.DataFrame,
    surveys: Sequence[Survey],
    settings: Settings,
    *,
    items: pd.DataFrame | None = None,
    threads: int = 1,
) -> Catalogue:
    """`sample` is the demand of `sample_skus(surveys)`."""
    calendar, options = build_calendar(surveys, settings), settings.separate
    sample = checked(sample, calendar.as_of)
    batch = Batch.of(Lines.of(sample), calendar, settings)
    facts = item_facts(batch.lines, sample.filter(["unit_price"]))
    split = propose(batch, facts, settings, items)
    share = two_stream_share(split.evidence) if options.pooling else 0.5
    x, y = (Stream(batch, split.verdict(share), is_x) for is_x in (True, False))

    lead_time = item_terms(facts, settings, items)["lead_time"].median()
    usual_horizon = max(2 * (lead_time + settings.review_days), MIN_HORIZON_DAYS)
    weeks = round((options.horizon_days or usual_horizon) / 7)
    with ThreadPoolExecutor(min(max(threads, 1), 2)) as pool:
        both = pool.submit(_rates, x, y, weeks, options), pool.submit(_sizes, x, y, weeks, options)
    rates, sizes = both[0].result(), both[1].result()
    overall = surprise(y.counts, batch.weeks.exposure, weeks, rates["y"]).overall
    notes = _notes(surveys, settings)
    catalogue = Catalogue(calendar, 7 * weeks, share, rates, overall, sizes, {}, notes)

    sampled_share = batch.lines.items / sum(part.sites["items"].sum() for part in surveys)
    cutoffs = {
        name: discovery_cutoff(found.p_value, options.false_discovery_rate, float(sampled_share))
        for name, found in fit_streams(x, y, catalogue, options).findings.items()
    }
    return replace(catalogue, cutoffs=cutoffs)


@np.errstate(all="ignore")
def _rates(x: Stream, y: Stream, weeks: int, options: SeparateSettings) -> dict[str, RateModel]:
    exposure = y.batch.weeks.exposure
    of_y = learn_rates(y.counts, exposure, weeks, options)
    beside = y.counts[x.rows], of_y
    return {"x": learn_rates(x.counts[x.rows], exposure[x.rows], weeks, options, beside), "y": of_y}


@np.errstate(all="ignore")
def _sizes(x: Stream, y: Stream, weeks: int, options: SeparateSettings) -> dict[str, SizeModel]:
    mean_y = y.sizes.mean(y.sizes.size)
    return {
        "x": learn_sizes(x.sizes, mean_y[x.rows], x.place, x.age, weeks, options),
        "y": learn_sizes(y.sizes, np.ones(y.sizes.rows), y.place, y.age, weeks, options),
    }


def _notes(surveys: Sequence[Survey], settings: Settings) -> tuple[str, ...]:
    """A period that names no item is most likely a typing slip."""
    return tuple(
        f"separate.unobserved: the period from {period.start} names an item or location that has "
        "no demand. Check its sku and location."
        for number, period in enumerate(settings.separate.unobserved)
        if not any(part.periods_matched[number] for part in surveys)
    )
