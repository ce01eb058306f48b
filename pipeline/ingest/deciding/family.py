"""Files with the same header come from one system, so what one proves holds for the others."""

from collections import defaultdict
from collections.abc import Sequence

from pipeline.ingest.deciding.choice import proven
from pipeline.ingest.reading.report import FileReport


class Family:
    def __init__(self, reports: Sequence[FileReport]) -> None:
        self._ways: dict[tuple[str, str, str | None], set[bool | None]] = defaultdict(set)
        for report in reports:
            self._ways[_key("dates", report)].add(proven(report.dates))
            numbers = report.quantities, report.prices, report.amounts
            self._ways[_key("numbers", report)].update(map(proven, numbers))

    def way(self, what: str, report: FileReport) -> bool | None:
        """The way in which files saved like this one write dates or numbers, if they agree."""
        ways = self._ways[_key(what, report)] - {None}
        return ways.pop() if len(ways) == 1 else None


def _key(what: str, report: FileReport) -> tuple[str, str, str | None]:
    return what, report.form, report.delimiter
