"""A choice between the two ways to read a column."""

from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.core.errors import TwinstockError
from pipeline.ingest.reading.report import Evidence, FileReport

_SLIPS = 0.1  # a larger share of cells that fit only the other way is a mixed column


class DoubtError(TwinstockError):
    """Files that cannot be understood without a setting, or without more files like them."""

    def __init__(self, message: str, numbers: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.numbers = list(numbers)


@dataclass(frozen=True)
class Choice:
    second: bool = False  # month first, or a decimal comma
    matters: bool = False
    lost: int = 0  # cells that can be read only in the other way
    warning: str = ""

    @classmethod
    def of(cls, evidence: Evidence, second: bool, warning: str = "") -> "Choice":
        matters = bool(evidence.first or evidence.second or evidence.open)
        return cls(second, matters, evidence.first if second else evidence.second, warning)


def proven(evidence: Evidence) -> bool | None:
    """Whether the cells show the second way to be right; None if they show neither clearly."""
    fewer, more = sorted((evidence.first, evidence.second))
    return evidence.second > evidence.first if fewer <= _SLIPS * more and more else None


def own_way(report: FileReport, evidence: Evidence, what: str, mend: str) -> bool | None:
    """As `proven`, but a column that holds both ways is refused if that leaves cells in doubt."""
    way = proven(evidence)
    if way is None and evidence.first and evidence.open:
        raise doubt(
            report,
            f"its {what} are written in two ways ({evidence.examples['first']}; "
            f"{evidence.examples['second']}). Export it again, or say which is right with {mend}.",
        )
    return evidence.second > evidence.first if way is None and evidence.first else way


def given_way(report: FileReport, evidence: Evidence, second: bool, option: str) -> Choice:
    """The way that a setting gives, unless the file shows it to be wrong."""
    if proven(evidence) == (not second):
        example = evidence.examples["first" if second else "second"]
        raise doubt(report, f"{example} does not fit {option}. Change that, or leave it out.")
    return Choice.of(evidence, second)


def doubt(report: FileReport, message: str) -> DoubtError:
    return DoubtError(f"{report.name}: {message}", [report.number])
