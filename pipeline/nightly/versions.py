"""What is left of a file's lines once a later version of the file has come."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.core.arrays import Bools
from pipeline.core.words import counted
from pipeline.ingest import LINES, FileReport, line_times
from pipeline.nightly.history import History
from pipeline.nightly.index import Export
from pipeline.nightly.lines import fingerprint, write_lines
from pipeline.nightly.restating import outline, restate
from pipeline.runner import StoredLines

_BATCH_ROWS = 1 << 18


@dataclass(frozen=True)
class Remark:
    """A finding about the export with this hash."""

    sha256: str
    text: str
    is_warning: bool


def remainder(
    history: History, old: Export, new: Export, reports: Sequence[FileReport]
) -> tuple[list[StoredLines], list[Remark]]:
    """The lines of `old` that `new` leaves standing. `reports` are those of all files in use.

    It is stored, so a rolling export costs a night its new rows and not all its versions.
    """
    before, after = history.lines[old.sha256], history.lines[new.sha256]
    numbers = [one.report.number for one in before]
    basis = fingerprint(history.key(new), numbers, history.settings.ingest.model_dump(mode="json"))
    key = f"{history.key(old)}-{basis}"
    if (found := history.cache.get(key)) is None:
        outlines = (_outline(history, stored, reports) for stored in (before, after))
        rows = restate(*outlines)
        counts = {name: int(mask.sum()) for name, mask in rows._asdict().items()}
        stays = ~(rows.repeated | rows.corrected | rows.deleted)
        left = list(_filtered(before, stays, history.workspace.spare()))
        found = history.cache.put(key, left, **counts), counts
    return found[0], list(_remarks(old, new, found[1]))


def _tables(path: Path) -> Iterator[pa.Table]:
    with pq.ParquetFile(path, pre_buffer=False) as file:
        yield from (pa.Table.from_batches([batch]) for batch in file.iter_batches(_BATCH_ROWS))


def _outline(
    history: History, stored: Sequence[StoredLines], reports: Sequence[FileReport]
) -> pd.DataFrame:
    parts = [
        outline(table, line_times(table, reports, history.settings))
        for one in stored
        for table in _tables(one.path)
    ]
    empty = LINES.empty_table()
    return pd.concat(parts or [outline(empty, empty["time"].combine_chunks())], ignore_index=True)


def _filtered(stored: Sequence[StoredLines], stays: Bools, folder: Path) -> Iterator[StoredLines]:
    folder.mkdir()
    ends = np.cumsum([pq.read_metadata(one.path).num_rows for one in stored])
    for one, own in zip(stored, np.split(stays, ends[:-1]), strict=True):
        write_lines(_rows(one.path, own), folder / one.path.name)
        dropped = int((~own).sum())
        counts = {"rows": one.report.rows - dropped, "dropped": dropped}
        yield replace(one, path=folder / one.path.name, report=one.report.model_copy(update=counts))


def _rows(path: Path, wanted: Bools) -> Iterator[pa.Table]:
    for table in _tables(path):
        yield table.filter(wanted[: len(table)])
        wanted = wanted[len(table) :]


def _remarks(old: Export, new: Export, counts: dict[str, int]) -> Iterator[Remark]:
    def rows(what: str) -> str:
        return f"{counted(counts[what], 'row')} of its earlier version"

    if counts["corrected"]:
        yield Remark(new.sha256, f"{new.name} corrects {rows('corrected')}.", False)
    if counts["deleted"]:
        text = f"{new.name} no longer has {rows('deleted')}, now taken as deleted."
        yield Remark(new.sha256, f"{text} If it is at fault: --withdraw {new.id}", True)
    if counts["unexplained"]:
        text = f"{new.name} lacks {rows('unexplained')} on dates that it covers."
        mend = f"Both versions count. If the earlier one was wrong: --withdraw {old.id}"
        yield Remark(new.sha256, f"{text} {mend}", True)
