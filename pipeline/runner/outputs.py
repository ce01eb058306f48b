"""Join the partitions' tables into the files of a run's folder."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.core.csv_file import write_csv
from pipeline.core.files import replacing
from pipeline.runner.merge import BY_ITEM, BY_ROW, merged

_OUTPUTS = {
    "ingest": ("demand.parquet", "excluded.csv", "excluded.parquet"),
    "separate": ("streams.parquet", "fits.parquet", "fits.csv", "unpinned_fits.parquet"),
    "optimize": ("recommendations.csv", "recommendations.parquet"),
}
# Files that optimize adds where it was given such a table.
_OUTPUTS_WITH = {
    "stock": ("orders.csv", "orders.parquet", "unmatched.csv"),
    "previous": ("changes.csv", "changes.parquet"),
    "items": ("unmatched.csv",),
    "overrides": ("unmatched.csv",),
}


def output_files(stages: Collection[str], tables: Collection[str]) -> dict[str, str]:
    """The name of each file that these stages write, and its stage."""
    files = {name: stage for stage in stages for name in _OUTPUTS[stage]}
    if "optimize" in stages:
        files |= {name: "optimize" for table in tables for name in _OUTPUTS_WITH[table]}
    return files


def write_output(path: Path, parts: Sequence[Path]) -> None:
    tables = merged(parts, BY_ROW if path.stem == "excluded" else BY_ITEM)
    if path.suffix == ".csv":
        write_csv(tables, path)
    else:
        write_parquet(tables, path)


def write_parquet(tables: Iterator[pa.Table], path: Path) -> None:
    first = next(tables)
    # Trying a dictionary on times and fitted numbers takes time and saves no space.
    repeating = [f.name for f in first.schema if "string" in str(f.type) or f.name == "quantity"]
    with (
        replacing(path, durable=False) as draft,
        pq.ParquetWriter(
            draft, first.schema, use_dictionary=repeating, write_statistics=["sku"]
        ) as writer,
    ):
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
