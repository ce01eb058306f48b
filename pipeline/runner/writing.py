"""Write the stages' files into the draft, and the plan's totals into the record."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path

from pipeline.runner.folder import SIDE_TABLES, Record
from pipeline.runner.outputs import output_files, write_output
from pipeline.runner.partition import Partition
from pipeline.runner.totals import plan_totals
from pipeline.runner.unmatched import describe_unmatched, unmatched_totals
from pipeline.runner.work import Work
from pipeline.runner.workbook import write_workbook

_PLAN_FILES = "recommendations.parquet", "orders.parquet", "changes.parquet"


def write_results(work: Work, parts: Sequence[Partition], stages: Collection[str]) -> None:
    folder, tables = work.draft.folder, work.record["tables"]
    files = output_files(stages, tables)

    def pieces(name: str) -> list[Path]:
        return [part.path(Path(name).stem) for part in parts]

    writers = {name: partial(write_output, folder / name, pieces(name)) for name in files}
    jobs: list[Callable[[], Record | None]] = []
    if "optimize" in stages:
        first = [writers.pop(name) for name in _PLAN_FILES if name in files]
        idle = pieces("unmatched") if tables.keys() & SIDE_TABLES else []
        jobs.append(partial(_finish_plan, folder, first, idle))
    jobs += writers.values()
    totals = work.workers.run("Writing the results", jobs)[0]
    if totals is not None:
        warnings, notes = describe_unmatched(totals["unmatched"], tables)
        warnings += _short_horizon(work, totals["median_lead_time"])
        work.record["optimize"] = totals | {"warnings": warnings, "notes": notes}
    for name, stage in files.items():
        work.draft.claim(stage, [name])
    work.draft.claim("optimize")


def _finish_plan(folder: Path, writers: Sequence[Callable[[], None]], idle: list[Path]) -> Record:
    """Write the plan's Parquet files, and then what is made from them."""
    for write in writers:
        write()
    write_workbook(folder)
    return plan_totals(folder) | {"unmatched": unmatched_totals(idle) if idle else {}}


def _short_horizon(work: Work, lead_time: float) -> list[str]:
    """Fits from a separate stage that was not told the lead time may look too little ahead."""
    days = work.record.get("separate", {}).get("catalogue", {}).get("horizon_days", lead_time)
    if "separate" in work.timings or work.settings.separate.horizon_days or lead_time <= days:
        return []
    return [
        f"The rates were fitted to predict {days} days ahead, and the usual lead time is "
        f"{lead_time:g} days. Run twinstock separate, which now knows it, and then optimize again."
    ]
