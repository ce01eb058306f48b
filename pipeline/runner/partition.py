"""One partition's tables, as the tasks see them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from pipeline.core.lists import to_frame, to_table
from pipeline.runner.merge import BY_ITEM, write_sorted
from pipeline.runner.parts import read_part, stack
from pipeline.runner.spill import Slice


@dataclass(frozen=True)
class Partition:
    """A set of codes. Its tables are slices of what was spilled, or files that tasks stored."""

    stem: Path
    spilled: Mapping[str, Sequence[Slice]]

    def path(self, name: str) -> Path:
        return self.stem.with_name(f"{self.stem.name}-{name}")

    def arrow(self, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        pieces = self.spilled.get(name, [(self.path(name), 0, None)])
        return stack([read_part(*piece, columns) for piece in pieces])

    def table(self, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        return to_frame(self.arrow(name, columns))

    def optional(self, name: str) -> pd.DataFrame | None:
        return self.table(name) if name in self.spilled or self.path(name).exists() else None

    def store(self, name: str, table: pd.DataFrame | pa.Table, by: Sequence[str] = BY_ITEM) -> None:
        write_sorted(
            to_table(table) if isinstance(table, pd.DataFrame) else table, self.path(name), by
        )
