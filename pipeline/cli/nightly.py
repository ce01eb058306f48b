"""`twinstock nightly`: an unattended run on an inbox of exports."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pipeline.cli import options as shared
from pipeline.cli.progress import showing_progress

if TYPE_CHECKING:
    from pipeline.core.settings import Settings


@click.command()
@click.argument("inbox", type=shared.PATH)
@click.option(
    "--workspace", type=shared.PATH, metavar="DIR", required=True, help="For history and runs."
)
@shared.run_options
@click.option(
    "--keep-runs", type=click.IntRange(min=1), metavar="N", help="Runs to keep.  [default: 30]"
)
@click.option(
    "--warning-status",
    type=click.IntRange(0, 125),
    metavar="N",
    help="Exit status after warnings, such as 3.  [default: 0]",
)
@click.option(
    "--withdraw", metavar="FILE", multiple=True, help="Take a file out of the history for good."
)
@click.option(
    "--accept", metavar="FILE", multiple=True, help="Load a file withdrawn or taken as half-copied."
)
@click.option("--history", is_flag=True, help="List the history's files, and do nothing else.")
def command(inbox: Path, workspace: Path, history: bool, **options: Any) -> None:
    """Add the new exports in the folder INBOX to a history, and plan from all of it.

    DIR/latest is the newest run's folder, and DIR/run.json tells how the last attempt went.
    With --withdraw or --accept, options that are not given are those of the newest run.

    \b
      twinstock nightly inbox --workspace ws --config settings.toml --stock stock.csv
    """
    from pipeline.cli.nightly_text import show_history, show_night
    from pipeline.nightly import Request, Workspace, nightly

    if history:
        if options["withdraw"] or options["accept"]:
            raise click.UsageError("--history only lists. Use --withdraw or --accept without it.")
        show_history(Workspace(workspace))
        return
    click.echo(f"Nightly run at {datetime.now().astimezone():%Y-%m-%d %H:%M:%S %z}", err=True)
    with showing_progress() as progress:
        request = Request(
            inbox,
            workspace,
            lambda recorded: _settings(options, recorded),
            shared.tables_from(options),
            shared.execution_from(options, progress),
            shared.report_from(options),
            options["withdraw"],
            options["accept"],
        )
        night = nightly(request)
    show_night(night)
    if night.run.record["warnings"]:
        click.get_current_context().exit(night.settings.nightly.warning_status)


def _settings(options: shared.Options, recorded: shared.Options) -> "Settings":
    settings = shared.settings_from(options, recorded)
    given = {name: options[name] for name, _ in settings.nightly if options.get(name) is not None}
    return settings.model_copy(update={"nightly": settings.nightly.model_copy(update=given)})
