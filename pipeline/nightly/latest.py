"""Make `latest` show another run: in one step with a symbolic link, or else in two renames."""

import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from pipeline.nightly.disk import flush_folder, move
from pipeline.nightly.workspace import Workspace


def show(workspace: Workspace, run: Path) -> None:
    new, latest = workspace.spare(), workspace.latest
    _stand_in(run, new, run.relative_to(workspace.root))
    try:
        new.replace(latest)
    except OSError:
        # Nothing replaces a real folder, and Windows replaces no link to one. Between the two
        # renames there is no `latest`, but never a part of one.
        old = workspace.spare()
        move(latest, old)
        try:
            move(new, latest)
        except BaseException:
            move(old, latest)
            raise
    flush_folder(workspace.root)


def _stand_in(run: Path, new: Path, relative: Path) -> None:
    """The best kind of link that the system grants; on a drive without any, a copy."""
    with suppress(OSError, NotImplementedError):
        new.symlink_to(relative, target_is_directory=True)
        return
    if sys.platform == "win32":
        import _winapi

        with suppress(OSError):  # Unlike a symbolic link, a junction takes no privilege.
            _winapi.CreateJunction(str(run.absolute()), str(new))
            return
    shutil.copytree(run, new, copy_function=_copy_to_disk)


def _copy_to_disk(source: str, target: str) -> None:
    with Path(source).open("rb") as old, Path(target).open("wb") as new:
        shutil.copyfileobj(old, new)
        new.flush()
        os.fsync(new.fileno())
