"""The exports' own bytes, kept so that any later settings or release can parse them again."""

import shutil
from pathlib import Path

import pyarrow as pa

from pipeline.core.errors import TwinstockError
from pipeline.core.files import sha256
from pipeline.nightly.disk import storing
from pipeline.nightly.index import Export
from pipeline.nightly.workspace import Workspace

_CHUNK = 1 << 20


def original(workspace: Workspace, export: Export) -> Path:
    return workspace.originals / f"{export.sha256}.zst"


def keep(workspace: Workspace, export: Export, copy: Path) -> None:
    with (
        storing(original(workspace, export)) as draft,
        copy.open("rb") as source,
        pa.output_stream(draft, compression="zstd") as target,
    ):
        shutil.copyfileobj(source, target, _CHUNK)


def unpack(workspace: Workspace, export: Export) -> Path:
    """A copy of the export for this run's use, checked against its hash."""
    copy, packed = workspace.spare(), original(workspace, export)
    with copy.open("wb") as target:
        try:
            with pa.input_stream(packed, compression="zstd") as source:
                shutil.copyfileobj(source, target, _CHUNK)
        except OSError as error:
            if error.errno and packed.exists():  # the system's fault, not the file's
                raise
    if sha256(copy) != export.sha256:
        raise TwinstockError(
            f"The history's copy of {export.name} is missing or damaged: {packed}. Restore it "
            f"from a backup, or go on without it: --withdraw {export.id}"
        )
    return copy
