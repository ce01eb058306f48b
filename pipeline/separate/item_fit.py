"""Both streams' rates and sizes, and the diagnostics, for a batch whose thresholds are known."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.core.arrays import Floats
from pipeline.core.settings.separate import SeparateSettings
from pipeline.separate.batch import Stream
from pipeline.separate.catalogue import Catalogue
from pipeline.separate.diagnostics import Finding, arrival_findings
from pipeline.separate.rate_fit import Rates, rates_of
from pipeline.separate.season import surprise
from pipeline.separate.size_fit import SizeFits, fit_sizes


@dataclass(frozen=True)
class StreamFit:
    """Rates and sizes have one row for each item that has the stream."""

    stream: Stream
    rates: Rates
    sizes: SizeFits


@dataclass(frozen=True)
class ItemFits:
    x: StreamFit
    y: StreamFit
    season: Floats  # the factor that is in both rates
    findings: dict[str, Finding]


def fit_streams(x: Stream, y: Stream, catalogue: Catalogue, options: SeparateSettings) -> ItemFits:
    exposure = y.batch.weeks.exposure
    learned = np.full(len(exposure), options.rate_half_life is None)
    y_rates = rates_of(y.counts, exposure, catalogue.rates["y"], learned)
    # Where Y's rate moves, X's already follows it.
    steady = (learned & np.isinf(y_rates.half_life))[x.rows]
    beside = y.counts[x.rows].sum(axis=1), y_rates.rate[x.rows]
    x_rates = rates_of(x.counts[x.rows], exposure[x.rows], catalogue.rates["x"], steady, beside)
    last_year = surprise(y.counts, exposure, catalogue.horizon_days // 7, catalogue.rates["y"])
    season = last_year.factor(catalogue.rates["y"], catalogue.surprise)
    y_rates = replace(y_rates, rate=y_rates.rate * season)
    x_rates = replace(x_rates, rate=x_rates.rate * season[x.rows])

    bases = y.sizes.mean(y.sizes.size)[x.rows], np.ones(y.sizes.rows)
    x_sizes, y_sizes = (
        fit_sizes(
            stream.faded(model.half_life),
            stream.batch.unit[stream.rows],
            stream.cut,
            base,
            model,
            options.size_family,
        )
        for stream, model, base in zip(
            (x, y), map(catalogue.sizes.__getitem__, "xy"), bases, strict=True
        )
    )

    # The worse stream speaks for the item, at twice its p-value since there were two chances.
    p_fit, misfit = y_sizes.p_fit.copy(), y_sizes.misfit.copy()
    x_worse = np.isnan(p_fit[x.rows]) | (x_sizes.p_fit < p_fit[x.rows])
    misfit[x.rows] = np.where(x_worse, x_sizes.misfit, misfit[x.rows])
    p_fit[x.rows] = np.minimum(2 * np.fmin(x_sizes.p_fit, p_fit[x.rows]), 1)
    findings = arrival_findings(x.counts, y.counts, exposure) | {"size_fit": Finding(p_fit, misfit)}
    return ItemFits(
        StreamFit(x, x_rates, x_sizes), StreamFit(y, y_rates, y_sizes), season, findings
    )
