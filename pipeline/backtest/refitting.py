"""Read the input once, and run the three stages again as of each refit date."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path

import pandas as pd

from pipeline.backtest.current import read_current
from pipeline.backtest.methods import CURRENT
from pipeline.backtest.remarks import unmatched_remarks
from pipeline.backtest.schedule import LEAST_WARM_UP, Schedule, plan_refits
from pipeline.backtest.tasks import keep_levels, survey
from pipeline.core.files import sha256
from pipeline.core.lists import to_table
from pipeline.runner.ingesting import ingest_partitions
from pipeline.runner.optimizing import optimize_partitions
from pipeline.runner.partition import Partition
from pipeline.runner.separating import separate_partitions
from pipeline.runner.spill import spill
from pipeline.runner.work import Work


def load_current(work: Work, path: Path) -> None:
    rows, warnings = read_current(path, work.settings)
    work.spilled[CURRENT] = spill([to_table(rows)], work.draft.scratch / CURRENT)
    digest = sha256(path) if path.is_file() else None
    about = {"file": str(path), "rows": len(rows), "sha256": digest, "warnings": warnings}
    work.record["tables"][CURRENT] = about


def schedule_for(
    work: Work, parts: Sequence[Partition], warm_up: int | None, every: int | None
) -> Schedule:
    """Find the demand of the whole history, and from its dates those of the refits."""
    ingest_partitions(work, parts)
    extents = work.workers.map("Surveying the history", partial(survey, work.settings), parts)
    idle = {
        name: [code for extent in extents for code in extent.unmatched[name]]
        for name in extents[0].unmatched
    }
    warnings, notes = unmatched_remarks(idle, work.record["tables"])
    for section in work.record["ingest"], *work.record["tables"].values():
        work.warnings += section.get("warnings", [])
    work.warnings += warnings
    work.notes += notes

    items = pd.concat([extent.items for extent in extents if len(extent.items)])
    first, end = items["first"].min().date(), items["last"].max().date() + timedelta(1)
    # Items that come later must not move the dates.
    early = items["first"] < pd.Timestamp(first + timedelta(min(warm_up or 1e9, LEAST_WARM_UP)))
    cover = items["lead_time"][early].median() + work.settings.review_days
    return plan_refits(first, end, cover, warm_up, every)


def refit(work: Work, parts: Sequence[Partition], schedule: Schedule) -> None:
    """Leave each partition with the levels of every refit date."""
    workers, show, dates = work.workers, work.workers.progress, schedule.refits
    workers.progress = lambda label, done, total: None
    for number, day in enumerate(dates):
        show(f"Refitting at {len(dates)} dates", number, len(dates))
        then = replace(work, settings=work.settings.model_copy(update={"as_of": day}), record={})
        for stage in ingest_partitions, separate_partitions, optimize_partitions:
            stage(then, parts)
        workers.map("Keeping the levels", partial(keep_levels, day, schedule), parts)
    workers.progress = show
