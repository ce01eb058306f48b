"""One night: take the inbox in, plan if anything has changed, and show the result."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path

from pipeline.core.errors import TwinstockError
from pipeline.core.files import sha256
from pipeline.core.settings import Settings
from pipeline.nightly import health, runs
from pipeline.nightly.disk import move
from pipeline.nightly.history import History
from pipeline.nightly.intake import Intake, take_in
from pipeline.nightly.lines import fingerprint
from pipeline.nightly.planning import inputs_of, plan
from pipeline.nightly.record import finish
from pipeline.nightly.request import Request
from pipeline.nightly.status import attempt, now
from pipeline.nightly.usable import usable_lines
from pipeline.nightly.workspace import Workspace
from pipeline.runner import RunFolder, SideTables
from pipeline.runner.folder import Record


@dataclass(frozen=True)
class Night:
    """`run` is what `latest` shows. It is `repeated` if it was there already."""

    run: RunFolder
    settings: Settings
    intake: Intake
    repeated: bool
    notes: list[str]


def nightly(request: Request) -> Night:
    workspace = Workspace(request.workspace)
    if request.inbox.resolve() == workspace.root.resolve():
        raise TwinstockError("The inbox is never written to, so give another --workspace.")
    with workspace.locked() as index, attempt(workspace) as status, workspace.working():
        last = runs.last_shown(workspace)
        request, settings = _in_full(request, last)
        history = History(workspace, index, settings)
        intake = take_in(history, request)
        status["warnings"] = intake.warnings
        try:
            run = _up_to_date(history, request, intake, last)
        except TwinstockError as error:
            raise TwinstockError("\n".join([str(error), *intake.clues(last is None)])) from None
        about = runs.section(run)
        notes = runs.prune(workspace, settings.nightly.keep_runs, (about["run"], about["previous"]))
        for path in history.cache.unused():
            with suppress(OSError):
                move(path, workspace.spare())
        status |= {key: run.record[key] for key in ("status", "warnings")} | {"run": about["run"]}
    return Night(replace(run, path=workspace.latest), settings, intake, run is last, notes)


def _in_full(request: Request, last: RunFolder | None) -> tuple[Request, Settings]:
    """A mend of the history is typed by hand, and must not plan anew with default costs."""
    if last is None or not (request.withdraw or request.accept):
        return request, request.settings_over({})
    tables = {name: Path(path) for name, path in runs.section(last).get("tables", {}).items()}
    request = replace(request, tables=SideTables(**tables | request.tables.given()))
    return request, request.settings_over(last.record["settings"])


def _up_to_date(
    history: History, request: Request, intake: Intake, last: RunFolder | None
) -> RunFolder:
    workspace, settings, started = history.workspace, history.settings, now()
    usable = usable_lines(history, inputs_of(last))
    tables = request.tables.given()
    inputs = fingerprint(
        [(one.sha256, one.report.name, one.report.rows) for one in usable.lines],
        {name: sha256(path) if path.is_file() else str(started) for name, path in tables.items()},
        settings.model_dump(mode="json", exclude={"nightly"}),
    )

    def alerts(run: RunFolder, began: datetime) -> list[str]:
        stock = health.stock_warnings(request.tables.stock, started)
        return [*intake.warnings, *usable.warnings, *_feed(run, settings, began, started), *stock]

    before = runs.section(last)
    began = datetime.fromisoformat(before["began"]) if before else started
    same = before.get("inputs") == inputs
    if last and same and _is_whole(last, request) and before["alerts"] == alerts(last, began):
        return last

    draft, previous = plan(workspace, usable.lines, settings, request, last)
    if last and last.record["as_of"] != draft.record["as_of"]:
        began = started
    about: Record = {
        "run": runs.next_name(workspace, draft.record["as_of"]),
        "previous": runs.name_of(previous) if previous else None,
        "began": began.isoformat(),
        "loaded": intake.loaded,
        "refused": intake.refused,
        "withdrawn": intake.withdrawn,
        "tables": {name: str(path.absolute()) for name, path in tables.items()},
        "inputs": inputs,
        "alerts": alerts(draft, began),
    }
    finished = finish(draft, about, previous, usable.remarks, request)
    runs.publish(workspace, finished.path, about["run"])
    return finished


def _feed(run: RunFolder, settings: Settings, began: datetime, started: datetime) -> Iterator[str]:
    busy, as_of = health.recent_days(run.file("demand")), date.fromisoformat(run.record["as_of"])
    nights = 0 if settings.as_of else health.nights_between(began, started)
    yield from health.feed_warnings(busy, as_of, nights, settings.nightly.feed_every_days)
    yield from health.future_warnings(busy[-1], started.date())


def _is_whole(run: RunFolder, request: Request) -> bool:
    files = run.record["files"]
    reported = request.report is None or any(one["stage"] == "report" for one in files.values())
    return reported and all((run.path / name).is_file() for name in files)
