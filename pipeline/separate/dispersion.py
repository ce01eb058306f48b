"""How much more weekly counts vary than Poisson arrivals would."""

import numpy as np

from pipeline.core.arrays import Floats
from pipeline.separate.rates import RateModel


def weekly_dispersion(counts: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Variance over mean, from pairs of neighbouring weeks so that drift does not pass for
    bursts, and the number of pairs that say anything."""
    both = counts[:, 1:] + counts[:, :-1]
    share = exposure[:, 1:] / np.maximum(exposure[:, 1:] + exposure[:, :-1], 1e-9)
    usable = (both >= 2) & (np.abs(share - 0.5) < 0.25)
    variance = np.where(usable, both * share * (1 - share), np.inf)
    excess = ((counts[:, 1:] - both * share) ** 2 / variance - usable).sum(axis=1)
    # A pair with n lines shows (n - 1) / n of the excess, and a pair with one line none.
    pairs = (usable * (1 - 1 / np.maximum(both, 1))).sum(axis=1)
    return 1 + excess / np.maximum(pairs, 1e-9), pairs


def pooled_dispersion(counts: Floats, exposure: Floats, model: RateModel) -> Floats:
    own, pairs = weekly_dispersion(counts, exposure)
    trust = pairs / (pairs + model.dispersion_weeks)
    return np.maximum(trust * own + (1 - trust) * model.dispersion, 1)
