"""Partition rows by item on disk, in one pass and without knowing how many there will be.

Rows are hashed by their code into many buckets, and written in blocks sorted by bucket. Once all
are counted, a partition is a range of buckets, and so one slice of each block.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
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
_BLOCK_BYTES = 32 << 20
_STORED_BATCH_ROWS = 1 << 16

Slice = tuple[Path, int, int | None]


@dataclass(frozen=True)
class Block:
    """A file in which bucket b holds the rows from starts[b] up to starts[b + 1]."""

    path: Path
    starts: Ints


def spill(tables: Iterable[pa.Table], stem: Path) -> list[Block]:
    """Write tables with a `sku` column to files named after `stem`, keeping each item's order.

    A block is sorted and written while the next is read.
    """
    blocks: list[Future[Block]] = []
    with ThreadPoolExecutor(1) as writer:
        for number, held in enumerate(_in_blocks(tables)):
            if blocks:
                blocks[-1].result()
            path = stem.with_name(f"{stem.name}-{number}.arrow")
            blocks.append(writer.submit(_write_block, held, path))
    return [block.result() for block in blocks]


def _in_blocks(tables: Iterable[pa.Table]) -> Iterator[list[tuple[pa.Table, Ints]]]:
    """The tables with their rows' buckets, in lists of about one block's size."""
    held, size = [], 0
    for table in tables:
        held.append((plain(table), partition_numbers(table, BUCKETS)))
        size += held[-1][0].nbytes
        if size >= _BLOCK_BYTES:
            yield held
            held, size = [], 0
    if held:
        yield held


def _write_block(held: list[tuple[pa.Table, Ints]], path: Path) -> Block:
    tables, buckets = zip(*held, strict=True)
    numbers = np.concatenate(buckets).astype(np.uint16)
    write_part(stack(tables).take(np.argsort(numbers, kind="stable")), path)
    counts = np.bincount(numbers, minlength=BUCKETS)
    return Block(path, np.concatenate([[0], np.cumsum(counts)]))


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
