"""Demand as plain arrays on the replay's clock, which counts whole seconds."""

from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import numpy as np
import pandas as pd

from pipeline.core.arrays import Floats, Ints

DAY = 86_400


def item_keys(table: pd.DataFrame, fold: bool = False) -> "pd.Index[Any]":
    """One text for each row's item. Folded, it is the same however ingest spelled the code."""
    place, keys = pd.factorize(
        table["sku"].astype("str") + "\x1f" + table["location"].astype("str")
    )
    found: pd.Index[Any] = pd.Index(keys.str.casefold() if fold else keys)[place]
    return found


def running_totals(item: Ints, values: Floats) -> Floats:
    """Sums that start anew with each item, so that a large item costs the next no precision."""
    return np.asarray(pd.Series(values).groupby(item).cumsum(), float)


@dataclass(frozen=True)
class Demand:
    """The demands on a number of items, in order of item and time."""

    items: int
    item: Ints
    time: Ints
    quantity: Floats

    @classmethod
    def of(cls, table: pd.DataFrame, keys: "pd.Index[Any]", zero: date, fold: bool = False) -> Self:
        """The table's demands on the items with these keys, timed from the start of a day."""
        item = keys.get_indexer(item_keys(table, fold))
        time = (table["time"].to_numpy("datetime64[s]") - np.datetime64(zero)).astype(np.int64)
        quantity = table["quantity"].to_numpy(float)
        rows = np.lexsort((time, item))
        rows = rows[item[rows] >= 0]
        item, time = item[rows], _spread(item[rows], time[rows])
        order = np.lexsort((time, item))
        return cls(len(keys), item[order], time[order], quantity[rows[order]])

    def by_day(self) -> "Demand":
        """One demand for each item and day that has any, with the day's number as its time."""
        day = self.time // DAY
        starts = run_starts(self.item, day)
        units = np.add.reduceat(self.quantity, starts)
        return Demand(self.items, self.item[starts], day[starts], units)

    def total(self, values: Floats | Ints) -> Floats:
        return np.bincount(self.item, values, self.items).astype(float)


def run_starts(item: Ints, time: Ints) -> Ints:
    """The first row of each run of one item and time."""
    fresh = np.ones(len(item), bool)
    fresh[1:] = (np.diff(item) != 0) | (np.diff(time) != 0)
    return np.flatnonzero(fresh)


def _spread(item: Ints, time: Ints) -> Ints:
    """Lines at midnight have only a date. They are spaced evenly over it: a lone one is at noon."""
    starts = run_starts(item, time)
    counts = np.diff(starts, append=len(time))
    rank = np.arange(len(time)) - starts.repeat(counts)
    spread: Ints = time + (time % DAY == 0) * ((2 * rank + 1) * DAY // (2 * counts.repeat(counts)))
    return spread
