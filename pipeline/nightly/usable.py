"""The lines that tonight's plan is made from."""

from dataclasses import dataclass, field, replace

from pipeline.core.errors import TwinstockError
from pipeline.ingest import DoubtError, check_reports
from pipeline.nightly.history import History
from pipeline.nightly.index import Export
from pipeline.nightly.versions import Remark, remainder
from pipeline.runner import StoredLines


@dataclass
class Usable:
    lines: list[StoredLines] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def usable_lines(history: History, established: set[str]) -> Usable:
    """`established` has the hashes of the exports that the last plan was made from."""
    usable = Usable()
    exports = _beyond_doubt(history, established, usable.warnings)
    reports = list(history.reports(exports))
    later: dict[str, Export] = {}  # by name, the next version that has any rows
    names = set()
    for export in reversed(exports):
        stored = history.lines[export.sha256]
        has_rows = any(one.report.rows for one in stored)
        if export.name in later and history.settings.nightly.compare_versions:
            stored, remarks = remainder(history, export, later[export.name], reports)
            usable.remarks += remarks
        usable.lines += (
            [_with_id(one, export) for one in stored] if export.name in names else stored
        )
        names.add(export.name)
        if has_rows:
            later[export.name] = export
    usable.lines.sort(key=lambda one: one.report.name)
    return usable


def _with_id(stored: StoredLines, export: Export) -> StoredLines:
    name = f"{stored.report.name} ({export.id})"
    return replace(stored, report=stored.report.model_copy(update={"name": name}))


def _beyond_doubt(history: History, established: set[str], warnings: list[str]) -> list[Export]:
    """A new file that can be read in two ways waits for a setting, or for a file that tells."""
    exports = history.index.in_use
    if not exports:
        raise TwinstockError("The history is empty. Put an export that can be read in the inbox.")
    while True:
        try:
            check_reports(list(history.reports(exports)), history.settings)
            return exports
        except DoubtError as doubt:
            waiting = _to_blame(history, exports, established, set(doubt.numbers))
            exports = [export for export in exports if export not in waiting]
            if not waiting or not exports:
                raise
            names = ", ".join(f"{one.name} (id {one.id})" for one in waiting)
            warnings.append(f"Kept, but not used until this is settled: {names}. {doubt}")


def _to_blame(
    history: History, exports: list[Export], established: set[str], doubted: set[int]
) -> list[Export]:
    """The new files in doubt, or else the new ones that have cast doubt on older ones."""
    families = {one.family for one in history.reports(exports) if one.number in doubted}
    new = [(one, list(history.reports([one]))) for one in exports if one.sha256 not in established]
    own = [one for one, reports in new if any(report.number in doubted for report in reports)]
    return own or [one for one, reports in new if any(r.family in families for r in reports)]
