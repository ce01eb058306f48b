"""Each item's distinct sizes with their weights: all that a size fit depends on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.core.arrays import Bools, Floats, Ints
from pipeline.separate.lines import Lines

PACKS = (4, 5, 6, 10, 12, 25, 50, 100)
MIN_LINES_FOR_UNIT = 12


@dataclass(frozen=True)
class Sizes:
    """Sizes in ascending order within ascending rows. A row may be empty."""

    rows: int
    row: Ints
    size: Floats
    weight: Floats

    @cached_property
    def offsets(self) -> Ints:
        return np.searchsorted(self.row, np.arange(self.rows + 1))

    @cached_property
    def lines(self) -> Floats:
        return self.total(1.0)

    @property
    def smallest(self) -> Floats:
        return self._at(self.offsets[:-1])

    @property
    def largest(self) -> Floats:
        return self._at(self.offsets[1:] - 1)

    def _at(self, places: Ints) -> Floats:
        return np.where(np.diff(self.offsets) > 0, np.append(self.size, np.nan)[places], np.nan)

    def total(self, values: NDArray[Any] | float) -> Floats:
        """Each row's weighted sum of a value given for every size."""
        return np.bincount(self.row, self.weight * values, self.rows).astype(float)

    def mean(self, values: NDArray[Any]) -> Floats:
        return self.total(values) / np.where(self.lines > 0, self.lines, np.nan)

    def where(self, kept: Bools) -> "Sizes":
        return Sizes(self.rows, self.row[kept], self.size[kept], self.weight[kept])

    def take(self, rows: Bools) -> "Sizes":
        """Only some rows, numbered afresh."""
        kept, number = rows[self.row], np.cumsum(rows) - 1
        return Sizes(int(rows.sum()), number[self.row[kept]], self.size[kept], self.weight[kept])

    def weighted(self, weight: Floats) -> "Sizes":
        return Sizes(self.rows, self.row, self.size, weight)


def distinct_sizes(lines: Lines) -> tuple[Sizes, Ints]:
    """The items' sizes weighted by their counts, and each line's place among them."""
    code, values = pd.factorize(lines.quantity, sort=True)
    place, pairs = pd.factorize(lines.item * len(values) + code, sort=True)
    counts = np.bincount(place).astype(float)
    return Sizes(lines.items, pairs // len(values), values[pairs % len(values)], counts), place


def size_units(sizes: Sizes) -> Floats:
    """What each item's sizes are multiples of: 0 for fractions, over 1 only on good evidence."""
    whole = (sizes.total(sizes.size != np.round(sizes.size)) == 0) & (sizes.largest < 2**53)
    numbers = np.where(whole[sizes.row], sizes.size, 1).astype(np.int64)
    divisor = np.gcd.reduceat(numbers, sizes.offsets[:-1])
    return np.where(whole, np.where(sizes.lines >= MIN_LINES_FOR_UNIT, divisor, 1), 0).astype(float)


def pack_spikes(sizes: Sizes, unit: Floats) -> Floats:
    """The commonest pack-sized order of items whose sizes pile up on packs; 0 for the others."""
    units = np.round(sizes.size / np.maximum(unit, 1)[sizes.row])
    on_pack = np.zeros(len(units), bool)
    for pack in PACKS:
        # Smooth sizes land on a multiple no more often than just beside one.
        remainder = units - pack * np.floor(units / pack)
        on = remainder == 0
        beside = (units > 1) & ((remainder == 1) | (remainder == pack - 1))
        hits, near = sizes.total(on), sizes.total(beside)
        piled = (hits - near > 2 * np.sqrt(hits + near)) & (hits >= 0.1 * sizes.lines)
        on_pack |= on & (piled & (unit > 0))[sizes.row]
    weight = sizes.weight * on_pack
    most = np.maximum.reduceat(weight, sizes.offsets[:-1])
    commonest = np.where(on_pack & (weight == most[sizes.row]), sizes.size, 0)
    return np.maximum.reduceat(commonest, sizes.offsets[:-1])
