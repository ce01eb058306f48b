"""Merge the partitions' sorted tables into one stream, a bounded chunk at a time.

The order does not depend on how the items were partitioned. Only runs of rows with one key are
sorted, never the rows, so the work and the memory for it grow with the items.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.arrays import Ints
from pipeline.runner.parts import plain, read_part, stack, write_part

BY_ITEM = ("sku",)
BY_ROW = ("file", "row")

_CHUNK_BYTES = 32 << 20
_ROWS_IN_A_RUN = 1 << 14


def _coarse(keys: pa.Table) -> pa.Table:
    """Row numbers are all different, so they form runs only by the range that they fall in."""
    if "row" not in keys.column_names:
        return keys
    return keys.set_column(1, "row", pc.divide(keys["row"], _ROWS_IN_A_RUN))


def _runs(keys: pa.Table) -> pa.Table:
    """Each run's key, and its number of rows."""
    fresh = np.arange(keys.num_rows) == 0
    for column in keys.columns:
        fresh[1:] |= pc.not_equal(column[1:], column[:-1]).fill_null(True).to_numpy()
    starts = np.flatnonzero(fresh)
    return keys.take(starts).append_column("count", [np.diff(starts, append=keys.num_rows)])


def _order(table: pa.Table, by: Sequence[str]) -> Ints:
    order = pc.sort_indices(table, [(name, "ascending") for name in by])
    return np.asarray(order).astype(np.int64)


def _rows_of(counts: Ints, order: Ints) -> Ints:
    """The numbers of the rows when runs of these lengths are put in that order."""
    ends, moved = np.cumsum(counts), counts[order]
    return np.repeat(ends[order] - np.cumsum(moved), moved) + np.arange(counts.sum())


def write_sorted(table: pa.Table, path: Path, by: Sequence[str] = BY_ITEM) -> None:
    """Store a partition's table as `merged` needs it. Rows with one key keep their order."""
    table = plain(table)
    if table.num_rows:
        runs = _runs(_coarse(table.select(by)))
        order = _order(runs, by)
        if (np.diff(order) < 0).any():
            table = table.take(_rows_of(runs["count"].to_numpy(), order))
    write_part(table, path)


def merged(parts: Sequence[Path], by: Sequence[str] = BY_ITEM) -> Iterator[pa.Table]:
    """The rows of all parts in order, in tables of one schema; at least one table."""
    heads = [read_part(path, 0, 1) for path in parts]
    filled = [path for path, head in zip(parts, heads, strict=True) if head.num_rows]
    # An empty table's types are pandas' guesses, so they count only where all are empty.
    blank = stack([head for head in heads if head.num_rows] or heads[:1]).slice(0, 0)
    if not filled:
        yield blank
        return

    found = [_runs(_coarse(read_part(path, columns=by))) for path in filled]
    owners = np.repeat(np.arange(len(filled)), [len(runs) for runs in found])
    runs = stack(found)
    order = _order(runs, by)
    runs, owners = runs.take(order), owners[order]
    counts = runs["count"].to_numpy()

    # A chunk may end only where the key changes.
    ends = np.cumsum(_runs(runs.select(by))["count"].to_numpy())
    row_bytes = sum(path.stat().st_size for path in filled) / counts.sum()
    chunk = np.cumsum(counts)[ends - 1] * row_bytes // _CHUNK_BYTES
    taken, start = np.zeros(len(filled), np.int64), 0
    for stop in ends[np.diff(chunk, append=np.inf) > 0]:
        owner, count = owners[start:stop], counts[start:stop]
        wanted = np.bincount(owner, count, len(filled)).astype(np.int64)
        pieces = [
            read_part(filled[part], taken[part], taken[part] + wanted[part])
            for part in np.flatnonzero(wanted)
        ]
        table = stack([blank, *pieces])
        if by == BY_ROW:
            table = table.take(_order(table, by))
        elif len(pieces) > 1:
            as_read = np.argsort(owner, kind="stable")
            table = table.take(_rows_of(count[as_read], np.argsort(as_read)))
        yield table
        taken, start = taken + wanted, stop
