"""The time axis that all of a run's charts share. Times are in days from the as-of date."""

from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.core.arrays import Floats, Ints

_MOST_PERIODS = 110
_DAILY_UP_TO = 56


@dataclass(frozen=True)
class Timeline:
    """The history, as `periods` of `period` days that end at `as_of`."""

    as_of: np.datetime64
    period: int
    periods: int

    @staticmethod
    def of(fits: pd.DataFrame) -> "Timeline":
        as_of = fits["as_of"].max()
        span = max((as_of - fits["first_day"].min()).days, 7)
        period = 1 if span <= _DAILY_UP_TO else 7 * ceil(span / 7 / _MOST_PERIODS)
        return Timeline(np.datetime64(as_of, "D"), period, ceil(span / period))

    @property
    def start(self) -> int:
        return -self.period * self.periods

    def days(self, times: NDArray[Any]) -> Floats:
        days: Floats = (times - self.as_of) / np.timedelta64(1, "D")
        return days

    def period_of(self, days: Floats) -> Ints:
        return ((days - self.start) // self.period).astype(np.int64).clip(0, self.periods - 1)
