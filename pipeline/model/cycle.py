"""An order cycle on a grid, from which any levels of one policy are priced.

    cost per day = (Kν + Σ m_j G(I - j)) / Σ m_j,   j = 0 … I - s - 1

m_j is the expected number of steps that a cycle spends j below I. G(y) is the holding and shortage
cost at position y. It equals p (E[D] - y) + (h + p) E[(y - D)+], so it needs D only below y.
"""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.core.arrays import Floats
from pipeline.model.grid import Grid, Spectrum, drain_mean, steps_a_day, trigger_chance
from pipeline.model.lazy import lazy
from pipeline.model.problem import Policy
from pipeline.model.rows import round_up, transform


def _loss(grid: Grid, spectrum: Spectrum) -> Floats:
    """E[(y - D)+] at each grid point y, for the D of this spectrum."""
    loss = np.zeros((len(grid.step), grid.points))
    np.cumsum(np.cumsum(grid.invert(spectrum)[:, :-1], axis=1), axis=1, out=loss[:, 1:])
    return loss * grid.step[:, None]


class Service:
    """What a position gives, at each grid point, when it must cover the demand of this spectrum."""

    def __init__(self, grid: Grid, cover: Spectrum) -> None:
        self._grid, self._cover = grid, cover
        self.stock = _loss(grid, cover)

    @lazy
    def served(self) -> Floats:
        """The share of units served from stock."""
        grid = self._grid
        return _loss(grid, grid.psi * self._cover) * (-1 / grid.problems.flow)[:, None]

    @lazy
    def spectra(self) -> tuple[Spectrum, Spectrum]:
        """The transforms of `stock` and `served`."""
        return transform(self.stock), transform(self.served)


@dataclass(frozen=True)
class Cycle:
    """One policy's curves.

    Under `trigger` the service averages over the whole cycle already, which leaves it one step.
    """

    grid: Grid
    policy: Policy
    service: Service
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
        return Cycle(grid, policy, Service(grid, cover), mean, steps)

    def under(self, policy: Policy) -> "Cycle":
        """`guarded` and `minmax` share their service."""
        return replace(self, policy=policy)

    @lazy
    def visits(self) -> Floats:
        """m_j."""
        if self.policy == "trigger":
            return np.eye(1, self.grid.points).repeat(len(self.cover_mean), axis=0)
        return self.grid.invert(1 / self.grid.leaving(self.policy)).clip(0)

    @lazy
    def visits_spectrum(self) -> Spectrum:
        return transform(self.visits)

    @lazy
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
