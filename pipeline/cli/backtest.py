"""`twinstock backtest`: how the recommendation would have done, beside the usual rules."""

from pathlib import Path
from typing import Any

import click

from pipeline.cli import options as shared
from pipeline.cli.progress import showing_progress, warn


@click.command()
@shared.files_argument
@shared.out_option
@click.option(
    "--current", type=shared.PATH, metavar="FILE", help="Today's min and max by item, to compare."
)
@click.option(
    "--warm-up",
    type=click.IntRange(min=7),
    metavar="DAYS",
    help="History before the first refit.  [default: about a third]",
)
@click.option(
    "--every",
    type=click.IntRange(min=1),
    metavar="DAYS",
    help="Between refits.  [default: 28, or to suit the history and the lead time]",
)
@shared.run_options
def command(files: tuple[str, ...], out: Path, **options: Any) -> None:
    """Refit at past dates, replay the later demand, and compare with the usual rules.

    Give it the files and options of your run. A run in DIR is kept, and its report gains the
    backtest.

    \b
      twinstock backtest orders.csv --lead-time 7 --current minmax.xlsx --out out
    """
    settings = shared.settings_from(options)

    from pipeline.backtest import Request, backtest
    from pipeline.cli.backtest_summary import show_backtest
    from pipeline.cli.summary import show_rows
    from pipeline.runner import RunFolder, amend

    request = Request(options["warm_up"], options["every"], options["current"])
    with showing_progress() as progress:
        tables, execution = shared.tables_from(options), shared.execution_from(options, progress)
        record = backtest(files, out, settings, tables, execution, request)
    show_backtest(record, out)
    if options["no_report"]:
        return
    if not RunFolder.open(out).has("recommendations"):
        warn(
            [f"There is no report, as {out} holds no run. For one, use twinstock run first."],
            "Note",
        )
    elif report := shared.report_from(options):
        warn(amend(out, "report", report), "Note")
        show_rows([("Report", str(out / "report" / "index.html"))])
