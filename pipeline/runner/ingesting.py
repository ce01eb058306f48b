"""The ingest stage over partitions: the lines of each become demand and excluded rows."""

from collections.abc import Sequence
from functools import partial

from pipeline.core.errors import TwinstockError
from pipeline.core.settings import Settings
from pipeline.ingest import FileReport, Tally, reconcile, summarise
from pipeline.runner.merge import BY_ROW
from pipeline.runner.partition import Partition
from pipeline.runner.work import Work


def ingest_partitions(work: Work, parts: Sequence[Partition]) -> None:
    task = partial(_reconcile, work.reports, work.settings)
    summary = summarise(
        work.workers.map("Finding the demand", task, parts), work.reports, work.settings
    )
    if not summary.demands:
        found = "\n".join(f"  {line}" for line in summary.lines())
        raise TwinstockError(
            f"No row of the export is demand. Check the export, --as-of and the [ingest] "
            f"settings.\n{found}"
        )
    section = summary.describe()
    work.record |= {key: section.pop(key) for key in ("rows_read", "rows_used", "rows_excluded")}
    work.record["ingest"] = section | {"as_of": work.settings.model_dump(mode="json")["as_of"]}


def _reconcile(reports: Sequence[FileReport], settings: Settings, part: Partition) -> Tally:
    found = reconcile(part.arrow("lines"), reports, settings)
    part.store("demand", found.demand)
    part.store("excluded", found.excluded, BY_ROW)
    return found.tally
