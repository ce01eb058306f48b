"""Tables that tasks hand to each other on disk, as uncompressed Arrow files."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from pipeline.core.files import replacing


def plain(table: pa.Table) -> pa.Table:
    """The table with one type for all text. A dictionary would be copied into every slice."""

    def simple(kind: pa.DataType) -> pa.DataType:
        kind = kind.value_type if pa.types.is_dictionary(kind) else kind
        return pa.string() if pa.types.is_large_string(kind) else kind

    return table.cast(pa.schema([(field.name, simple(field.type)) for field in table.schema]))


def write_part(table: pa.Table, path: Path) -> None:
    with (
        replacing(path, durable=False) as draft,
        pa.OSFile(str(draft), "wb") as file,
        pa.ipc.new_file(file, table.schema) as writer,
    ):
        writer.write_table(table)


def read_part(
    path: Path, start: int = 0, stop: int | None = None, columns: Sequence[str] | None = None
) -> pa.Table:
    """A range of a part's rows, with those of the columns that it has.

    They are copied, so that the file's pages leave memory at once.
    """
    with pa.memory_map(str(path)) as file:
        table = pa.ipc.open_file(file).read_all()
    table = table.select(
        [name for name in table.column_names if columns is None or name in columns]
    )
    table = table.slice(start, None if stop is None else stop - start)
    if table.num_rows == 0:
        return table.schema.empty_table()
    return pa.table([pa.concat_arrays(column.chunks) for column in table.columns], table.schema)


def stack(tables: Sequence[pa.Table]) -> pa.Table:
    """One table of all; a column that some of them lack is null there."""
    return pa.concat_tables(tables, promote_options="permissive")
