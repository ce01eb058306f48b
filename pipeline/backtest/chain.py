"""A backtest from start to end. Until it has succeeded, the folder stays as it was."""

import operator
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial, reduce
from importlib.metadata import version
from pathlib import Path

from pipeline.backtest.files import rows_of, write_items, write_totals
from pipeline.backtest.methods import LABELS, RECOMMENDED
from pipeline.backtest.refitting import load_current, refit, schedule_for
from pipeline.backtest.remarks import against_run, blank_days_notes, comparison_notes
from pipeline.backtest.schedule import Schedule
from pipeline.backtest.tasks import Outcome, replay_levels
from pipeline.backtest.totals import by_method, by_period
from pipeline.core.errors import TwinstockError
from pipeline.core.settings import Settings
from pipeline.runner import Execution, SideTables, amend
from pipeline.runner.draft import drafting
from pipeline.runner.exports import find_exports, read_exports
from pipeline.runner.folder import Record, read_record
from pipeline.runner.side_tables import load_tables
from pipeline.runner.work import Work

# A line is worked on at every refit, and its item's levels are kept for each.
_LINE_WEIGHT = 4


@dataclass(frozen=True)
class Request:
    """What a backtest takes besides a run's input. Days that are not given follow the history."""

    warm_up: int | None = None
    every: int | None = None
    current: Path | None = None


def backtest(
    exports: Sequence[str | Path],
    out: Path,
    settings: Settings,
    tables: SideTables,
    execution: Execution,
    request: Request,
) -> Record:
    """Add a backtest to `out`, in place of an earlier one. Returns what backtest.json holds."""
    found, record = find_exports(exports), {}

    def write(folder: Path) -> None:
        # The stages get a draft of their own, which is thrown away, so they cannot touch the run.
        with (
            drafting(folder / "refits") as draft,
            closing(execution.start(draft.scratch)) as workers,
        ):
            work = Work(draft, workers, settings)
            if tables.stock is not None:
                work.notes.append("--stock is not used: today's stock says nothing of the past.")
            load_tables(work, replace(tables, stock=None, previous=None))
            if request.current is not None:
                load_current(work, request.current)
            read_exports(work, found)
            parts = work.partitions("lines", _LINE_WEIGHT) if work.spilled["lines"] else []
            schedule = schedule_for(work, parts, request.warm_up, request.every)
            refit(work, parts, schedule)
            replaying = partial(replay_levels, schedule, settings)
            record.update(
                _conclude(work, schedule, workers.map("Replaying", replaying, parts), folder)
            )
            write_items(folder, workers, parts, schedule)

    rescued = amend(out, "backtest", write)
    return record | {"notes": record["notes"] + rescued}


def _conclude(work: Work, schedule: Schedule, outcomes: Sequence[Outcome], folder: Path) -> Record:
    scores = {
        method: reduce(operator.add, parts)
        for method in LABELS
        if (parts := [one.scores[method] for one in outcomes if method in one.scores])
    }
    if not scores:
        raise TwinstockError(
            "No item had a recommendation at any refit, so there is nothing to replay. "
            "twinstock run gives the cause for each item in its flags and problem columns."
        )
    methods, periods = by_method(scores, schedule), by_period(scores, schedule)
    scored = scores[RECOMMENDED].periods["units"].sum() / sum(one.units for one in outcomes)
    seen = set().union(*(one.seen for one in outcomes))
    notes = comparison_notes(rows_of(methods), seen)
    given = work.record | {"settings": work.settings.model_dump(mode="json")}
    record = {
        "version": version("twinstock"),
        "start": schedule.start.isoformat(),
        "end": schedule.end.isoformat(),
        "days": schedule.days,
        "warm_up_days": schedule.warm_up,
        "every_days": schedule.every,
        "refits": [day.isoformat() for day in schedule.refits],
        "items": scores[RECOMMENDED].items.count,
        "unscored_unit_share": round(1 - float(scored), 9) + 0.0,
        "warnings": work.warnings + against_run(given, read_record(folder)),
        "notes": [*notes, *blank_days_notes(work.settings, schedule), *work.notes],
        "methods": rows_of(methods),
        "periods": rows_of(periods),
        **given,
    }
    write_totals(folder, record, methods, periods)
    return record
