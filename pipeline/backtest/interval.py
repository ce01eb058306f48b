"""95% intervals for the ratio of the recommendation's cost to another method's.

They are t intervals for the ratio's logarithm, so a saving cannot pass 100%. One item's rests on
how its costs vary between stretches of time. The total's allows both for an item doing alike in
all stretches and for a stretch being alike for all items: it has the two-way clustered variance of
Cameron, Gelbach and Miller, and is never narrower than either way alone gives.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from pipeline.core.arrays import Bools, Floats, Ints

_FEWEST = 3


@dataclass(frozen=True)
class Scatter:
    """Of pairs of costs: their number, and the sums of their squares and products."""

    count: int
    products: Floats

    @classmethod
    def of(cls, pairs: Floats, counted: Bools) -> Self:
        """`pairs` has the recommendation's costs and the other method's along its first axis."""
        return cls(int(counted.sum()), pairs[:, counted] @ pairs[:, counted].T)

    def __add__(self, other: "Scatter") -> "Scatter":
        return Scatter(self.count + other.count, self.products + other.products)


def _squared_reach(squares: Floats, count: Ints) -> Floats:
    """The square of an interval's half width, from the sum of its squared residuals."""
    reach = special.stdtrit(count - 1, 0.975) ** 2 * squares.clip(0) * count / (count - 1)
    return np.where(count >= _FEWEST, reach, np.nan)


@np.errstate(all="ignore")
def item_reach(pairs: Floats, counted: Bools) -> Floats:
    """Each item's half width, from its pairs of costs by stretch."""
    ours, theirs = pairs / pairs.sum(axis=2, keepdims=True)
    return np.sqrt(_squared_reach(((ours - theirs) ** 2).sum(axis=1), counted.sum(axis=1)))


@np.errstate(all="ignore")
def total_reach(totals: Floats, items: Scatter, stretches: Scatter, cells: Scatter) -> float:
    """The half width for a pair of total costs, from their scatter when split in three ways."""
    weights = np.array([1, -1]) / totals
    ways = items, stretches, cells
    squares = np.array([weights @ way.products @ weights for way in ways])
    by_item, by_stretch, by_cell = _squared_reach(squares, np.array([way.count for way in ways]))
    return float(np.sqrt(np.fmax.reduce([by_item, by_stretch, by_item + by_stretch - by_cell])))
