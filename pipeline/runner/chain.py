"""Run the stages in turn into a folder. Until all have succeeded, the folder stays as it was."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from pipeline.core.settings import Settings
from pipeline.runner.draft import drafting
from pipeline.runner.earlier import carry_over, spill_earlier
from pipeline.runner.exports import StoredLines, find_exports, read_exports
from pipeline.runner.folder import STAGES, Record, RunFolder
from pipeline.runner.ingesting import ingest_partitions
from pipeline.runner.optimizing import optimize_partitions
from pipeline.runner.outputs import output_files
from pipeline.runner.partition import Partition
from pipeline.runner.record import finished_record
from pipeline.runner.request import Execution, SideTables
from pipeline.runner.separating import separate_partitions
from pipeline.runner.side_tables import load_tables
from pipeline.runner.work import Work
from pipeline.runner.writing import write_results

Report = Callable[[Path], object]

_STEPS = {
    "ingest": ingest_partitions,
    "separate": separate_partitions,
    "optimize": optimize_partitions,
}


def run(
    exports: Sequence[str | Path] | Sequence[StoredLines],
    out: Path,
    settings: Settings,
    tables: SideTables | None = None,
    execution: Execution | None = None,
    *,
    report: Report | None = None,
    last: str = "optimize",
) -> RunFolder:
    """Run the stages up to `last`. `report` adds its files to the folder before that is shown."""
    stages, tables = STAGES[: STAGES.index(last) + 1], tables or SideTables()
    found = find_exports(exports)
    with _working(out, lambda _: settings, execution) as work:
        work.draft.protect([*(one.path for one in found if one.path), *tables.given().values()])
        work.draft.make_room(output_files(stages, tables.given()))
        with work.timing("read"):
            load_tables(work, tables)
            read_exports(work, found)
            parts = work.partitions("lines") if work.spilled["lines"] else []
        return _finish(work, parts, stages, report)


def resume(
    stage: str,
    out: Path,
    settings_over: Callable[[Record], Settings],
    tables: SideTables | None = None,
    execution: Execution | None = None,
) -> RunFolder:
    """Run a later stage on the files in `out`, and remove what was made from its old results.

    `settings_over` is given the settings that the folder records, and returns those to use.
    """
    with _working(out, settings_over, execution) as work:
        with work.timing("read"):
            stages = carry_over(work, stage, tables or SideTables())
            parts = spill_earlier(work, stages[0])
        return _finish(work, parts, stages, None)


@contextmanager
def _working(
    out: Path, settings_over: Callable[[Record], Settings], execution: Execution | None
) -> Iterator[Work]:
    with drafting(out) as draft:
        settings = settings_over(draft.earlier.get("settings", {}))
        with closing((execution or Execution()).start(draft.scratch)) as workers:
            yield Work(draft, workers, settings)


def _finish(
    work: Work, parts: Sequence[Partition], stages: Sequence[str], report: Report | None
) -> RunFolder:
    for stage in stages:
        with work.timing(stage):
            _STEPS[stage](work, parts)
            for block in work.spilled.pop("lines", []):  # Only ingest, the first, reads them.
                block.path.unlink()
    with work.timing("write"):
        write_results(work, parts, stages)
    work.workers.close()
    draft = work.draft
    if report is not None:
        with work.timing("report"):
            work.workers.progress("Writing the report", 0, 1)
            draft.write_record(finished_record(work, stages, len(parts)))
            report(draft.folder)
            draft.claim("report")
    work.notes += draft.rescue_edits()
    if "backtest" in draft.dropped():
        work.notes.append("The folder's backtest was of the earlier run, and has been removed.")
    return RunFolder(draft.out, draft.commit(finished_record(work, stages, len(parts))))
