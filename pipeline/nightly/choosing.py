"""Find the export that an operator means by --withdraw or --accept."""

from collections.abc import Callable, Sequence
from pathlib import Path, PurePath

from pipeline.core.errors import TwinstockError
from pipeline.nightly.index import ID_LENGTH, Export, export_name

_MOST_LISTED = 5


def choose(
    given: str, inbox: Path, exports: Sequence[Export], open_to: Callable[[Export], bool]
) -> list[Export]:
    """The export with this name, path or id; none if it is already as the operator wants it."""
    path, folder = Path(given).absolute(), inbox.absolute()
    names = {export_name(PurePath(given))}
    if path.is_relative_to(folder):
        names.add(export_name(path.relative_to(folder)))
    found = [export for export in exports if export.name in names]
    if not found and len(given) >= ID_LENGTH:
        found = [export for export in exports if export.sha256.startswith(given.lower())]
    if not found:
        raise TwinstockError(
            f"Neither the history nor the inbox has a file {given}. --history lists the names "
            "and ids."
        )
    found = [export for export in found if open_to(export)]
    if len(found) > 1:
        newest = (f"{one.id} ({one.arrived:%Y-%m-%d %H:%M})" for one in found[::-1][:_MOST_LISTED])
        raise TwinstockError(
            f"{given} has {len(found)} versions. Give the id of one; the newest are "
            f"{', '.join(newest)}. --history lists them all."
        )
    return found
