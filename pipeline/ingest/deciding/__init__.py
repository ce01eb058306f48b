"""Between the phases: settle each file's formats, from the reports of all files.

The outcome depends on the set of reports and on the settings, never on the order of the files.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.core.errors import TwinstockError
from pipeline.core.settings import Settings
from pipeline.core.settings.ingest import IngestSettings
from pipeline.ingest import reasons
from pipeline.ingest.containers import naming
from pipeline.ingest.deciding.choice import Choice, DoubtError
from pipeline.ingest.deciding.dates import date_choice
from pipeline.ingest.deciding.decimals import decimal_choices
from pipeline.ingest.deciding.family import Family
from pipeline.ingest.deciding.signs import Signs, family_signs
from pipeline.ingest.deciding.strays import plausible_days
from pipeline.ingest.reading.faults import check_readable
from pipeline.ingest.reading.report import FileReport, add_counts
from pipeline.ingest.reading.schema import FORMAT_VERSION


@dataclass(frozen=True)
class Decision:
    report: FileReport
    dates: Choice
    quantities: Choice
    prices: Choice | None  # None where they stay ambiguous
    signs: Signs

    @property
    def days(self) -> dict[int, int]:
        return self.report.days_alt if self.dates.second else self.report.days

    @property
    def unreadable(self) -> dict[str, int]:
        faults = dict(self.report.unreadable)
        lost = {reasons.NO_DATE: self.dates.lost, reasons.NO_QUANTITY: self.quantities.lost}
        add_counts(faults, {word: count for word, count in lost.items() if count})
        return faults


@dataclass(frozen=True)
class Decisions:
    files: list[Decision]  # by name
    days: range  # those that are not stray


def decide(reports: Sequence[FileReport], settings: IngestSettings) -> Decisions:
    if len({report.number for report in reports}) < len(reports):
        raise ValueError("Each file's report needs a number of its own.")
    ordered = sorted(reports, key=lambda report: (report.name, report.number))
    members = defaultdict(list)
    for report in ordered:
        if report.format_version > FORMAT_VERSION:
            raise TwinstockError(f"{report.name} was stored by a newer Twinstock. Upgrade it.")
        members[report.family].append(report)
    families = {key: Family(group) for key, group in members.items()}
    signs = {key: family_signs(group, settings) for key, group in members.items()}
    files, doubts = [], []
    for report in ordered:
        family = families[report.family]
        try:
            dates = date_choice(report, family, settings)
            numbers = decimal_choices(report, family, settings)
        except DoubtError as doubt:
            doubts.append(doubt)
            continue
        files.append(Decision(report, dates, *numbers, signs[report.family]))
        if dates.lost or numbers[0].lost:
            try:
                with naming(report.name):
                    check_readable(report, files[-1].unreadable, settings)
            except TwinstockError as error:
                doubts.append(DoubtError(str(error), [report.number]))
    if doubts:
        raise DoubtError(str(doubts[0]), [number for one in doubts for number in one.numbers])
    days: Counter[int] = Counter()
    for decision in files:
        days.update(decision.days)
    return Decisions(files, plausible_days(days, settings.stray_gap_days))


def check_reports(reports: Sequence[FileReport], settings: Settings) -> None:
    """Raise DoubtError if a file's dates, numbers or signs cannot be settled."""
    decide(reports, settings.ingest)
