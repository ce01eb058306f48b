"""Run the stages on the history, against the night before.

A night is a plan's as-of date. Every run of one night starts from the same earlier run, so a
repeat with a fresher stock table or a late file still lists the whole night's orders and changes.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from pipeline.core.csv_file import write_csv
from pipeline.core.lists import to_frame, to_table
from pipeline.core.settings import Settings
from pipeline.nightly.request import Request
from pipeline.nightly.runs import named, section
from pipeline.nightly.workspace import Workspace
from pipeline.optimize.changes import changes
from pipeline.runner import RunFolder, StoredLines, amend, run


def plan(
    workspace: Workspace,
    lines: Sequence[StoredLines],
    settings: Settings,
    request: Request,
    last: RunFolder | None,
) -> tuple[RunFolder, RunFolder | None]:
    """A draft of tonight's run, and the run that it was compared with."""

    def against(previous: RunFolder | None) -> RunFolder:
        tables = replace(request.tables, previous=previous.path if previous else None)
        return run(lines, workspace.spare(), settings, tables, request.execution)

    if last is None:
        draft = against(None)
        amend(draft.path, "nightly", _no_changes)
        return RunFolder.open(draft.path), None

    # The date is known only once the demand is. Guess it, and run again in the rare other case.
    earlier = named(workspace, section(last).get("previous")) or last
    if settings.as_of:
        repeat = settings.as_of.isoformat() == last.record["as_of"]
    else:
        repeat = {one.sha256 for one in lines} == inputs_of(last)
    guess = earlier if repeat else last
    draft = against(guess)
    previous = earlier if draft.record["as_of"] == last.record["as_of"] else last
    return (draft if previous is guess else against(previous)), previous


def inputs_of(run: RunFolder | None) -> set[str]:
    return {entry["sha256"] for entry in run.record["inputs"]} if run else set()


def _no_changes(folder: Path) -> None:
    """A script that reads the changes each morning finds their columns on the first as well."""
    with pq.ParquetFile(folder / "recommendations.parquet") as file:
        item = file.read_row_group(0).slice(0, 1)
    none = to_table(changes(to_frame(item), to_frame(item), np.array([0]), "best"))
    write_csv([none], folder / "changes.csv")
    pq.write_table(none, folder / "changes.parquet")
