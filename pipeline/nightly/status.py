"""The workspace's own run.json: how the last attempt went. `latest` only ever shows a success."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime

from pipeline.core.errors import TwinstockError
from pipeline.nightly.disk import store_json
from pipeline.nightly.index import FORMAT
from pipeline.nightly.workspace import Workspace
from pipeline.runner.folder import Record


def now() -> datetime:
    return datetime.now().astimezone().replace(microsecond=0)


@contextmanager
def attempt(workspace: Workspace) -> Iterator[Record]:
    """A record whose outcome the block fills in. One left at "running" tells of a killed run."""
    record: Record = {
        "format_version": FORMAT,
        "status": "running",
        "started": now().isoformat(),
        "finished": None,
        "run": None,
        "warnings": [],
        "error": None,
    }
    try:
        store_json(workspace.status_file, record)
        yield record
    except BaseException as error:
        known = isinstance(error, TwinstockError | OSError)
        record |= {"status": "failed", "error": str(error) if known else repr(error)}
        try:
            store_json(workspace.status_file, record | {"finished": now().isoformat()})
        except OSError:
            with suppress(OSError):  # With no room for the truth, last night's "ok" must go.
                workspace.status_file.unlink()
        raise
    store_json(workspace.status_file, record | {"finished": now().isoformat()})
