"""Steps on disk that outlive a power cut as well as a kill."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipeline.core.files import replacing

# On Windows a virus scanner or an indexer may hold a new file for a moment.
_PAUSES = (0.1, 0.5, 1, 2, 4) if os.name == "nt" else ()


def flush_folder(folder: Path) -> None:
    """Wait until the folder's list of names is on disk, where the system offers that."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


@contextmanager
def storing(path: Path) -> Iterator[Path]:
    """As `replacing`, and the name is on disk before any later step refers to it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        yield draft
    flush_folder(path.parent)


def store_json(path: Path, content: object) -> None:
    with storing(path) as draft:
        draft.write_text(json.dumps(content, indent=2) + "\n")


def move(source: Path, target: Path) -> None:
    """Rename, trying again for a few seconds where another program is in the way."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            source.rename(target)
            return
        time.sleep(pause)
    source.rename(target)
