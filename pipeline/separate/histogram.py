"""Sizes counted in bins, on which every family and the mixture are scored alike.

A whole number stands for the interval that rounds to it, so no bin is narrower than a unit.
Where sizes pile up on packs, each bin spans a doubling, and a spike is no longer a cluster.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Bools, Floats, Ints
from pipeline.separate.distinct import Sizes


@dataclass(frozen=True)
class Histogram:
    """Rows by bins. The outer edges are the cut; bins of no width fill rows to one length."""

    edges: Floats
    counts: Floats

    def take(self, rows: Bools | Ints) -> "Histogram":
        return Histogram(self.edges[rows], self.counts[rows])

    def log_likelihood(self, chances: Floats) -> Floats:
        total: Floats = (self.counts * np.log(np.maximum(chances, 1e-300))).sum(axis=1)
        return total


def between_units(edges: Floats, unit: Floats) -> Floats:
    """Move edges to halfway between two multiples of each row's unit."""
    step = np.where(unit > 0, unit, 1)[:, None]
    return np.where(unit[:, None] > 0, (np.floor(edges / step) + 0.5) * step, edges)


def histogram(
    sizes: Sizes, unit: Floats, cut: tuple[Floats, Floats], bins: int, spike: Floats | None = None
) -> Histogram:
    """Bins of equal ratio from each row's smallest size to its largest, open to the cut."""
    smallest, largest = sizes.smallest[:, None], sizes.largest[:, None]
    low, high = cut[0][:, None], cut[1][:, None]
    inner = smallest * (largest / smallest) ** (np.arange(1, bins) / bins)
    if spike is not None:
        pack = np.maximum(spike, 1)[:, None]
        doublings = pack * 2 ** (np.floor(np.log2(inner / pack)) + 0.5)
        inner = np.where(spike[:, None] > 0, doublings, inner)
    inner = between_units(inner, unit)
    inner = np.where(inner <= smallest, low, np.where(inner > largest, high, inner))
    edges = np.concatenate([low, inner, high], axis=1)
    cell = sizes.row * bins + bin_numbers(sizes.row, sizes.size, edges)
    counts = np.bincount(cell, sizes.weight, sizes.rows * bins).reshape(sizes.rows, bins)
    return Histogram(edges, counts.astype(float))


def bin_numbers(row: Ints, size: Floats, edges: Floats) -> Ints:
    """Each size's bin in its own row of edges, by one bisection for all."""
    bins = edges.shape[1] - 1
    flat, base = edges.ravel(), row * (bins + 1)
    found = np.zeros(len(size), np.int64)
    for power in reversed(range((bins - 1).bit_length())):
        trial = np.minimum(found + (1 << power), bins - 1)
        found = np.where(flat[base + trial] <= size, trial, found)
    return found
