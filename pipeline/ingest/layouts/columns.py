"""Which column of a header holds what."""

import re
from dataclasses import dataclass, field

from pipeline.ingest.containers.sheet import Row
from pipeline.ingest.layouts.names import header_key
from pipeline.ingest.values.text import EXACT

REQUIRED = {"time": "date", "sku": "item code", "quantity": "quantity"}
_NUMBER = re.compile(r"[\W\d]*\d[\W\d]*")


@dataclass
class Columns:
    """The position of each named column. Several columns together may make up `line_ids`."""

    header: Row
    sample: list[Row]
    at: dict[str, int] = field(default_factory=dict)
    line_ids: list[int] = field(default_factory=list)
    fallbacks: dict[str, list[int]] = field(default_factory=dict)  # for cells that are blank
    in_base_unit: bool = False
    doubts: list[str] = field(default_factory=list)  # causes to refuse, should this be the header
    warnings: list[str] = field(default_factory=list)

    @property
    def wanted(self) -> set[int]:
        others = (index for indices in self.fallbacks.values() for index in indices)
        return {*self.at.values(), *self.line_ids, *others}

    def label(self, index: int) -> str:
        """The header as settings name it; a repeated or empty one goes by its position."""
        text = self.header[index].strip()
        unique = [header_key(other) for other in self.header].count(header_key(text)) == 1
        return text if text and unique else f"#{index + 1}"

    def cells(self, index: int) -> list[str]:
        return [row[index].strip().lstrip(EXACT) if index < len(row) else "" for row in self.sample]

    def numeric(self, index: int) -> bool:
        filled = [bool(_NUMBER.fullmatch(cell)) for cell in self.cells(index) if cell]
        return sum(filled) > len(filled) / 2
