"""What the catalogue shows about the level and the burstiness of a stream's arrivals."""

from dataclasses import replace

import numpy as np
from scipy import special

from pipeline.core.arrays import Floats
from pipeline.separate.dispersion import weekly_dispersion
from pipeline.separate.rates import RateModel

MIN_POOLED_ITEMS = 8
PAIR_VARIANCE = 3  # of the dispersion that one pair of Poisson weeks shows, with its overlap


def log_likelihood(count: Floats, mean: Floats, shape: Floats) -> float:
    """Of negative binomial counts, less a term that no parameter changes."""
    ways = special.gammaln(count + shape) - special.gammaln(shape)
    odds = count * np.log(mean / (mean + shape)) - shape * np.log1p(mean / shape)
    return float((ways + odds).sum())


def with_prior(model: RateModel, lines: Floats, base: Floats) -> RateModel:
    """The gamma prior under which the items' totals are likeliest (empirical Bayes)."""
    base = np.maximum(base, 1)
    lines, base = lines / model.dispersion, base / model.dispersion
    best = -np.inf
    # However alike the items look, the prior is worth no more than their number can show.
    for strength in np.geomspace(0.05, min(len(lines) / 2, 50), 30):
        typical = lines.sum() / base.sum()
        for _ in range(10):
            typical = np.mean((lines + strength) / (base + strength / typical))
        score = log_likelihood(lines, typical * base, np.full(len(lines), strength))
        if score > best:
            best = score
            model = replace(model, typical=float(typical), strength=float(strength))
    return model


def with_dispersion(model: RateModel, counts: Floats, exposure: Floats, pooling: bool) -> RateModel:
    """The typical dispersion, and how far items differ from it beyond their sampling error."""
    own, pairs = weekly_dispersion(counts, exposure)
    if not pooling or len(counts) < MIN_POOLED_ITEMS or pairs.sum() < 30:
        return replace(model, dispersion_weeks=20.0)
    weight = pairs / (pairs + 10)
    typical = max(float(np.average(own, weights=weight)), 1.0)
    if typical < 1 + 2 * np.sqrt(PAIR_VARIANCE / pairs.sum()):
        typical = 1.0
    noise = PAIR_VARIANCE * typical**2
    scatter = weight * ((own - typical) ** 2 - noise / np.maximum(pairs, 1e-9))
    between = max(scatter.sum() / weight.sum(), noise / 500)
    return replace(model, dispersion=typical, dispersion_weeks=float(max(noise / between, 2)))
