"""The optimize stage over partitions."""

from collections.abc import Sequence
from functools import partial

from pipeline.core.settings import Settings
from pipeline.optimize import optimize
from pipeline.runner.folder import SIDE_TABLES
from pipeline.runner.partition import Partition
from pipeline.runner.unmatched import unmatched_rows
from pipeline.runner.work import Work
from pipeline.runner.workers import thread_count


def optimize_partitions(work: Work, parts: Sequence[Partition]) -> None:
    work.workers.map("Optimizing levels", partial(_optimize, work.settings), parts)


def _optimize(settings: Settings, part: Partition) -> None:
    fits = part.table("fits")
    tables = {name: part.table(name) for name in SIDE_TABLES if name in part.spilled}
    plan = optimize(
        fits,
        settings,
        **tables,
        unpinned=part.optional("unpinned_fits"),
        previous=part.optional("previous"),
        threads=thread_count(),
    )
    for name, table in vars(plan).items():
        if table is not None:
            part.store(name, table)
    if tables:
        part.store("unmatched", unmatched_rows(tables, fits))
