"""What was seen in one file: all that is needed to settle its formats without reading it again."""

from collections.abc import Callable, Mapping

import numpy as np
from pydantic import BaseModel

from pipeline.core.arrays import Bools
from pipeline.ingest.reading.schema import FORMAT_VERSION
from pipeline.ingest.values.readings import Readings


class Evidence(BaseModel):
    """How many cells of a column can be read only in the first way, only in the second, or in
    both with different results, and an example of each."""

    cells: int = 0
    first: int = 0
    second: int = 0
    open: int = 0
    examples: dict[str, str] = {}
    # Of the open numbers, those written with a point, ending in 000, and counting pieces.
    pointed: int = 0
    rounded: int = 0
    in_pieces: int = 0

    def add(self, values: Readings, rows: Bools, example: Callable[[int], str]) -> Bools | None:
        """Count these rows. Returns those that are open, if the two ways differ at all."""
        self.cells += int(np.count_nonzero(rows & values.readable))
        if values.alike:
            return None
        for name, verdict in zip(("first", "second", "open"), values.verdicts(), strict=True):
            found = verdict & rows
            if found.any():
                setattr(self, name, getattr(self, name) + int(found.sum()))
                self.examples.setdefault(name, example(int(found.argmax())))
        return found


class FileReport(BaseModel):
    """One file's layout and counts. Files with the same `family` settle each other's doubts."""

    format_version: int = FORMAT_VERSION
    number: int
    name: str
    rows: int = 0
    form: str = ""
    sheets: list[str] = []
    encoding: str | None = None
    delimiter: str | None = None
    open_ended: bool = False
    layout: str = ""
    family: str = ""
    columns: dict[str, str] = {}  # column name -> header

    # What the profile says of the file.
    issue_sign: str = "auto"
    signed_by_columns: bool = False  # a direction or an inflow column made issues negative
    date_order: str | None = None
    decimal: str | None = None
    fixed_decimals: bool = False
    in_base_unit: bool = False
    pair_transfers: bool = False
    reversal_keeps_order: bool = False
    reversed_by: dict[str, str] = {}

    dates: Evidence = Evidence()
    quantities: Evidence = Evidence()
    prices: Evidence = Evidence()
    amounts: Evidence = Evidence()
    days: dict[int, int] = {}  # lines by day since 1970, read day first
    days_alt: dict[int, int] = {}
    signs: dict[str, dict[str, int]] = {}  # "+" or "-" -> "meaning\ttype" -> lines
    volumes: dict[str, float] = {}  # "+" or "-" -> units, of demand
    locations: dict[str, int] = {}
    standing_orders: list[str] = []  # on too many days to be one order; ["*"] for all
    unreadable: dict[str, int] = {}  # reason -> rows
    examples: dict[str, str] = {}  # reason -> the first such row
    warnings: list[str] = []


def add_counts(total: dict[str, int], more: Mapping[str, int]) -> None:
    for key, count in more.items():
        total[key] = total.get(key, 0) + count
