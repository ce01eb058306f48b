"""The rows that an item's page lists: its X or largest demands, and its excluded rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.core.arrays import Ints
from pipeline.core.lists import to_frame
from pipeline.core.matching import row_numbers
from pipeline.report.batch import Batch, Lines
from pipeline.report.reading import chunks
from pipeline.runner.folder import RunFolder

_MOST_X = 500
_MOST_LARGEST = 5
_MOST_EXCLUDED = 300
_EXCLUDED_IN_MEMORY = 1_200_000
_DEMAND = ["time", "quantity", "order_id", "customer"]
_EXCLUDED = ["time", "quantity", "reason", "order_id", "file", "row"]


@dataclass(frozen=True)
class Rows:
    """`table` is in order of `item`. `count` is each item's rows, listed or not."""

    item: Ints
    table: pd.DataFrame
    count: Ints

    def of_items(self, start: int, stop: int) -> "Rows":
        own = slice(*np.searchsorted(self.item, [start, stop]))
        return Rows(self.item[own] - start, self.table.iloc[own], self.count[start:stop])

    @property
    def unlisted(self) -> Ints:
        return self.count - np.bincount(self.item, minlength=len(self.count))


def _cells(column: "pd.Series[Any]") -> "pd.Series[Any]":
    if pd.api.types.is_datetime64_dtype(column):
        stamps = pa.array(column.astype("datetime64[s]")).cast(pa.string()).to_pandas()
        column = stamps.str.slice(0, 16).str.removesuffix(" 00:00").set_axis(column.index)
    return column if column.name == "quantity" else column.astype("str").fillna("")


def _listed(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    return pd.DataFrame({name: _cells(c) for name, c in table.reindex(columns=names).items()})


def _last_first(batch: Batch, lines: Lines, order: Ints, most: int) -> Rows:
    """Each item's last lines in this order, backwards."""
    shown = order[(lines.offsets[lines.item + 1] - 1 - lines.rank)[lines.rank < most]]
    table = _listed(to_frame(batch.demand.take(lines.row[shown])), _DEMAND)
    return Rows(lines.item[shown], table, lines.count)


def x_demands(batch: Batch) -> Rows:
    lines = batch.streams["x"]
    return _last_first(batch, lines, np.arange(len(lines.item)), _MOST_X)


def largest_demands(batch: Batch) -> Rows:
    """The largest of Y: where there is no X, these are what a threshold might set apart."""
    lines = batch.streams["y"]
    return _last_first(batch, lines, lines.by_size, _MOST_LARGEST)


def excluded_rows(run: RunFolder, items: pd.DataFrame) -> Rows:
    """Each item's last excluded rows; fewer of them where there are very many items."""
    most = int(np.clip(_EXCLUDED_IN_MEMORY // len(items), 3, _MOST_EXCLUDED))
    count = np.zeros(len(items), np.int64)
    kept = _listed(pd.DataFrame(), _EXCLUDED).assign(item=count[:0])
    if run.has("excluded"):
        for chunk in chunks(run.file("excluded"), 500_000, ["sku", "location", *_EXCLUDED]):
            rows = to_frame(chunk)
            rows = rows.assign(item=row_numbers(items, rows))
            rows = rows[rows["item"] >= 0]
            count += np.bincount(rows["item"], minlength=len(items))
            rows = _listed(rows, _EXCLUDED).assign(item=rows["item"])
            kept = pd.concat([kept, rows], ignore_index=True).groupby("item").tail(most)
    kept = kept.sort_values("item", kind="stable")
    kept["file"] = kept["file"].str.replace(r"^.*[/\\]", "", regex=True)
    return Rows(kept["item"].to_numpy(), kept[_EXCLUDED], count)
