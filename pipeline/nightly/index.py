"""workspace.json: the format's version, and the exports that make up the history."""

import json
import os
from pathlib import Path, PurePath

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from pipeline.core.errors import TwinstockError
from pipeline.nightly.disk import store_json

FORMAT = 1
ID_LENGTH = 8


class Export(BaseModel, extra="allow"):
    """One content of a file. `name` is its path within the inbox when it was first seen."""

    name: str
    sha256: str = Field(pattern="^[0-9a-f]{64}$")
    size: int
    arrived: AwareDatetime
    withdrawn: AwareDatetime | None = None

    @property
    def id(self) -> str:
        return self.sha256[:ID_LENGTH]


class Index(BaseModel, extra="allow"):
    """`exports` are in the order of their arrival, and no two have the same content."""

    format_version: int
    exports: list[Export]

    @classmethod
    def read(cls, path: Path) -> "Index":
        try:
            content = json.loads(path.read_bytes())
            if (found := content["format_version"]) > FORMAT:
                raise TwinstockError(
                    f"The workspace {path.parent} has format {found}, and this Twinstock reads "
                    f"up to format {FORMAT}. A newer Twinstock wrote it: upgrade, or use another "
                    "--workspace. Nothing was changed."
                )
            return cls.model_validate(content)
        except (ValueError, KeyError, TypeError, ValidationError):
            raise TwinstockError(
                f"{path} is damaged. Restore it from a backup, or use another --workspace. "
                "Nothing was changed."
            ) from None

    def write(self, path: Path) -> None:
        store_json(path, self.model_dump(mode="json"))

    @property
    def in_use(self) -> list[Export]:
        return [export for export in self.exports if export.withdrawn is None]

    def with_content(self, sha256: str) -> Export | None:
        return next((export for export in self.exports if export.sha256 == sha256), None)


def export_name(relative: PurePath) -> str:
    """A path as text that is the same on every system, and that JSON can hold."""
    return os.fsencode(relative.as_posix()).decode(errors="backslashreplace")
