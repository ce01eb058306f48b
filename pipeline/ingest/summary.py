"""What ingest recognised and did, in figures and in words."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from pipeline.core.settings import Settings
from pipeline.core.words import counted
from pipeline.ingest.cautions import cautions
from pipeline.ingest.deciding import Decision, decide
from pipeline.ingest.reading.report import FileReport
from pipeline.ingest.reasons import UNPRICED
from pipeline.ingest.reconciling.codes import MERGED_CODES, location_spellings
from pipeline.ingest.reconciling.ledger import Tally
from pipeline.ingest.reconciling.units import CONVERTED

_NAMED = (
    "time", "time_of_day", "sku", "item_name", "quantity", "quantity_in", "unit", "location",
    "order_id", "document", "customer", "type", "direction", "status", "cancelled", "description",
    "unit_price",
)  # fmt: skip
_MOST_KINDS = 3


@dataclass(frozen=True)
class Summary:
    """`excluded` counts rows by reason. `files` says how each file was read."""

    rows_read: int
    rows_used: int
    rows_excluded: int
    demands: int
    items: int
    converted_rows: int
    unpriced_rows: int
    merged_codes: int
    merged_locations: int
    merged_examples: list[str]
    excluded: dict[str, int]
    files: list[dict[str, Any]]
    warnings: list[str]

    def lines(self) -> list[str]:
        """Layouts, columns, formats and exclusions, in a few lines however many the files."""
        kinds: dict[tuple[str, str], list[dict[str, Any]]] = {}
        for file in self.files:
            columns = ", ".join(f"{name} = {header}" for name, header in file["columns"].items())
            kinds.setdefault((file["layout"], columns), []).append(file)
        lines = []
        for (layout, columns), files in list(kinds.items())[:_MOST_KINDS]:
            formats = ", ".join(dict.fromkeys(one for file in files for one in _formats(file)))
            lines += [f"Layout: {layout} ({counted(len(files), 'file')}); {formats}"]
            lines += [f"Columns: {columns}"]
        if len(kinds) > _MOST_KINDS:
            lines.append(f"Other layouts: {len(kinds) - _MOST_KINDS}, listed in run.json")
        if self.converted_rows:
            lines.append(f"Units: {counted(self.converted_rows, 'row')} converted")
        if 0 < self.unpriced_rows < self.rows_used / 2:
            lines.append(
                f"Unpriced: {counted(self.unpriced_rows, 'row')} with a price of 0 counted as "
                "demand. If such rows are stock corrections, set ingest.exclude_unpriced = true."
            )
        if self.merged_examples:
            merged = (self.merged_codes, "code"), (self.merged_locations, "location")
            what = " and ".join(counted(*pair) for pair in merged if pair[0])
            lines.append(f"Merged by letter case: {what}, such as {self.merged_examples[0]}")
        if self.excluded:
            lines.append(
                "Excluded: " + ", ".join(f"{n:,} {why}" for why, n in self.excluded.items())
            )
        return list(map(printable, lines))

    def describe(self) -> dict[str, Any]:
        return asdict(self) | {"recognised": self.lines()}


def summarise(
    tallies: Iterable[Tally], reports: Sequence[FileReport], settings: Settings
) -> Summary:
    """Add up the partitions."""
    total, decisions = Tally(), decide(reports, settings.ingest)
    for tally in tallies:
        total.add(tally)
    sites = location_spellings([one.locations for one in reports if settings.ingest.merge_case])
    merged_sites = [f"{text!r} with {best!r}" for text, best in sorted(sites.items())[:5]]
    return Summary(
        rows_read=sum(report.rows for report in reports),
        rows_used=total.used_by_file.total(),
        rows_excluded=total.excluded.total(),
        demands=total.counts["demands"],
        items=total.counts["items"],
        converted_rows=total.counts[CONVERTED],
        unpriced_rows=total.counts[UNPRICED],
        merged_codes=total.counts[MERGED_CODES],
        merged_locations=len(sites),
        merged_examples=total.examples.get(MERGED_CODES, []) + merged_sites,
        excluded=dict(sorted(total.excluded.items(), key=lambda pair: (-pair[1], pair[0]))),
        files=[file_facts(one, total.used_by_file) for one in decisions.files],
        warnings=list(map(printable, cautions(total, decisions))),
    )


def file_facts(decision: Decision, used: Counter[int]) -> dict[str, Any]:
    report, dates = decision.report, decision.dates
    numbers = next(
        (one for one in (decision.quantities, decision.prices) if one and one.matters), None
    )
    return {
        "name": report.name,
        "rows": report.rows,
        "rows_used": used[report.number],
        "layout": report.layout,
        "columns": {name: report.columns[name] for name in _NAMED if name in report.columns},
        "form": report.form,
        "sheets": report.sheets,
        "encoding": report.encoding,
        "date_order": ("mdy" if dates.second else "dmy") if dates.matters else None,
        "decimal": ("," if numbers.second else ".") if numbers else None,
        "issue_sign": "negative" if decision.signs.negative else "positive",
    }


def _formats(file: dict[str, Any]) -> list[str]:
    words = (
        file["form"],
        file["encoding"],
        file["sheets"] and "sheet " + " and ".join(file["sheets"][:3]),
        {"dmy": "day first", "mdy": "month first"}.get(file["date_order"]),
        {".": "decimal point", ",": "decimal comma"}.get(file["decimal"]),
        file["rows"] and f"issues {file['issue_sign']}",
    )
    return [word for word in words if word]


def printable(text: str) -> str:
    return "".join(one if one.isprintable() else repr(one)[1:-1] for one in text)
