"""An order cycle on a grid, from which any levels of one policy are priced.

    cost per day = (Kν + Σ m_j G(I - j)) / Σ m_j,   j = 0 … I - s - 1

m_j is the expected number of steps that a cycle spends j below I. G(y) is the holding and shortage
cost at position y. It equals p (E[D] - y) + (h + p) E[(y - D)+], so it needs D only below y.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from pipeline.core.arrays import Floats, Ints
from pipeline.model.grid import Grid, Spectrum, drain_mean, steps_a_day, trigger_chance
from pipeline.model.problem import Policy


def _loss(grid: Grid, spectrum: Spectrum) -> Floats:
    """E[(y - D)+] at each grid point y, for the D of this spectrum."""
    loss = np.zeros((len(grid.step), grid.points))
    np.cumsum(np.cumsum(grid.invert(spectrum)[:, :-1], axis=1), axis=1, out=loss[:, 1:])
    return loss * grid.step[:, None]


def windows(rows: Floats, first: Ints, length: int) -> Floats:
    """rows[i, first[i] : first[i] + length] for each i."""
    picked: Floats = sliding_window_view(rows, length, axis=1)[np.arange(len(rows)), first]
    return picked


def convolve(spectrum: Spectrum, rows: Floats) -> Floats:
    """The leading terms of each row's convolution with the row whose `transform` is given."""
    product: Floats = fft.irfft(spectrum * transform(rows))[:, : rows.shape[1]]
    return product


def transform(rows: Floats) -> Spectrum:
    return fft.rfft(rows, 2 * rows.shape[1])


@dataclass(frozen=True)
class Cycle:
    """One policy's curves. At each grid position y:

    `stock` is the expected stock on hand, and `served` the share of units served from stock.
    Under `trigger` they average over the whole cycle already, which leaves it one step long.
    """

    grid: Grid
    policy: Policy
    stock: Floats
    served: Floats
    cover_mean: Floats
    steps_a_day: Floats

    @staticmethod
    def of(grid: Grid, policy: Policy) -> "Cycle":
        items = grid.problems
        cover, mean, steps = grid.cover, items.cover_mean, steps_a_day(items)
        if policy == "trigger":
            chance = trigger_chance(items)
            cover = cover * chance[:, None] / grid.leaving(policy)
            mean, steps = mean + drain_mean(items), steps * chance
        served = _loss(grid, grid.psi * cover) * (-1 / items.flow)[:, None]
        return Cycle(grid, policy, _loss(grid, cover), served, mean, steps)

    def under(self, policy: Policy) -> "Cycle":
        """`guarded` and `minmax` share their curves."""
        return replace(self, policy=policy)

    @cached_property
    def visits(self) -> Floats:
        """m_j."""
        if self.policy == "trigger":
            return np.eye(1, self.grid.points).repeat(len(self.stock), axis=0)
        return self.grid.invert(1 / self.grid.leaving(self.policy)).clip(0)

    @cached_property
    def step_tail(self) -> Floats:
        """The chance that a step triggers no order and takes more than each grid point."""
        tail = np.cumsum(self.grid.invert(self.grid.leaving(self.policy)), axis=1)
        by_x = trigger_chance(self.grid.problems) * (self.policy != "minmax")
        return (tail - by_x[:, None]).clip(0)

    @property
    def positions(self) -> Floats:
        return self.grid.step[:, None] * np.arange(self.grid.points)

    def stock_cost(self, position: Floats, stock: Floats) -> Floats:
        """G, from the mean position and stock on hand; one row an item."""
        items = self.grid.problems
        holding, shortage = items.holding_cost[:, None], items.shortage_cost[:, None]
        return shortage * (self.cover_mean[:, None] - position) + (holding + shortage) * stock

    def terms(self, gap: Floats) -> Floats:
        """How many grid points lie in (s, I] when I - s is `gap`; the last may count in part.

        A point stands for the half step on each side of it, and a lattice point likewise.
        """
        if self.policy == "trigger":
            return np.ones(len(gap))
        unit = self.grid.problems.lattice
        edge = np.where(unit > 0, round_up(gap, unit) - unit / 2, gap)
        return np.maximum(edge / self.grid.step + 0.5, 1)


def round_up(values: Floats, unit: Floats) -> Floats:
    """To a whole multiple of the unit where it is above 0, forgiving floating-point dust."""
    multiples = np.ceil(values / np.where(unit > 0, unit, 1) - 1e-7)
    return np.where(unit > 0, np.round(multiples * unit, 9), values) + 0.0
