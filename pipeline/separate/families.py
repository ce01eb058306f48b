"""The smooth size families that a stream can be given. Each has two parameters, a and b."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from pipeline.core.arrays import Floats
from pipeline.separate.distinct import Sizes


@dataclass(frozen=True)
class Family:
    name: str
    survival: Callable[[Floats, Floats, Floats], Floats]  # P(size > x), given x, a and b
    inverse: Callable[[Floats, Floats, Floats], Floats]  # x, given P(size > x), a and b
    estimate: Callable[[Sizes, Floats], tuple[Floats, Floats]]  # given sizes and their unit
    refined: bool  # whether the likelihood is smooth enough to climb from the estimate


def _lognormal_estimate(sizes: Sizes, unit: Floats) -> tuple[Floats, Floats]:
    logs = np.log(sizes.size)
    centre = sizes.mean(logs)
    return np.exp(centre), np.sqrt(sizes.mean((logs - centre[sizes.row]) ** 2) + 1e-4)


def _gamma_estimate(sizes: Sizes, unit: Floats) -> tuple[Floats, Floats]:
    mean = sizes.mean(sizes.size)
    skew = np.maximum(np.log(mean) - sizes.mean(np.log(sizes.size)), 1e-4)
    shape = (3 - skew + np.sqrt((skew - 3) ** 2 + 24 * skew)) / (12 * skew)
    return shape, mean / shape


def _gamma_survival(x: Floats, shape: Floats, scale: Floats) -> Floats:
    # SciPy's upper function is many times slower than its lower one near zero.
    shape, x = np.broadcast_arrays(shape, x / scale)
    near, chance = x < 1.2, np.empty(x.shape)
    chance[near] = 1 - special.gammainc(shape[near], x[near])
    chance[~near] = special.gammaincc(shape[~near], x[~near])
    return chance


def _uniform_estimate(sizes: Sizes, unit: Floats) -> tuple[Floats, Floats]:
    # The true ends lie about one spacing beyond the extremes that were seen.
    spacing = (sizes.largest - sizes.smallest) / np.maximum(sizes.lines - 1, 1)
    margin = np.maximum(spacing, unit / 2)
    return np.maximum(sizes.smallest - margin, 0), sizes.largest + margin


LOGNORMAL = Family(
    "lognormal",
    lambda x, median, sigma: special.ndtr(np.log(median / x) / sigma),
    lambda chance, median, sigma: median * np.exp(-sigma * special.ndtri(chance)),
    _lognormal_estimate,
    refined=True,
)
GAMMA = Family(
    "gamma",
    _gamma_survival,
    lambda chance, shape, scale: scale * special.gammainccinv(shape, chance),
    _gamma_estimate,
    refined=True,
)
UNIFORM = Family(
    "uniform",
    lambda x, low, high: np.clip((high - x) / (high - low), 0, 1),
    lambda chance, low, high: high - chance * (high - low),
    _uniform_estimate,
    refined=False,
)
FAMILIES = (LOGNORMAL, GAMMA, UNIFORM)
