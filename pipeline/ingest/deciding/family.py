"""Files with the same header come from one system, so what one proves holds for the others."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from pipeline.ingest.deciding.choice import proven
from pipeline.ingest.reading.report import FileReport
from pipeline.ingest.values.days import day_of

_SHORT = re.compile(r"'\d\d[-/.]\d\d[-/.]\d\d\b")


class Family:
    def __init__(self, reports: Sequence[FileReport]) -> None:
        self._ways: dict[tuple[str, str, str | None], set[bool | None]] = defaultdict(set)
        for report in reports:
            self._ways[_key("dates", report)].add(proven(report.dates))
            numbers = report.quantities, report.prices, report.amounts
            self._ways[_key("numbers", report)].update(map(proven, numbers))
        short = [one for one in reports if _SHORT.search(" ".join(one.dates.examples.values()))]
        self.may_be_year_first = _closer_year_first({day for one in short for day in one.days})

    def way(self, what: str, report: FileReport) -> bool | None:
        """The way in which files saved like this one write dates or numbers, if they agree."""
        ways = self._ways[_key(what, report)] - {None}
        return ways.pop() if len(ways) == 1 else None


def _key(what: str, report: FileReport) -> tuple[str, str, str | None]:
    return what, report.form, report.delimiter


def _closer_year_first(numbers: set[int]) -> bool:
    """25-03-04, 25-03-05 and so on are days of one month, not one day of many years."""
    try:
        others = [date(2000 + day.day, day.month, day.year % 100) for day in map(day_of, numbers)]
    except ValueError:
        return False
    return bool(numbers) and (max(others) - min(others)).days < (max(numbers) - min(numbers)) / 2
