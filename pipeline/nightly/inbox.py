"""Look at the inbox, and copy files out of it. Nothing here writes to it."""

import shutil
import time
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from pipeline.core.errors import TwinstockError
from pipeline.core.files import sha256
from pipeline.ingest import exports_in
from pipeline.nightly.index import Export, export_name
from pipeline.nightly.status import now
from pipeline.nightly.workspace import Workspace


@dataclass(frozen=True)
class Delivery:
    """A file in the inbox, as it was when first looked at."""

    path: Path
    export: Export
    changed: float

    def copy(self, workspace: Workspace) -> Path:
        """Only a copy is parsed and kept, as the file itself may change at any time."""
        copy = workspace.spare()
        try:
            source = self.path.open("rb")
        except OSError as error:
            raise TwinstockError(_unreadable(self.export.name, error)) from None
        with source, copy.open("wb") as target:
            shutil.copyfileobj(source, target, 1 << 20)
        if sha256(copy) != self.export.sha256:
            raise TwinstockError(
                f"{self.export.name} is still being written. The next run will look at it again."
            )
        return copy


def _unreadable(name: str, error: OSError) -> str:
    return f"{name} cannot be read: {error.strerror}. Check its permissions and who has it open."


def look(
    inbox: Path, workspace: Workspace, ignore: Collection[str], others: Iterable[Path]
) -> tuple[list[Delivery], list[str]]:
    """The files, oldest first, and a warning for each that cannot be read.

    `others` are the run's side tables, which are often delivered with the exports.
    """
    if not inbox.is_dir():
        raise TwinstockError(f"The inbox {inbox} is not a folder. Check its path and its drive.")
    skipped = {path.resolve() for path in others}
    found, warnings = [], []
    for path in exports_in(inbox):
        name, place = export_name(path.relative_to(inbox)), path.resolve()
        ignored = any(fnmatch(text, pattern) for pattern in ignore for text in (name, path.name))
        if ignored or place in skipped or place.is_relative_to(workspace.root.resolve()):
            continue
        try:
            about = path.stat()
            export = Export(name=name, sha256=sha256(path), size=about.st_size, arrived=now())
            found.append(Delivery(path, export, about.st_mtime))
        except OSError as error:
            warnings.append(_unreadable(name, error))
    return sorted(found, key=lambda one: (one.changed, one.export.name)), warnings


def let_settle(deliveries: Iterable[Delivery], seconds: float) -> None:
    """Wait until the newest file has had this long to show whether it is still growing."""
    age = time.time() - max((one.changed for one in deliveries), default=0)
    time.sleep(min(max(seconds - age, 0), seconds))
