"""A column read in both of the ways that it could be meant."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.core.arrays import Bools
from pipeline.ingest.values.coded import Positions


@dataclass(frozen=True)
class Readings:
    """Dates day first and month first, or numbers with a decimal point and a decimal comma.

    A cell that cannot be read in one way is NaT or NaN there. Which way is right is decided later,
    from the whole column. Where no cell tells them apart, the two are the same array.
    """

    first: NDArray[Any]
    second: NDArray[Any]
    blank: Bools

    @property
    def alike(self) -> bool:
        return self.first is self.second

    @property
    def readable(self) -> Bools:
        missing = np.isnan(self.first)
        return np.asarray(~(missing if self.alike else missing & np.isnan(self.second)))

    @property
    def either(self) -> NDArray[Any]:
        return self.first if self.alike else np.where(np.isnan(self.first), self.second, self.first)

    def take(self, rows: Positions | Bools) -> "Readings":
        first = self.first[rows]
        alike = self.alike or np.array_equal(self.first, self.second, equal_nan=True)
        return Readings(first, first if alike else self.second[rows], self.blank[rows])

    def replaced(self, rows: Bools, other: "Readings") -> "Readings":
        return Readings(
            np.where(rows, other.first, self.first),
            np.where(rows, other.second, self.second),
            np.where(rows, other.blank, self.blank),
        )

    def verdicts(self) -> tuple[Bools, Bools, Bools]:
        """The cells that only the first way reads, only the second, and both but differently."""
        one, two = ~np.isnan(self.first), ~np.isnan(self.second)
        return one & ~two, two & ~one, one & two & (self.first != self.second)
