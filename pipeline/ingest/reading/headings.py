"""Reports in which an item appears only as the heading of its lines."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.arrays import Bools
from pipeline.ingest import reasons
from pipeline.ingest.layouts.layout import Layout
from pipeline.ingest.layouts.names import ITEM_LABEL
from pipeline.ingest.reading.fields import Fields
from pipeline.ingest.reading.filling import last_where
from pipeline.ingest.reading.odd_rows import OddRows
from pipeline.ingest.reasons import Verdicts
from pipeline.ingest.values.coded import Coded

_CLOSING = re.compile(r"(?is)^(?:sub)?total(?: for)? (.+?)(?: with sub-?items)?$")
_DEEPEST = 8


class Headings:
    """Headings nest, and the total that names one closes it."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._parents: dict[str, str] = {}
        self.qualified: set[str] = set()  # names that stand under more than one heading

    def named(self, rows: OddRows) -> Bools:
        return rows.labelled(ITEM_LABEL) & self.layout.grouped

    def among(self, fields: Fields, rows: OddRows, totals: Bools) -> Bools:
        """The rows that look like headings. A total without figures is among them, for now."""
        at, columns = rows.at, self.layout.columns
        dated, counted = fields.time.readable[at], fields.quantity.readable[at]
        if self.layout.heading_columns:
            code = np.asarray(pc.not_equal(rows.cells[self.layout.heading_columns["sku"]], ""))
            date = pc.match_substring_regex(rows.cells[columns.at["time"]], r"^\d+[./-]\d+[./-]")
            return np.asarray(code & ~np.asarray(date) & ~dated & ~totals)
        if not self.layout.grouped:
            return np.zeros(len(at), bool)
        several = ~dated & ~counted & ~totals & (rows.filled <= 3) & fields.text("type").blank[at]
        return np.asarray((rows.filled == 1) | several)

    def apply(self, fields: Fields, rows: OddRows, verdicts: Verdicts) -> list[int]:
        """Give lines their heading's values. Returns the headings that are still open."""
        if self.layout.heading_columns:
            above = last_where(verdicts.are(reasons.HEADING))
            for role, index in self.layout.heading_columns.items():
                column = Coded.of(fields.block.columns[index]).take(above)
                fields.texts[role] = fields.text(role).replaced(above >= 0, column)
            return [int(above[-1])] if above[-1] >= 0 else []
        names, in_force = fields.texts.get("item_name"), list[int]()
        if self.layout.grouped and names is None:
            names, fields.texts["group"], in_force = self._walk(rows, verdicts)
        if names is not None:
            fields.texts["sku"] = fields.text("sku").replaced(fields.text("sku").blank, names)
        return in_force

    def _walk(self, rows: OddRows, verdicts: Verdicts) -> tuple[Coded, Coded, list[int]]:
        heading = verdicts.are(reasons.HEADING)
        marks = heading | verdicts.are(reasons.TOTAL)
        stack: list[tuple[str, int]] = []
        items, groups, closed = [""], [""], []
        labels = rows.label.filter(marks[rows.at]).to_pylist()
        for row, label in zip(np.flatnonzero(marks).tolist(), labels, strict=True):
            names, closing = [name for name, _ in stack], _CLOSING.match(label)
            if closing and closing[1] in names:
                del stack[len(names) - 1 - names[::-1].index(closing[1]) :]
                closed.append(row)
            elif heading[row] and re.fullmatch("(?i)(grand )?total( for .*)?", label):
                closed.append(row)
            elif heading[row]:
                stack.append((label, row))
                del stack[1:-_DEEPEST]
            items.append(self._item([name for name, _ in stack]))
            groups.append(stack[0][0] if len(stack) > 1 else "")
        verdicts.codes[closed] = 0
        verdicts.give(np.array(closed, int), reasons.TOTAL)
        place = np.cumsum(marks, dtype=np.int64)
        item, group = (Coded(place, pa.array(one)).distinct() for one in (items, groups))
        return item, group, [row for _, row in stack]

    def _item(self, path: list[str]) -> str:
        """The innermost heading; with its parent, if another parent has one of that name."""
        name = re.sub(f"(?i){ITEM_LABEL}", "", path[-1]) if path else ""
        if len(path) < 2 or not self.layout.profile.headings:
            return name
        if self._parents.setdefault(name, path[-2]) == path[-2]:
            return name
        self.qualified.add(name)
        return f"{path[-2]}:{name}"
