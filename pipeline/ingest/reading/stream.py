"""Read one export, a block at a time."""

import hashlib
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.core.settings import Settings
from pipeline.ingest import reasons
from pipeline.ingest.containers import naming, open_sheets
from pipeline.ingest.containers.sheet import Block, UnreadableError, check_cells
from pipeline.ingest.layouts.layout import Layout
from pipeline.ingest.layouts.names import header_key
from pipeline.ingest.layouts.recognition import find_layouts, header_score
from pipeline.ingest.reading.counting import count_block
from pipeline.ingest.reading.faults import check_readable
from pipeline.ingest.reading.fields import Fields
from pipeline.ingest.reading.headings import Headings
from pipeline.ingest.reading.line_table import line_table
from pipeline.ingest.reading.meaning import give_meanings
from pipeline.ingest.reading.report import FileReport
from pipeline.ingest.reading.structure import find_structure
from pipeline.ingest.sources import Source
from pipeline.ingest.values.dates import add_clock
from pipeline.ingest.values.numbers import read_numbers

_FROM_PROFILE = {
    "issue_sign", "date_order", "decimal", "fixed_decimals", "pair_transfers",
    "reversal_keeps_order", "reversed_by",
}  # fmt: skip


class LineStream:
    """A file's lines, as Arrow tables. `report` is complete once they have all been taken."""

    def __init__(self, source: Source | pd.DataFrame, settings: Settings, number: int) -> None:
        self._source, self._settings = source, settings.ingest
        name = source.name if isinstance(source, Source) else "DataFrame"
        self.report = FileReport(number=number, name=name)

    def __iter__(self) -> Iterator[pa.Table]:
        settings, name = self._settings, self.report.name
        with naming(name):
            score = header_score(settings)
            layouts = find_layouts(open_sheets(self._source, settings, score), settings, score)
            self.report = _opening_report(self.report.number, name, layouts)
            for layout in layouts:
                yield from self._sheet_lines(layout)
            check_readable(self.report, self.report.unreadable, settings)

    def _sheet_lines(self, layout: Layout) -> Iterator[pa.Table]:
        sheet, report, headings = layout.sheet, self.report, Headings(layout)
        context, last_is_bad = layout.heading_above(), False
        for new in sheet.blocks(layout.header_row, layout.columns.wanted):
            check_cells(new, self._settings)
            block = context.followed_by(new) if context else new
            lines, in_force, last_is_bad = self._lines(block, len(new.rows), layout, headings)
            context = block.take(np.array(in_force)) if in_force else None
            if len(lines):
                yield lines
        if sheet.cut_off or (sheet.open_ended and last_is_bad):
            raise UnreadableError(
                "its last row is incomplete, so it may not have been copied to its end. "
                "Copy or export it again, or remove that row."
            )
        report.encoding, report.open_ended = sheet.encoding, sheet.open_ended
        if sheet.guessed_encoding:
            report.warnings += sheet.guessed_encoding.warnings
        if headings.qualified:
            report.warnings.append(
                f"items such as {min(headings.qualified)!r} stand under several headings, and "
                "were kept apart as HEADING:ITEM. Add the SKU column to the report."
            )

    def _lines(
        self, block: Block, new: int, layout: Layout, headings: Headings
    ) -> tuple[pa.Table, list[int], bool]:
        """The last `new` rows as lines, the rows still in force, and whether the last is bad."""
        fields = Fields.of(block, layout, self._settings.date_order)
        structure = find_structure(fields, layout, headings, self._settings.fill_down)
        verdicts, at = structure.verdicts, layout.columns.at
        if fields.clock is not None:
            fields.time = add_clock(fields.time, fields.clock)
        give_meanings(fields, layout.profile, verdicts)
        rows = ~verdicts.are(reasons.BLANK)
        rows[: len(rows) - new] = False
        prices = read_numbers(block.columns[at["unit_price"]]) if "unit_price" in at else None
        count_block(self.report, fields, layout, verdicts, rows, prices)
        lines = line_table(self.report.number, fields, layout, verdicts, rows, prices)
        return lines, structure.in_force, bool(verdicts.are(*reasons.UNREADABLE)[-1])


def read_lines(source: Source | pd.DataFrame, settings: Settings, number: int = 0) -> LineStream:
    """Start on one export. `number` tells its lines and its report from those of other files."""
    return LineStream(source, settings, number)


def _opening_report(number: int, name: str, layouts: list[Layout]) -> FileReport:
    first = layouts[0]
    columns, header = first.columns, sorted(set(map(header_key, first.columns.header)) - {""})
    labels = {role: columns.label(index) for role, index in columns.at.items()}
    labels |= dict.fromkeys(first.heading_columns or ["sku"] * first.grouped, "group headings")
    if first.grouped and "sku" in columns.at:
        labels["sku"] = columns.label(columns.at["sku"])
    return FileReport(
        number=number,
        name=name,
        form=first.sheet.form,
        sheets=[layout.sheet.name for layout in layouts if layout.sheet.name],
        delimiter=first.sheet.delimiter,
        layout=first.profile.name,
        family=hashlib.sha256(" ".join([first.profile.name, *header]).encode()).hexdigest()[:12],
        columns=labels,
        signed_by_columns=bool({"direction", "quantity_in"} & columns.at.keys()),
        in_base_unit=columns.in_base_unit,
        warnings=columns.warnings,
        **first.profile.model_dump(include=_FROM_PROFILE),
    )
