"""Day first or month first."""

import re
from datetime import date
from pathlib import PurePath

from pipeline.core.settings.ingest import IngestSettings
from pipeline.ingest.deciding.choice import Choice, doubt, given_way, own_way
from pipeline.ingest.deciding.family import Family
from pipeline.ingest.reading.report import FileReport
from pipeline.ingest.values.days import day_of, number_of

_MEND = "--date-order dmy or --date-order mdy (ingest.date_order)"
_POINTED = re.compile(r"'\d\d?\. ?\d\d?\. ?\d{4}")  # no country puts the month first there
_SOON = 3  # days from a file's last line to the date in its name


def date_choice(report: FileReport, family: Family, settings: IngestSettings) -> Choice:
    evidence = report.dates
    if settings.date_order in ("dmy", "mdy"):
        option = f"--date-order {settings.date_order} (ingest.date_order)"
        return given_way(report, evidence, settings.date_order == "mdy", option)
    if family.may_be_year_first and evidence.examples and settings.date_order is None:
        raise doubt(
            report,
            f"its dates could start with the year ({min(evidence.examples.values())}). "
            "Give --date-order ymd, dmy or mdy (ingest.date_order).",
        )
    way = own_way(report, evidence, "dates", _MEND)
    if way is not None:
        _check_not_swapped(report, way)
    if way is not None or not evidence.open:
        return Choice.of(evidence, bool(way))
    for way in family.way("dates", report), _by_name(report):
        if way is not None:
            return Choice.of(evidence, way)
    example = evidence.examples["open"]
    pointed = _POINTED.search(example)
    if usual := "dmy" if pointed else report.date_order:
        first = "month" if usual == "mdy" else "day"
        warning = (
            f"its dates were read {first} first, as is usual ({example}). If not, give {_MEND}."
        )
        return Choice.of(evidence, usual == "mdy", warning)
    raise doubt(report, f"its dates could be day first or month first ({example}). Give {_MEND}.")


def _by_name(report: FileReport) -> bool | None:
    """A file such as sales_2025-03-04.csv, whose lines are all of the few days up to then."""
    found = re.search(r"(?<!\d)(20\d\d)[-_]?(\d\d)[-_]?(\d\d)", PurePath(report.name).name)
    try:
        named = number_of(date(*map(int, found.groups()))) if found else None
    except ValueError:
        return None
    if named is None:
        return None
    first, second = (
        0 <= named - max(days) <= _SOON and named - min(days) < 14
        for days in (report.days, report.days_alt)
    )
    return second if first != second else None


def _check_not_swapped(report: FileReport, second: bool) -> None:
    """A spreadsheet that expects the other order turns every date that it can into a wrong one,
    and leaves the rest as text. Then only days after the 12th are still text."""
    evidence = report.dates
    if evidence.open:
        return
    days = {day_of(day): n for day, n in (report.days_alt if second else report.days).items()}
    late = sum(count for day, count in days.items() if day.day > 12)
    early = [day for day in days if day.day <= 12 and day.day != day.month]
    if len(early) > 1 and late == max(evidence.first, evidence.second):
        example = evidence.examples["second" if second else "first"]
        raise doubt(
            report,
            f"only its dates after the 12th are text ({example}), so a spreadsheet may have "
            f"swapped day and month in the others. Export it again; or, if they are right, give "
            f"{_MEND}.",
        )
