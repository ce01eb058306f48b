"""How one sheet is laid out, and whether its items stand in group headings."""

import re
from dataclasses import dataclass, field

from pipeline.core.settings.ingest import IngestSettings
from pipeline.core.settings.profile import Profile
from pipeline.ingest.containers.sheet import Block, Sheet
from pipeline.ingest.layouts.choosing import find_columns
from pipeline.ingest.layouts.columns import REQUIRED, Columns
from pipeline.ingest.layouts.names import ITEM_LABEL


@dataclass
class Layout:
    """How one sheet is laid out. `heading_columns` locate values on its group headings."""

    sheet: Sheet
    header_row: int
    profile: Profile
    columns: Columns
    heading_columns: dict[str, int] = field(default_factory=dict)
    grouped: bool = False  # a row without a code belongs to the heading above it

    @property
    def missing(self) -> list[str]:
        present = {*self.columns.at, *self.heading_columns, *(["sku"] if self.grouped else [])}
        return [role for role in REQUIRED if role not in present]

    def heading_above(self) -> Block | None:
        """The first group's heading, in a report that repeats the header under each."""
        above = [row for row in self.sheet.head[: self.header_row] if any(row)][-1:]
        if "sku" in self.columns.at or not above:
            return None
        named = re.match(f"(?i){ITEM_LABEL}\\S", next(filter(None, above[0])).strip())
        return Block.of(above, self.header_row, len(self.columns.header)) if named else None


def find_headings(layout: Layout, settings: IngestSettings) -> None:
    columns = layout.columns
    if "sku" not in columns.at and layout.header_row > 0:
        above = layout.sheet.head[layout.header_row - 1]
        upper = find_columns(above, [], layout.profile, settings).at
        if "sku" in upper and sum(map(bool, above)) > 1:
            roles = "sku", "location", "description"
            layout.heading_columns = {role: upper[role] for role in roles if role in upper}
            return
    named = layout.heading_above() is not None
    layout.grouped = layout.profile.headings or named or has_headings(columns)


def has_headings(columns: Columns) -> bool:
    """Whether the rows start with a bare label, and the first with a quantity has no code."""
    if "quantity" not in columns.at or "time" not in columns.at:
        return False
    filled = [sum(any(map(str.isalnum, cell)) for cell in row) for row in columns.sample]
    rows = [number for number, count in enumerate(filled) if count]
    quantities, times = (columns.cells(columns.at[role]) for role in ("quantity", "time"))
    lines = [n for n in rows if re.search(r"\d", quantities[n]) and times[n]]
    if not lines or lines[0] == rows[0] or filled[rows[0]] > 3:
        return False
    return "sku" not in columns.at or not any(columns.cells(columns.at["sku"])[n] for n in lines)
