"""Write files so that a failure or a kill leaves either the old content or the new."""

import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def replacing(path: Path, *, durable: bool = True) -> Iterator[Path]:
    """A name to write to, which takes the place of `path` in one step if the block ends well.

    `durable` waits for the disk, so that the content also outlives a power cut.
    """
    draft = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield draft
        if durable:
            _flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.rename(target)


class Swap:
    """Exchange several files of a folder, all or none. One process at a time may use it.

    New files are written under `staged`. A journal lists the exchange before the first file
    moves, and deleting it is the step that commits. While it exists, `clear` moves all back.
    """

    def __init__(self, folder: Path, work: Path) -> None:
        self.folder, self.work = folder, work
        self.staged = work / "new"
        self._retired = work / "old"
        self._journal = work / "journal.json"

    def commit(self, old: Sequence[str], new: Sequence[str]) -> None:
        """Take the `old` files out and then put the `new` ones in, each in the order given."""
        for name in new:
            _flush(self.staged / name)
        with replacing(self._journal) as draft:
            draft.write_text(json.dumps({"old": list(old), "new": list(new)}))
        for name in old:
            _move(self.folder / name, self._retired / name)
        for name in new:
            _move(self.staged / name, self.folder / name)
        self._journal.unlink()

    def clear(self) -> None:
        """Undo an unfinished exchange, be it ours or a dead process's, and delete the work."""
        if self._journal.exists():
            listed = json.loads(self._journal.read_text())
            for name in reversed(listed["new"]):
                if not (self.staged / name).exists() and (self.folder / name).exists():
                    _move(self.folder / name, self.staged / name)
            for name in reversed(listed["old"]):
                if (self._retired / name).exists():
                    _move(self._retired / name, self.folder / name)
            self._journal.unlink()
        shutil.rmtree(self.work, ignore_errors=True)
