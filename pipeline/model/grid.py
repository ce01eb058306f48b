"""Generating functions of demand on a grid of `points` multiples of each item's `step`.

They are evaluated on a circle just inside the unit circle, at twice as many points as the grid
has. That damps the tail which a transform would wrap around by a factor of 10^10, and keeps clear
of the pole that 1 / (1 - a) has at z = 1 under `minmax`.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from pipeline.core.arrays import Bools, Floats
from pipeline.model.lazy import lazy
from pipeline.model.problem import Policy, Problems, Stream

Spectrum = NDArray[np.complex128]
_DAMPING = 1e-10


def _expm1(z: Spectrum) -> Spectrum:
    """exp(z) - 1 from real functions, which NumPy vectorizes and its complex ones not."""
    tangent = np.tan(0.5 * z.imag)
    grown = np.expm1(z.real.copy())
    sine = 2 * (grown + 1) * tangent / (1 + tangent * tangent)
    result = np.empty_like(z)
    result.real, result.imag = grown - sine * tangent, sine
    return result


def _exp(z: Spectrum) -> Spectrum:
    """exp(z); adding 1 to `_expm1` would lose a small result."""
    tangent = np.tan(0.5 * z.imag)
    square = tangent * tangent
    scale = np.exp(np.maximum(z.real, -200)) / (1 + square)  # far smaller values are slow
    result = np.empty_like(z)
    result.real, result.imag = scale * (1 - square), 2 * scale * tangent
    return result


def _gamma_mixed(exponent: Spectrum, spread: Floats) -> Spectrum:
    """-log(1 - spread * exponent) / spread: the exponent when its scale is gamma distributed."""
    mixed = spread > 0
    if not mixed.any():
        return exponent
    factor = -np.where(mixed, spread, 1)[:, None]
    real, imag = factor * exponent.real, factor * exponent.imag
    result = np.empty_like(exponent)
    result.real = np.log1p(real * (2 + real) + imag * imag) * (0.5 / factor)
    result.imag = np.arctan2(imag, 1 + real) * (1 / factor)
    result[~mixed] = exponent[~mixed]
    return result


class Grid:
    """The transforms that all policies share. Rows are items."""

    def __init__(self, problems: Problems, step: Floats, points: int) -> None:
        self.problems, self.step, self.points = problems, step, points
        self._tilt = _DAMPING ** (np.arange(points) / (2 * points))
        self._x, self._y = self._sizes(problems.x), self._sizes(problems.y)

    @property
    def exact(self) -> Bools:
        """Whether every size lies on a grid point."""
        on_lattice: Bools = self.step == self.problems.lattice
        return on_lattice

    @property
    def digit(self) -> Floats:
        """The last decimal place that is worth giving of a fractional level."""
        place: Floats = 10 ** np.floor(np.log10(self.step / 2))
        return place

    def _sizes(self, stream: Stream) -> Spectrum:
        """φ - 1."""
        if not len(stream.sizes.sizes):
            return np.zeros((len(self.step), self.points + 1), complex)
        return fft.rfft(stream.sizes.on_grid(self.step, self.points) * self._tilt, 2 * self.points)

    def invert(self, spectrum: Spectrum) -> Floats:
        """The coefficients of a generating function, as far as the grid goes."""
        coefficients: Floats = fft.irfft(spectrum)[:, : self.points] * (1 / self._tilt)
        return coefficients

    @lazy
    def psi(self) -> Spectrum:
        """ψ, widened for uncertain and over-dispersed rates."""
        items = self.problems
        days = items.lead_time + items.review_days
        x = _gamma_mixed(self._x, items.x.extra_variance(days))
        y = _gamma_mixed(self._y, items.y.extra_variance(days))
        return items.x.rate[:, None] * x + items.y.rate[:, None] * y

    @lazy
    def cover(self) -> Spectrum:
        """D, the demand that a position must cover."""
        lead_time, review = self.problems.lead_time, self.problems.review_days
        spread = self.problems.lead_time_sd**2 / np.where(lead_time > 0, lead_time, np.inf)
        cover = _exp(lead_time[:, None] * _gamma_mixed(self.psi, spread))
        if review > 0:
            period = review * self.psi
            cover *= _expm1(period) / period
        return cover

    def leaving(self, policy: Policy) -> Spectrum:
        """1 - a(z), where a is the demand of a step in which no X triggers an order."""
        items = self.problems
        x = self._x if policy == "minmax" else -1
        exponent: Spectrum = self._y * items.y.rate[:, None] + x * items.x.rate[:, None]
        if items.review_days > 0:
            return -_expm1(items.review_days * exponent)
        return exponent * (-1 / steps_a_day(items))[:, None]


def steps_a_day(problems: Problems) -> Floats:
    """ν: how often the stock is looked at."""
    if problems.review_days > 0:
        return np.full(len(problems), 1 / problems.review_days)
    return problems.x.rate + problems.y.rate


def trigger_chance(problems: Problems) -> Floats:
    """The probability that a step holds an X demand."""
    if problems.review_days > 0:
        return -np.expm1(-problems.review_days * problems.x.rate)
    return problems.x.rate / steps_a_day(problems)


def drain_mean(problems: Problems) -> Floats:
    """How far Y has drawn the position below I on average, under `trigger`."""
    if problems.review_days > 0:
        chance = trigger_chance(problems)
        return problems.y.flow * problems.review_days * (1 - chance) / chance
    return problems.y.flow / problems.x.rate
