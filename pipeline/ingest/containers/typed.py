"""Parquet files and DataFrames, whose columns have names and types."""

from collections.abc import Collection, Iterator
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.ingest.containers.sheet import HEAD_ROWS, Block, Row, Sheet, check_width
from pipeline.ingest.containers.unpacking import Content
from pipeline.ingest.containers.workbook import cell_text
from pipeline.ingest.values.text import as_text

BATCH_ROWS = 1 << 20


class ParquetSheet(Sheet):
    form, named_columns = "Parquet", True

    def __init__(self, content: Content) -> None:
        on_disk = content.source.path and not content.packed
        self._source = content.source.path if on_disk else pa.py_buffer(content.whole())
        with self._open() as file:
            self._schema = file.schema_arrow
            check_width(len(self._schema), content.limits)
            first = next(file.iter_batches(HEAD_ROWS, use_threads=False), None)
        self.head = _head(self._schema.names, first.columns if first else [])

    def _open(self, **options: Any) -> pq.ParquetFile:
        return pq.ParquetFile(self._source, pre_buffer=False, buffer_size=1 << 20, **options)

    def blocks(self, header: int, wanted: Collection[int]) -> Iterator[Block]:
        names = {index: self._schema.names[index] for index in wanted}
        columns, row = sorted(set(names.values())), 1
        with self._open(read_dictionary=columns) as file:
            # A batch that spans two row groups comes in two parts, each with a whole dictionary.
            for batch in chain.from_iterable(
                file.iter_batches(BATCH_ROWS, [group], columns, use_threads=False)
                for group in range(file.num_row_groups)
            ):
                found = batch.schema.names
                yield _block({i: batch.column(found.index(name)) for i, name in names.items()}, row)
                row += len(batch)


class FrameSheet(Sheet):
    form, named_columns = "DataFrame", True

    def __init__(self, frame: pd.DataFrame) -> None:
        named_index = any(name is not None and name not in frame for name in frame.index.names)
        self._frame = frame = frame.reset_index(allow_duplicates=True) if named_index else frame
        first = [_array(column) for _, column in frame.head(HEAD_ROWS).items()]
        self.head = _head(list(map(str, frame.columns)), first)

    def blocks(self, header: int, wanted: Collection[int]) -> Iterator[Block]:
        if len(self._frame):
            yield _block({index: _array(self._frame.iloc[:, index]) for index in wanted}, 1)


def _array(column: "pd.Series[Any]") -> pa.Array:
    try:
        cells = pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # objects of several types
        return pa.array(map(cell_text, column.astype(object).where(column.notna(), None)))
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def _block(columns: dict[int, pa.Array], row: int) -> Block:
    length = len(next(iter(columns.values())))
    return Block(np.arange(row, row + length), columns, np.zeros(length, bool))


def _head(names: Row, columns: list[pa.Array]) -> list[Row]:
    def shown(cells: pa.Array) -> list[str]:
        try:
            return list(as_text(cells).to_pylist())
        except pa.ArrowException:  # pictures and the like, which matter only if they are wanted
            return [""] * len(cells)

    return [names, *map(list, zip(*map(shown, columns), strict=True))]
