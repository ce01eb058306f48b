"""Read exports, or lines that were parsed earlier, into blocks that are sorted by partition."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from pipeline.core.settings import Settings
from pipeline.ingest import FileReport, Source, check_reports, find_sources, read_lines
from pipeline.runner.spill import Block, spill, spill_stored
from pipeline.runner.work import Work

# Several files of this size in all take longer to parse than processes take to start.
_BYTES_FOR_PROCESSES = 200 << 20


@dataclass(frozen=True)
class StoredLines:
    """A Parquet file of what `read_lines` gave for an export, its report and the export's hash."""

    path: Path
    report: FileReport
    sha256: str


Export = Source | StoredLines


def find_exports(given: Sequence[str | Path] | Sequence[StoredLines]) -> list[Export]:
    stored: list[Export] = [one for one in given if isinstance(one, StoredLines)]
    return stored or [*find_sources([one for one in given if not isinstance(one, StoredLines)])]


def read_exports(work: Work, exports: Sequence[Export]) -> None:
    """Spill the lines of all exports, and note what they are."""
    sources = [one for one in exports if isinstance(one, Source)]
    archives = {one.path or one.name: one for one in sources}  # A zip's members share a file.
    work.workers.large |= sum(one.size for one in archives.values()) > _BYTES_FOR_PROCESSES and (
        len(sources) > 1
    )
    jobs: list[Callable[[], Any]] = [
        partial(_read, one, number, work.settings, work.draft.scratch / f"lines{number}")
        for number, one in enumerate(exports)
    ]
    jobs += [partial(_digest, one) for one in archives.values()]
    results = work.workers.run("Reading the exports", jobs)
    digests = dict(zip(archives, results[len(exports) :], strict=True))
    blocks: Iterable[list[Block]]
    blocks, reports = zip(*results[: len(exports)], strict=True)
    work.reports = list(reports)
    check_reports(work.reports, work.settings)
    work.spilled["lines"] = [block for found in blocks for block in found]
    work.record["inputs"] = [
        {
            "file": report.name,
            "rows": report.rows,
            "sha256": digests[one.path or one.name] if isinstance(one, Source) else one.sha256,
        }
        for one, report in zip(exports, work.reports, strict=True)
    ]


def _read(
    export: Export, number: int, settings: Settings, stem: Path
) -> tuple[list[Block], FileReport]:
    if isinstance(export, StoredLines):
        return spill_stored(export.path, stem), export.report
    stream = read_lines(export, settings, number)
    return spill(stream, stem), stream.report


def _digest(source: Source) -> str:
    digest = hashlib.sha256()
    with source.open() as stream:
        while chunk := stream.read(1 << 20):
            digest.update(chunk)
    return digest.hexdigest()
