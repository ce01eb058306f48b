"""Read a run as batches of items, so that memory does not grow with the export."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.core.lists import to_frame, to_table
from pipeline.report.batch import Batch
from pipeline.report.timeline import Timeline
from pipeline.runner.folder import RunFolder, unreadable

BATCH_ITEMS = 3000
BATCH_LINES = 500_000
_LINE_COLUMNS = ["time", "sku", "location", "quantity", "stream", "order_id", "customer"]


def chunks(path: Path, rows: int, columns: list[str] | None = None) -> Iterator[pa.Table]:
    """A Parquet file in pieces, with those of the `columns` that it has."""
    try:
        with pq.ParquetFile(path, pre_buffer=False) as file:
            names = [name for name in file.schema_arrow.names if name in (columns or [name])]
            for batch in file.iter_batches(rows, columns=names):
                yield pa.Table.from_batches([batch])
    except pa.ArrowException as error:
        raise unreadable(path, error) from None


def _cut(pieces: Iterator[pa.Table], last_codes: list[str]) -> Iterator[pa.Table]:
    """A table that is sorted by code, cut after each of these codes."""
    held = next(pieces)
    for last in last_codes:
        while not len(held) or held["sku"][-1].as_py() <= last:
            if (piece := next(pieces, None)) is None:
                break
            held = pa.concat_tables([held, piece])
        count = pc.sum(pc.less_equal(held["sku"], last), min_count=0).as_py()
        yield held.slice(0, count)
        held = held.slice(count)


def catalogue_of(run: RunFolder) -> pd.DataFrame:
    """Every item's keys and description, its number of demands and its dates."""
    columns = ["sku", "location", "description", "x_count", "y_count", "first_day", "as_of"]
    return run.table("fits", columns)


def batches(run: RunFolder, catalogue: pd.DataFrame) -> Iterator[Batch]:
    """All items in order. A code's locations stay together, as their demands may be mixed."""
    lines = (catalogue["x_count"] + catalogue["y_count"]).to_numpy()
    load = np.cumsum(np.maximum(lines / BATCH_LINES, 1 / BATCH_ITEMS))
    number = np.ceil(load / load[-1] * np.ceil(load[-1]))  # batches of even size
    last_codes = list(catalogue["sku"][np.diff(number, append=np.inf) > 0].unique())
    fits, plans, demands = (
        _cut(chunks(run.file(name), rows, columns), last_codes)
        for name, rows, columns in [
            ("fits", BATCH_ITEMS, None),
            ("recommendations", BATCH_ITEMS, None),
            ("streams", BATCH_LINES // 4, _LINE_COLUMNS),
        ]
    )
    first, timeline = 0, Timeline.of(catalogue)
    for fit, plan, demand in zip(fits, plans, demands, strict=True):
        yield Batch(first, to_frame(fit), to_frame(plan), demand, timeline)
        first += len(fit)


def one_item(run: RunFolder, catalogue: pd.DataFrame, number: int) -> Batch:
    key = {name: catalogue[name].iloc[number] for name in ("sku", "location")}
    fit, plan, demand = (run.table(name, **key) for name in ("fits", "recommendations", "streams"))
    return Batch(number, fit, plan, to_table(demand), Timeline.of(catalogue))
