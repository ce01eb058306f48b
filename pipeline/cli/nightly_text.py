"""What `twinstock nightly` prints."""

from collections.abc import Sequence

import click

from pipeline.cli.progress import printable, warn
from pipeline.cli.summary import show_summary
from pipeline.core.errors import TwinstockError
from pipeline.core.words import counted
from pipeline.nightly import Night, Workspace

_MOST_NAMED = 3


def _row(label: str, text: str) -> None:
    click.echo(click.style(f"{label:11}", bold=True) + printable(text))


def _names(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def show_night(night: Night) -> None:
    intake, record = night.intake, night.run.record
    _row("Loaded", _names(intake.loaded) or "no new file")
    for label, names in ("Refused", intake.refused), ("Withdrawn", intake.withdrawn):
        if names:
            _row(label, _names(names))
    warn(night.notes, "Note")
    show_summary(night.run)
    count, name = len(record["warnings"]), record["nightly"]["run"]
    outcome = counted(count, "warning") if count else "ok"
    shown = f"nothing has changed since run {name}" if night.repeated else f"run {name}"
    _row("Status", f"{outcome}; {shown}")


def show_history(workspace: Workspace) -> None:
    if not workspace.index_file.exists():
        raise TwinstockError(f"{workspace.root} is not a workspace. Check --workspace.")
    exports = workspace.index().exports
    click.echo(f"{'id':10}{'arrived':18}{'state':10}{'bytes':>14}  name")
    for one in exports:
        state = "withdrawn" if one.withdrawn else "in use"
        name = printable(one.name).replace("\n", "?")
        click.echo(f"{one.id:10}{one.arrived:%Y-%m-%d %H:%M}  {state:10}{one.size:14,}  {name}")
