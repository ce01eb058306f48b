"""Each item's rate for one stream, with its error, from the catalogue's model."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from pipeline.core.arrays import Bools, Floats
from pipeline.separate.dispersion import pooled_dispersion, weekly_dispersion
from pipeline.separate.own_memory import OWN_HALF_LIVES, own_half_lives
from pipeline.separate.rates import RateModel, forecast, half_lives, past_of, stream_anchor

OWN_PULL = 0.3  # lines
OWN_ERROR_SCALE = 2.0  # at the best memory, lag adds as much squared error as noise does


@dataclass(frozen=True)
class Rates:
    rate: Floats
    cv: Floats
    dispersion: Floats
    half_life: Floats  # weeks

    def interval(self) -> tuple[Floats, Floats]:
        """The central 95% of a gamma distribution with this mean and spread."""
        shape = np.maximum(1 / self.cv**2, 0.5)
        low, high = (self.rate * special.gammaincinv(shape, end) / shape for end in (0.025, 0.975))
        return low, high


def rates_of(
    counts: Floats,
    exposure: Floats,
    model: RateModel,
    may_shorten: Bools,
    y: tuple[Floats, Floats] | None = None,
) -> Rates:
    """The rates of Y; or of X, given the number of Y lines and its coming rate."""
    past = past_of(counts, exposure)
    anchor = stream_anchor(past, model, y)
    rate, error = forecast(past, anchor, model)
    error *= model.error_scale
    half_life = np.maximum(half_lives(past, model), 1)

    own = np.full(len(rate), np.inf)
    rows = may_shorten & (half_life > 4 * OWN_HALF_LIVES.min())
    if rows.any():
        bursts, _ = weekly_dispersion(counts[rows], exposure[rows])
        own[rows] = own_half_lives(counts[rows], exposure[rows], np.maximum(bursts, 1))
    own[half_life <= 4 * own] = np.inf
    for weeks in np.unique(own[np.isfinite(own)]):
        quick = replace(model, half_life=weeks, quickening=0, anchoring=0, pull=OWN_PULL)
        new_rate, new_error = forecast(past, anchor, quick)
        rate = np.where(own == weeks, new_rate, rate)
        error = np.where(own == weeks, OWN_ERROR_SCALE * new_error, error)
    dispersion = pooled_dispersion(counts, exposure, model)
    cv = np.sqrt(dispersion * error + model.drift)
    return Rates(rate, cv, dispersion, np.minimum(half_life, own))
