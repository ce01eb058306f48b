"""Some items with their fits, recommendations and demands."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.arrays import Bools, Floats, Ints
from pipeline.core.terms import numbers
from pipeline.model.problem import Problems
from pipeline.optimize.problems import problems_of
from pipeline.report.timeline import Timeline


@dataclass(frozen=True)
class Lines:
    """Demands in order of item and then time. `row` is their place in the batch's table."""

    items: int
    item: Ints
    day: Floats
    quantity: Floats
    is_x: Bools
    row: Ints

    def where(self, kept: Bools) -> "Lines":
        columns = self.item, self.day, self.quantity, self.is_x, self.row
        return Lines(self.items, *(column[kept] for column in columns))  # type: ignore[arg-type]

    @cached_property
    def count(self) -> Ints:
        return np.bincount(self.item, minlength=self.items)

    @cached_property
    def offsets(self) -> Ints:
        return np.concatenate([[0], np.cumsum(self.count)])

    @cached_property
    def rank(self) -> Ints:
        """Each line's place among those of its item, from 0."""
        return np.arange(len(self.item)) - self.offsets[self.item]

    @cached_property
    def by_size(self) -> Ints:
        """The order that puts each item's lines from the smallest to the largest."""
        _, size = np.unique(self.quantity, return_inverse=True)
        return np.argsort(self.item * len(size) + size)


def _keys(table: pa.Table) -> pa.ChunkedArray:
    codes = (table[name].cast(pa.string()).fill_null("") for name in ("sku", "location"))
    return pc.binary_join_element_wise(*codes, "\x1f")


@dataclass(frozen=True)
class Batch:
    """`fits` and `plan` have a row an item, and `first` is the first one's number in the run."""

    first: int
    fits: pd.DataFrame
    plan: pd.DataFrame
    demand: pa.Table
    timeline: Timeline

    def __len__(self) -> int:
        return len(self.fits)

    @cached_property
    def lines(self) -> Lines:
        items = _keys(pa.Table.from_pandas(self.fits[["sku", "location"]]))
        item = pc.index_in(_keys(self.demand), items).to_numpy().astype(np.int64)
        day = self.timeline.days(self.demand["time"].to_numpy())
        step = np.diff(item)
        in_order = ((step > 0) | ((step == 0) & (np.diff(day) >= 0))).all()
        row = np.arange(len(item)) if in_order else np.lexsort((day, item))
        quantity = self.demand["quantity"].to_numpy().astype(float)
        is_x = pc.equal(self.demand["stream"].cast(pa.string()), "X").to_numpy()
        return Lines(len(self), item[row], day[row], quantity[row], is_x[row], row)

    @cached_property
    def streams(self) -> dict[str, Lines]:
        return {"x": self.lines.where(self.lines.is_x), "y": self.lines.where(~self.lines.is_x)}

    @cached_property
    def problems(self) -> Problems:
        return problems_of(self.fits, self.plan, numbers(self.plan, "review_days").max())

    @cached_property
    def first_day(self) -> Floats:
        return self.timeline.days(self.fits["first_day"].to_numpy())
