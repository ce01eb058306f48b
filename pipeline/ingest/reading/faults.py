"""How many rows of a file may be unreadable."""

from collections.abc import Mapping

from pipeline.core.settings.ingest import IngestSettings
from pipeline.ingest import reasons
from pipeline.ingest.containers.sheet import UnreadableError
from pipeline.ingest.reading.report import FileReport

_MENDS = {
    reasons.NO_DATE: "Check the dates, or give --date-order or --column time=HEADER. Where a "
    'blank date means the one above, set ingest.fill_down = ["time"]',
    reasons.NO_QUANTITY: "Check the quantities, or give --decimal or --column quantity=HEADER",
    reasons.BROKEN: "Put quotes around cells that hold the separator, or set ingest.delimiter",
    reasons.NO_CODE: "Name the column with --column sku=HEADER. Where a blank code means the one "
    'above, set ingest.fill_down = ["sku"]',
}
_FEW = 2  # rows that even a short file may lose, unless the share was set
_UNCODED_SHARE = 1 / 3  # freight and fee lines often have no code


def check_readable(report: FileReport, faults: Mapping[str, int], settings: IngestSettings) -> None:
    limit = settings.max_unreadable_share
    unreadable = {word: count for word, count in faults.items() if word != reasons.NO_CODE}
    count, uncoded = sum(unreadable.values()), faults.get(reasons.NO_CODE, 0)
    default = "max_unreadable_share" not in settings.model_dump(exclude_defaults=True)
    few = default and count <= _FEW and count <= report.rows / 4
    if count > limit * report.rows and not few:
        raise _refusal(report, max(unreadable, key=unreadable.__getitem__), count, limit)
    limit = max(limit, _UNCODED_SHARE)
    if uncoded > max(limit * report.rows, _FEW):
        raise _refusal(report, reasons.NO_CODE, uncoded, limit)


def _refusal(report: FileReport, word: str, count: int, limit: float) -> UnreadableError:
    example = f", first at {report.examples[word]}" if word in report.examples else ""
    return UnreadableError(
        f"{count:,} of its {report.rows:,} rows cannot be read ({word}{example}), and the limit "
        f"is {limit:.0%}. {_MENDS[word]}. To go on without them, raise "
        "ingest.max_unreadable_share."
    )
