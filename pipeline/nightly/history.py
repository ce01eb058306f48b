"""The exports in use, each with its lines under tonight's settings."""

from collections.abc import Iterator
from pathlib import Path

from pipeline.core.errors import TwinstockError
from pipeline.core.settings import Settings
from pipeline.ingest import FileReport, reading_key
from pipeline.nightly.index import Export, Index
from pipeline.nightly.lines import Cache, fingerprint, parse
from pipeline.nightly.originals import unpack
from pipeline.nightly.workspace import Workspace
from pipeline.runner import Progress, StoredLines


class History:
    def __init__(self, workspace: Workspace, index: Index, settings: Settings) -> None:
        self.workspace, self.index, self.settings = workspace, index, settings
        self.cache = Cache(workspace)
        self.lines: dict[str, list[StoredLines]] = {}  # by the export's hash
        self._numbers: set[int] = set()  # Ingest tells files apart by a number in their lines.

    def load(self, progress: Progress) -> None:
        """Find the lines of all exports in use, and parse again those that have none."""
        for export in self.index.in_use:
            stored, _ = self.cache.get(self.key(export)) or ([], {})
            numbers = {one.report.number for one in stored}
            if numbers and numbers.isdisjoint(self._numbers):
                self.lines[export.sha256] = stored
                self._numbers |= numbers
        stale = [export for export in self.index.in_use if export.sha256 not in self.lines]
        for done, export in enumerate(stale):
            progress("Parsing the history again", done, len(stale))
            copy = unpack(self.workspace, export)
            try:
                self.store(export, self.parse(export, copy))
            except TwinstockError as error:
                # To go on without it would take a slip in the settings for a fall in demand.
                raise TwinstockError(
                    f"{error}\nThat file is in the history, and was read under other settings. "
                    f"Put those back, or go on without it: --withdraw {export.id}"
                ) from None
            copy.unlink()

    def key(self, export: Export) -> str:
        return f"{export.sha256[:16]}-{fingerprint(reading_key(self.settings))}"

    def parse(self, export: Export, copy: Path) -> list[StoredLines]:
        number = max(self._numbers, default=-1) + 1
        stored = parse(export, copy, self.settings, number, self.workspace.spare())
        self._numbers |= {one.report.number for one in stored}
        return stored

    def store(self, export: Export, stored: list[StoredLines]) -> None:
        self.lines[export.sha256] = self.cache.put(self.key(export), stored)

    def reports(self, exports: list[Export]) -> Iterator[FileReport]:
        return (one.report for export in exports for one in self.lines[export.sha256])
