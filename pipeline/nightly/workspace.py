"""The workspace's folders, and sole use of them. docs/workspace.md describes the format."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from pipeline.core.errors import TwinstockError
from pipeline.nightly.index import FORMAT, Index


class Workspace:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.index_file = root / "workspace.json"
        self.status_file = root / "run.json"
        self.originals = root / "history" / "exports"
        self.lines = root / "history" / "lines"
        self.runs = root / "runs"
        self.latest = root / "latest"
        # Named anew each time, as a killed run's workers may go on writing for a moment.
        self.work = root / ".work" / uuid.uuid4().hex

    def index(self) -> Index:
        """The index as it is on disk; an empty one for a folder that can become a workspace."""
        if self.root.exists() and not self.root.is_dir():
            raise TwinstockError(f"{self.root} is a file. Give a folder as --workspace.")
        ours = self.status_file, self.originals.parent, self.runs, self.latest, self.work.parent
        taken = [path for path in ours if os.path.lexists(path)]
        if self.index_file.exists():  # It is the first to be written, so look for it last.
            return Index.read(self.index_file)
        if taken:
            raise TwinstockError(
                f"{self.root} holds {taken[0].name} but no {self.index_file.name}, so it is not "
                "a workspace. Give a new folder as --workspace, or restore that file."
            )
        return Index(format_version=FORMAT, exports=[])

    def spare(self) -> Path:
        """A free name that is gone when the run ends, or when the next one starts."""
        return self.work / uuid.uuid4().hex

    @contextmanager
    def locked(self) -> Iterator[Index]:
        """Sole use of the workspace. The system frees the lock when its process dies."""
        self.index()
        self.root.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.root / ".lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise TwinstockError(
                f"Another run is using the workspace {self.root}, so this one did nothing. "
                "Try again when it has finished."
            ) from None
        try:
            index = self.index()
            if not self.index_file.exists():
                index.write(self.index_file)
            self._clear()
            yield index
        finally:
            lock.release()

    @contextmanager
    def working(self) -> Iterator[None]:
        self.work.mkdir(parents=True)
        try:
            yield
        finally:
            self._clear()

    def _clear(self) -> None:
        """Delete what was never finished, by this run or by a dead one."""
        shutil.rmtree(self.work.parent, ignore_errors=True)
        for folder in self.root, self.originals, self.lines:
            for draft in folder.glob("." + "[0-9a-f]" * 32 + ".*"):
                draft.unlink()
