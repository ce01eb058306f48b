"""Parsed lines as Parquet. They are a cache: what is stale, damaged or gone is made again."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.core.files import sha256
from pipeline.core.settings import Settings
from pipeline.ingest import LINES, FileReport, conformed, find_sources, read_lines
from pipeline.nightly.disk import move
from pipeline.nightly.index import Export
from pipeline.nightly.workspace import Workspace
from pipeline.runner import StoredLines

_LISTING = "files.json"


def fingerprint(*parts: object) -> str:
    """A short name for these JSON values, under this release."""
    text = json.dumps([version("twinstock"), *parts], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def write_lines(tables: Iterable[pa.Table], path: Path) -> None:
    with pq.ParquetWriter(path, LINES, compression="zstd") as writer:
        for table in tables:
            writer.write_table(conformed(table))


def parse(
    export: Export, copy: Path, settings: Settings, number: int, folder: Path
) -> list[StoredLines]:
    """Write an export's lines to `folder`: a file for each table in it, numbered from `number`."""
    folder.mkdir()
    stored = []
    for place, source in enumerate(find_sources([copy])):
        name = export.name if source.member is None else f"{export.name}/{source.member}"
        stream = read_lines(replace(source, name=name), settings, number + place)
        path = folder / f"{place}.parquet"
        write_lines(stream, path)
        stored.append(StoredLines(path, stream.report, export.sha256))
    return stored


class Cache:
    """A folder for each key. Hashes vouch for its files, so they need not wait for the disk."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._used: set[str] = set()

    def get(self, key: str) -> tuple[list[StoredLines], dict[str, int]] | None:
        folder = self._workspace.lines / key
        try:
            listing = json.loads((folder / _LISTING).read_bytes())
            if listing.pop("check") != fingerprint(listing):
                return None
            stored = []
            for entry in listing["files"]:
                path, report = folder / entry["name"], FileReport.model_validate(entry["report"])
                if sha256(path) != entry["sha256"]:
                    return None
                stored.append(StoredLines(path.absolute(), report, entry["export"]))
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None
        self._used.add(key)
        return stored, listing["counts"]

    def put(self, key: str, stored: list[StoredLines], **counts: int) -> list[StoredLines]:
        """Take in the folder that holds these files."""
        draft, folder = stored[0].path.parent, self._workspace.lines / key
        files = [
            {
                "name": one.path.name,
                "sha256": sha256(one.path),
                "export": one.sha256,
                "report": one.report.model_dump(mode="json"),
            }
            for one in stored
        ]
        listing = {"files": files, "counts": counts}
        (draft / _LISTING).write_text(json.dumps(listing | {"check": fingerprint(listing)}))
        folder.parent.mkdir(parents=True, exist_ok=True)
        if folder.exists():
            move(folder, self._workspace.spare())
        move(draft, folder)
        self._used.add(key)
        return [replace(one, path=(folder / one.path.name).absolute()) for one in stored]

    def unused(self) -> list[Path]:
        """What this run has had no use for, such as the parses under earlier settings."""
        return [path for path in self._workspace.lines.glob("*-*") if path.name not in self._used]
