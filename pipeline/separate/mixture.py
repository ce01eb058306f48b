"""A mixture of two lognormals, fitted to binned sizes by expectation-maximization."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pipeline.core.arrays import Floats
from pipeline.separate.histogram import Histogram

ROUNDS = 40
SETTLED = 0.02  # of log-likelihood gained in a round
MIN_SIGMA = 0.1
SHARED_SPREAD_LINES = 4  # X's spread leans on Y's by this many lines


@dataclass(frozen=True)
class Mixture:
    """Arrays of Y then X, by rows; centres and sigmas are of the sizes' logarithms."""

    share: Floats
    centre: Floats
    sigma: Floats
    log_likelihood: Floats

    @property
    def distance(self) -> Floats:
        """The gap between the centres in standard deviations (Ashman's D)."""
        gap: Floats = (self.centre[1] - self.centre[0]) / np.sqrt((self.sigma**2).mean(axis=0))
        return gap

    def crossing(self) -> Floats:
        """The size between the centres from which X is the likelier stream."""
        low, high = self.centre
        for _ in range(20):
            middle = (low + high) / 2
            y, x = np.log(self.share / self.sigma) - ((middle - self.centre) / self.sigma) ** 2 / 2
            low, high = np.where(x > y, low, middle), np.where(x > y, middle, high)
        size: Floats = np.exp(high)
        return size


def fit_mixture(binned: Histogram, moments: Floats) -> Mixture:
    """Climb from `moments`: each stream's lines, sum of log sizes and sum of their squares."""
    share, centre, sigma = _parameters(moments)
    score = np.full(len(binned.counts), -np.inf)
    # Only the bins that hold lines matter, and they are few.
    row, column = np.nonzero(binned.counts)
    ends = np.log(np.clip([binned.edges[row, column], binned.edges[row, column + 1]], 1e-99, 1e99))
    count, live = binned.counts[row, column], np.ones(len(score), bool)
    for _ in range(ROUNDS):
        mass, first, second = _within_bins(ends, centre[:, row], sigma[:, row])
        chance = np.maximum((share[:, row] * mass).sum(axis=0), 1e-300)
        new_score = np.bincount(row, count * np.log(chance), len(score))
        settled = new_score - score < SETTLED
        score[live] = new_score[live]
        live &= ~settled
        if not live.any():
            break
        claim = count * share[:, row] / chance
        sums = [
            [np.bincount(row, stream, len(score)) for stream in claim * moment]
            for moment in (mass, first, second)
        ]
        share[:, live], centre[:, live], sigma[:, live] = _parameters(np.array(sums)[..., live])
        kept = live[row]
        row, ends, count = row[kept], ends[:, kept], count[kept]
    return Mixture(share, centre, sigma, score)


def _parameters(moments: Floats) -> tuple[Floats, Floats, Floats]:
    lines = np.maximum(moments[0], 1e-9)
    centre = moments[1] / lines
    scatter = np.maximum(moments[2] - lines * centre**2, 0)
    y_variance = scatter[0] / lines[0]
    x_variance = (scatter[1] + SHARED_SPREAD_LINES * y_variance) / (lines[1] + SHARED_SPREAD_LINES)
    sigma = np.maximum(np.sqrt([y_variance, x_variance]), MIN_SIGMA)
    return lines / lines.sum(axis=0), centre, sigma


def _within_bins(ends: Floats, centre: Floats, sigma: Floats) -> tuple[Floats, Floats, Floats]:
    """The integrals of 1, x and x squared against each normal, between the ends."""
    low, high = (ends[0] - centre) / sigma, (ends[1] - centre) / sigma
    side = np.where(low > 0, -1, 1)  # differences keep their digits in the lower tail
    mass = np.abs(special.ndtr(side * high) - special.ndtr(side * low))
    at_low, at_high = (
        np.exp(-np.minimum(z * z, 1400) / 2) / np.sqrt(2 * np.pi) for z in (low, high)
    )
    first, second = at_low - at_high, mass + low * at_low - high * at_high
    return (
        mass,
        centre * mass + sigma * first,
        centre**2 * mass + 2 * centre * sigma * first + sigma**2 * second,
    )
