"""A partition's lines, read in the ways that were decided."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.core.arrays import Bools, Floats, Ints
from pipeline.ingest.deciding import Decision, Decisions
from pipeline.ingest.reasons import Verdicts
from pipeline.ingest.values.coded import Coded, Positions
from pipeline.ingest.values.dates import DAY

NO_TIME = np.iinfo(np.int64).min
_EXAMPLES = 5


@dataclass
class Tally:
    """Counts and a few examples, which add up over partitions."""

    counts: Counter[str] = field(default_factory=Counter)
    excluded: Counter[str] = field(default_factory=Counter)
    unknown_types: Counter[str] = field(default_factory=Counter)
    used_by_file: Counter[int] = field(default_factory=Counter)
    examples: dict[str, list[str]] = field(default_factory=dict)

    def note(self, what: str, found: list[str]) -> None:
        if found:
            self.counts[what] += len(found)
            self.keep(what, found)

    def keep(self, what: str, found: list[str]) -> None:
        self.examples[what] = sorted({*self.examples.get(what, []), *found})[:_EXAMPLES]

    def add(self, other: "Tally") -> None:
        self.counts += other.counts
        self.excluded += other.excluded
        self.unknown_types += other.unknown_types
        self.used_by_file += other.used_by_file
        for what, found in other.examples.items():
            self.keep(what, found)


class Ledger:
    """`size` is positive for what goes out. Times are microseconds. Steps change it in place."""

    def __init__(self, lines: pa.Table, decisions: Decisions) -> None:
        self.lines, self.decisions, self.files = lines, decisions, decisions.files
        self.verdicts, self.tally = Verdicts(len(lines)), Tally()
        numbers = np.array([one.report.number for one in self.files])
        order = np.argsort(numbers)
        self.file: Positions = order.astype(np.int32)[
            np.searchsorted(numbers[order], lines["source"].to_numpy())
        ]
        self.time: Ints = self._read("time", lambda one: one.dates.second).view(np.int64)
        self.written: Floats = self._read("quantity", lambda one: one.quantities.second)
        self.size: Floats = (
            np.where(self.of_file(lambda one: one.signs.negative), -1, 1) * self.written
        )
        self.price: Floats | None = None
        if self.has("unit_price") or self.has("unit_price_alt"):
            price = self._read("unit_price", lambda one: bool(one.prices and one.prices.second))
            self.price = np.where(self.of_file(lambda one: one.prices is None), np.nan, price)
        self.texts: dict[str, Coded] = {}
        self.is_return = np.zeros(len(lines), bool)
        self.is_reversal = np.zeros(len(lines), bool)
        self.is_contra = np.zeros(len(lines), bool)  # of a type that is demand, but inward
        self.may_be_receipt = np.zeros(len(lines), bool)

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, name: str) -> bool:
        return name in self.lines.column_names and self.lines[name].null_count < len(self)

    def text(self, name: str) -> Coded:
        """A column whose codes compare as its texts do."""
        if name not in self.texts:
            if not self.has(name):
                return Coded(np.broadcast_to(np.int32(0), len(self)), pa.array([""]))
            self.texts[name] = Coded.raw(self.lines[name]).ranked()
        return self.texts[name]

    def of_file(self, fact: Callable[[Decision], bool]) -> Bools:
        """A fact of each line's file."""
        facts = np.array([fact(one) for one in self.files])
        return np.full(len(self), facts[0]) if facts.min() == facts.max() else facts[self.file]

    def item(self, rows: Positions) -> Ints:
        """Numbers that sort as the items of these lines do."""
        sku, location = self.text("sku").codes[rows], self.text("location")
        return np.asarray(sku.astype(np.int64) * len(location.values) + location.codes[rows])

    @property
    def demand(self) -> Bools:
        """The lines that still count as demand."""
        return self.verdicts.open & ~self.is_return & ~self.is_reversal

    @property
    def strays(self) -> Bools:
        days = self.decisions.days
        return (self.time < days.start * DAY) | (self.time >= days.stop * DAY)

    def _read(self, name: str, second: Callable[[Decision], bool]) -> NDArray[Any]:
        values = self.lines[name].to_numpy()
        if self.has(other := f"{name}_alt"):
            chosen = self.of_file(second) & self.lines[other].is_valid().to_numpy()
            alternative = self.lines[other].fill_null(0).to_numpy().view(values.dtype)
            values = np.where(chosen, alternative, values)
        return np.asarray(values)
