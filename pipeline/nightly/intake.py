"""Bring the inbox's new files into the history. Writing the index is the step that commits."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pipeline.core.errors import TwinstockError
from pipeline.nightly.choosing import choose
from pipeline.nightly.history import History
from pipeline.nightly.inbox import Delivery, let_settle, look
from pipeline.nightly.index import Export, Index
from pipeline.nightly.originals import keep
from pipeline.nightly.request import Request
from pipeline.nightly.status import now
from pipeline.nightly.wholeness import check_whole
from pipeline.runner import StoredLines

_MOST_CLUES = 5


@dataclass
class Intake:
    """What became of the inbox's files tonight."""

    loaded: list[str] = field(default_factory=list)
    withdrawn: list[str] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def refuse(self, export: Export, error: TwinstockError) -> None:
        self.refused.append(export.name)
        self.warnings.append(f"{export.name} (id {export.id}) was not loaded. {error}")

    def clues(self, first_night: bool) -> list[str]:
        """What to add to the message of a failure that tonight's files may have caused."""
        clues = self.warnings[:_MOST_CLUES]
        if self.loaded and not first_night:
            clues.append(
                f"Tonight's files are in the history: {', '.join(self.loaded[:_MOST_CLUES])}. "
                "If one is at fault, take it out with --withdraw."
            )
        return clues


def take_in(history: History, request: Request) -> Intake:
    index, settings, intake = history.index, history.settings.nightly, Intake()
    before = index.model_copy(deep=True)
    tables = request.tables.given().values()
    seen, intake.warnings = look(request.inbox, history.workspace, settings.ignore, tables)
    new: dict[str, Delivery] = {}
    for one in seen:
        if (known := index.with_content(one.export.sha256)) is None:
            new.setdefault(one.export.sha256, one)
        elif known.name == one.export.name:
            _make_newest(index, known)
    trusted = _obey(history, request, new, intake)
    history.load(request.progress)
    let_settle(new.values(), settings.settle_seconds)
    _load(history, request, list(new.values()), trusted, intake)
    if index != before:
        index.write(history.workspace.index_file)
    return intake


def _make_newest(index: Index, export: Export) -> None:
    """A file that has gone back to an earlier content is that content's again."""
    later = index.exports[index.exports.index(export) + 1 :]
    if not export.withdrawn and any(e.name == export.name and not e.withdrawn for e in later):
        index.exports.remove(export)
        index.exports.append(export)


def _obey(history: History, request: Request, new: dict[str, Delivery], intake: Intake) -> set[str]:
    """Carry out --withdraw and --accept. Returns the hashes of the new files to take on trust."""
    index, workspace = history.index, history.workspace
    exports = [*index.exports, *(one.export for one in new.values())]
    for given in request.withdraw:
        for export in choose(given, request.inbox, exports, lambda e: not e.withdrawn):
            if export.sha256 in new:  # Listed and kept, or it would be new again tomorrow.
                keep(workspace, export, new.pop(export.sha256).copy(workspace))
                index.exports.append(export)
            export.withdrawn = now()
            intake.withdrawn.append(export.name)
    trusted = set()
    for given in request.accept:
        for export in choose(given, request.inbox, exports, lambda e: _is_out(e, new)):
            trusted.add(export.sha256)
            if export.withdrawn:
                export.withdrawn = None
                intake.loaded.append(export.name)
    return trusted


def _is_out(export: Export, new: Collection[str]) -> bool:
    return export.withdrawn is not None or export.sha256 in new


def _load(
    history: History, request: Request, new: Sequence[Delivery], trusted: set[str], intake: Intake
) -> None:
    parsed: list[tuple[Export, Path, list[StoredLines]]] = []
    for done, one in enumerate(new):
        request.progress("Reading the new files", done, len(new))
        try:
            copy = one.copy(history.workspace)
            parsed.append((one.export, copy, history.parse(one.export, copy)))
        except TwinstockError as error:
            intake.refuse(one.export, error)
    feed = [*history.reports(history.index.in_use), *(s.report for *_, p in parsed for s in p)]
    for export, copy, stored in parsed:
        try:
            if export.sha256 not in trusted:
                check_whole(export, [one.report for one in stored], feed)
        except TwinstockError as error:
            intake.refuse(export, error)
            continue
        keep(history.workspace, export, copy)
        copy.unlink()
        history.store(export, stored)
        history.index.exports.append(export)
        intake.loaded.append(export.name)
