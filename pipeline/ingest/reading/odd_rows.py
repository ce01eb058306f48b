"""Tell apart the rows that are not whole lines: titles, headers, totals, headings and notes."""

from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.arrays import Bools
from pipeline.ingest.containers.sheet import Block, UnreadableError
from pipeline.ingest.layouts.layout import Layout
from pipeline.ingest.values.coded import Positions
from pipeline.ingest.values.text import as_text, clean

_WORD = (
    r"(?:(?:grand|sub|sous|page|report|daily|monthly)[ -]?)?tota(?:l|ls|le|al|ux)"
    r"|(?:gesamt|zwischen|end)?summe|gesamt(?:ergebnis)?|ergebnis|sum|suma|somme|итого|合計"
)
ONLY_TOTAL = rf"^(?:\*+ *)?(?:{_WORD})(?: g[ée]n[ée]ral| geral)? *:?$"
_TOTAL = rf"^\*+(?: |$)|^\**(?:{_WORD})(?:[ :]|$)| (?:{_WORD}):?$"
_RULE = "-=_+| "


class OddRows:
    """Some rows of a block, with all their cells as text."""

    def __init__(self, block: Block, at: Positions, layout: Layout) -> None:
        self.at, self.layout, self._rows, self._length = at, layout, block.rows[at], len(block.rows)
        self.cells = {i: clean(as_text(one.take(at))) for i, one in sorted(block.columns.items())}
        self._filled = [
            pc.if_else(pc.equal(pc.utf8_trim(one, _RULE), ""), None, one)
            for one in self.cells.values()
        ]

    @cached_property
    def filled(self) -> Positions:
        return np.asarray(sum(np.asarray(one.is_valid()).astype(int) for one in self._filled))

    @cached_property
    def label(self) -> pa.Array:
        """Each row's first cell that is not empty."""
        return pc.coalesce(*self._filled, "")

    @cached_property
    def text(self) -> pa.Array:
        first = pa.repeat("", len(self.at))  # Arrow drops a row that has only nulls
        joined = pc.binary_join_element_wise(first, *self._filled, " | ", null_handling="skip")
        return pc.utf8_slice_codeunits(joined, 3, 1003)

    def among_all(self, found: Bools) -> Bools:
        """A truth for each of these rows, as one for each row of the block."""
        spread = np.zeros(self._length, bool)
        spread[self.at[found]] = True
        return spread

    def labelled(self, regex: str) -> Bools:
        return np.asarray(pc.match_substring_regex(self.label, regex, ignore_case=True))

    def like_totals(self, whole_row: Bools) -> Bools:
        """Whether the label or the code, or in some rows any cell, is a total's."""
        at = self.layout.columns.at
        found = self.labelled(_TOTAL)
        for index, cells in self.cells.items():
            if index in (at.get("sku"), at["time"]) or whole_row.any():
                said = np.asarray(pc.match_substring_regex(cells, _TOTAL, ignore_case=True))
                found = found | (said & (whole_row | (index in (at.get("sku"), at["time"]))))
        return found

    def titles(self) -> Bools:
        """Repeats of what stands above the header, whatever their date and page number."""
        above = self.layout.sheet.head[: self.layout.header_row]
        known = _letters(pa.array([" ".join(row) for row in above], pa.string()))
        known = known.filter(pc.greater(pc.utf8_length(known), 5))
        return np.asarray(pc.is_in(_letters(self.text), known))

    def headers(self, unread: Bools) -> Bools:
        """Repeats of the header. One in another order is refused: its rows would be misread."""
        columns = self.layout.columns
        names = pc.utf8_lower(clean(pa.array(columns.header, pa.string())))
        lower = {index: pc.utf8_lower(cells) for index, cells in self.cells.items()}
        filled = names.filter(pc.not_equal(names, ""))
        known = sum(np.asarray(pc.is_in(one, filled)).astype(int) for one in lower.values())
        moved = [pc.not_equal(lower[index], names[index]) for index in columns.at.values()]
        found = np.asarray(unread & (known >= min(3, len(filled))))
        other = found & np.any([np.asarray(one) for one in moved], axis=0) & ~self.titles()
        if other.any():
            raise UnreadableError(
                f"row {self._rows[other.argmax()]:,} is a header with other columns than the "
                "first. Save each table as a file of its own."
            )
        return found


def _letters(text: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(text, r"\PL+", "")
