"""A block's cells by column name, parsed."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.ingest.containers.sheet import Block
from pipeline.ingest.layouts.layout import Layout
from pipeline.ingest.values.coded import Coded
from pipeline.ingest.values.dates import read_dates
from pipeline.ingest.values.numbers import read_numbers
from pipeline.ingest.values.readings import Readings

_NOT_TEXT = {"time", "time_of_day", "quantity", "quantity_in", "unit_price", "amount", "balance"}
_IDS = "order_id", "customer", "document", "reverses"
_PLACEHOLDER = r"(?i)^(?:[-0.?*_]*|n/?a|nan|null|none|<na>|false|#n/a|\\n|unknown|\(blank\))$"


@dataclass
class Fields:
    block: Block
    time: Readings
    quantity: Readings
    texts: dict[str, Coded]
    clock: pa.Array | None

    @classmethod
    def of(cls, block: Block, layout: Layout, date_order: str | None) -> "Fields":
        columns = layout.columns
        cells = {role: block.columns[index] for role, index in columns.at.items()}
        texts = {role: _text(role, one) for role, one in cells.items() if role not in _NOT_TEXT}
        for role, others in columns.fallbacks.items():
            for index in others:
                other = _text(role, block.columns[index])
                texts[role] = texts[role].replaced(texts[role].blank, other)
        if columns.line_ids:
            parts = [_text("line_id", block.columns[index]) for index in columns.line_ids]
            joined = pc.binary_join_element_wise(*(one.to_text() for one in parts), "|")
            texts["line_id"] = Coded.raw(joined)
        quantity = read_numbers(cells["quantity"])
        if "quantity_in" in cells:
            quantity = _net(quantity, read_numbers(cells["quantity_in"]))
        time = read_dates(cells["time"], date_order)
        return cls(block, time, quantity, texts, cells.get("time_of_day"))

    def __len__(self) -> int:
        return len(self.block.rows)

    def text(self, role: str) -> Coded:
        return self.texts.get(role) or Coded.constant("", len(self))


def extracted(column: Coded, pattern: str) -> Coded:
    """The pattern's first group where it matches, and otherwise the whole text."""
    search = re.compile(pattern).search
    return column.mapped(lambda text: (found[1] or "").strip() if (found := search(text)) else text)


def _text(role: str, cells: pa.Array) -> Coded:
    column = Coded.of(cells)
    if role in (*_IDS, "type", "line_id"):  # pandas writes 17850.0 where a column has gaps
        column = column.changed(lambda old: pc.replace_substring_regex(old, r"^(\d+)\.0$", r"\1"))
    if role in _IDS:
        column = column.changed(lambda old: pc.replace_substring_regex(old, _PLACEHOLDER, ""))
    return column


def _net(out: Readings, into: Readings) -> Readings:
    """Separate columns for out and in, as one in which an issue is negative."""
    written_negative = np.sum(out.either < 0) > np.sum(out.either > 0)
    blank = out.blank & into.blank
    first, second = (
        np.where(blank, np.nan, np.where(into.blank, 0, plus))
        + np.where(out.blank, 0, minus if written_negative else -minus)
        for plus, minus in ((into.first, out.first), (into.second, out.second))
    )
    return Readings(first, first if out.alike and into.alike else second, blank)
