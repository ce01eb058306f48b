"""Size distributions of many items, each a list of ascending sizes and their probabilities."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pipeline.core.arrays import Floats, Ints
from pipeline.model.lazy import lazy


@dataclass(frozen=True)
class Atoms:
    """Item i has sizes[offsets[i]:offsets[i + 1]]. An absent stream has none, and mean 0."""

    offsets: Ints
    sizes: Floats
    weights: Floats

    @staticmethod
    def of(sizes: ArrayLike, weights: ArrayLike) -> "Atoms":
        """A batch of one item."""
        values = np.asarray(sizes, float)
        return Atoms(np.array([0, len(values)]), values, np.asarray(weights, float))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @lazy
    def owner(self) -> Ints:
        """The item that each atom belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.offsets))

    def take(self, rows: Ints) -> "Atoms":
        counts = self.offsets[rows + 1] - self.offsets[rows]
        offsets = np.concatenate([[0], np.cumsum(counts)])
        picked = np.repeat(self.offsets[rows] - offsets[:-1], counts) + np.arange(offsets[-1])
        return Atoms(offsets, self.sizes[picked], self.weights[picked])

    def expect(self, values: Floats | float) -> Floats:
        """Each item's expectation of a value given for each atom."""
        return np.bincount(self.owner, self.weights * values, len(self)).astype(float)

    @lazy
    def mean(self) -> Floats:
        return self.expect(self.sizes)

    @lazy
    def mean_square(self) -> Floats:
        return self.expect(self.sizes**2)

    def quantile(self, share: Floats) -> Floats:
        """The smallest size whose cumulative probability reaches `share`."""
        running = np.concatenate([[0], np.cumsum(self.weights)])
        first, end = self.offsets[:-1], self.offsets[1:]
        found = np.searchsorted(running[1:], running[first] + share - 1e-9)
        return np.append(self.sizes, np.nan)[np.where(end > first, found.clip(first, end - 1), -1)]

    def excess(self, level: Floats) -> Floats:
        """E[(size - level)+]."""
        return self.expect(np.maximum(self.sizes - level[self.owner], 0))

    def on_grid(self, step: Floats, points: int) -> Floats:
        """The coefficients of φ(z) - 1 on each item's grid, one row an item.

        A size between two points is split between them so that its mean is kept. Sizes beyond
        the grid are dropped, which changes no probability on it.
        """
        place = np.minimum(self.sizes / step[self.owner], points)
        below = place.astype(np.int64)
        upper = self.weights * (place - below)
        width = points + 2
        below += self.owner * width
        cells = len(self) * width
        mass = np.bincount(below, self.weights - upper, cells).astype(float, copy=False)
        mass += np.bincount(below + 1, upper, cells)
        rows = mass.reshape(len(self), width)
        rows[:, 0] = -rows[:, 1:].sum(axis=1)  # not P(0) - 1, which loses digits for tiny sizes
        return rows[:, :points]
