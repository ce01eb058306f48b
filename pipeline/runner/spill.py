"""Partition rows by item on disk, in one pass and without knowing how many there will be.

Rows are hashed by their code into many buckets, and written in blocks sorted by bucket. Once all
are counted, a partition is a range of buckets, and so one slice of each block.
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.core.arrays import Ints
from pipeline.ingest import partition_numbers
from pipeline.runner.folder import unreadable
from pipeline.runner.parts import plain, stack, write_part

BUCKETS = 4096
_BLOCK_BYTES = 64 << 20
_STORED_BATCH_ROWS = 1 << 16

Slice = tuple[Path, int, int | None]


@dataclass(frozen=True)
class Block:
    """A file in which bucket b holds the rows from starts[b] up to starts[b + 1]."""

    path: Path
    starts: Ints


def spill(tables: Iterable[pa.Table], stem: Path) -> list[Block]:
    """Write tables with a `sku` column to files named after `stem`, keeping each item's order."""
    blocks: list[Block] = []
    held: list[pa.Table] = []
    buckets: list[Ints] = []

    def flush() -> None:
        numbers = np.concatenate(buckets).astype(np.uint16)
        path = stem.with_name(f"{stem.name}-{len(blocks)}.arrow")
        write_part(stack(held).take(np.argsort(numbers, kind="stable")), path)
        counts = np.bincount(numbers, minlength=BUCKETS)
        blocks.append(Block(path, np.concatenate([[0], np.cumsum(counts)])))
        held.clear()
        buckets.clear()

    size = 0
    for table in tables:
        buckets.append(partition_numbers(table, BUCKETS))
        held.append(plain(table))
        size += held[-1].nbytes
        if size >= _BLOCK_BYTES:
            flush()
            size = 0
    if held:
        flush()
    return blocks


def spill_stored(path: Path, stem: Path) -> list[Block]:
    """Spill a table of a run's folder."""
    try:
        with pq.ParquetFile(path, pre_buffer=False) as file:
            if "sku" not in file.schema_arrow.names:
                raise unreadable(path, "it has no sku column")
            batches = file.iter_batches(_STORED_BATCH_ROWS, use_threads=False)
            tables = (pa.Table.from_batches([batch]) for batch in batches)
            return spill(itertools.chain([file.schema_arrow.empty_table()], tables), stem)
    except pa.ArrowException as error:
        raise unreadable(path, error) from None


def bucket_ranges(blocks: Sequence[Block], count: int) -> list[range]:
    """Cut the buckets into at most `count` ranges of about equal rows, and none without any."""
    starts = sum((block.starts for block in blocks), np.zeros(BUCKETS + 1, np.int64))
    cuts = np.unique(np.searchsorted(starts, np.arange(1, count) * starts[-1] / count))
    edges = [0, *cuts[starts[cuts] < starts[-1]].tolist(), BUCKETS]
    return list(itertools.starmap(range, itertools.pairwise(edges)))


def slices(blocks: Sequence[Block], buckets: range) -> list[Slice]:
    return [(b.path, int(b.starts[buckets.start]), int(b.starts[buckets.stop])) for b in blocks]
