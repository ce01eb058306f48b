"""Columns of text, held as numbers into their distinct values."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.core.arrays import Bools
from pipeline.ingest.values.text import as_text, clean, matcher

Positions = NDArray[np.integer[Any]]


@dataclass(frozen=True)
class Coded:
    """Row i holds values[codes[i]]. A missing value is the empty text."""

    codes: Positions
    values: pa.Array

    @classmethod
    def raw(cls, cells: pa.Array) -> "Coded":
        """The cells as they are written."""
        if cells.null_count == len(cells):
            return cls.constant("", len(cells))
        if not pa.types.is_dictionary(cells.type):
            cells = cells.dictionary_encode()
        if isinstance(cells, pa.ChunkedArray):
            cells = cells.combine_chunks()
        values, codes = as_text(cells.dictionary), cells.indices.cast(pa.int32())
        if codes.null_count:
            codes = codes.fill_null(len(values))
            values = pa.concat_arrays([values, pa.array([""])])
        return cls(codes.to_numpy(), values)

    @classmethod
    def of(cls, cells: pa.Array) -> "Coded":
        """The cells without padding and spreadsheet guards."""
        column = cls.raw(cells)
        cleaned = column.changed(clean)
        # The text that stands for a missing value may be among the values already.
        return cleaned.distinct() if cells.null_count else cleaned

    @classmethod
    def constant(cls, value: str, length: int) -> "Coded":
        return cls(np.zeros(length, np.int32), pa.array([value]))

    def changed(self, change: Callable[[pa.Array], pa.Array]) -> "Coded":
        """With an Arrow function applied to the values; those that become equal are merged."""
        values = change(self.values)
        return self if values.equals(self.values) else Coded(self.codes, values).distinct()

    def mapped(self, change: Callable[[str], str]) -> "Coded":
        return self.changed(lambda old: pa.array(map(change, old.to_pylist()), pa.string()))

    def distinct(self) -> "Coded":
        """With equal codes for equal text."""
        merged = self.values.dictionary_encode()
        if len(merged.dictionary) == len(self.values):
            return self
        return Coded(merged.indices.to_numpy()[self.codes], merged.dictionary)

    def ranked(self) -> "Coded":
        """With distinct values in sorted order, so that codes compare as their text does."""
        merged = self.values.dictionary_encode()
        order = pc.sort_indices(merged.dictionary).to_numpy()
        ranks = np.empty(len(order), np.int32)
        ranks[order] = np.arange(len(order))
        return Coded(ranks[merged.indices.to_numpy()][self.codes], merged.dictionary.take(order))

    def take(self, rows: Positions | Bools) -> "Coded":
        return Coded(self.codes[rows], self.values)

    def replaced(self, rows: Bools, other: "Coded") -> "Coded":
        """With the other column's text in some rows."""
        if not rows.any():
            return self
        codes = np.where(rows, other.codes + len(self.values), self.codes)
        return Coded(codes, pa.concat_arrays([self.values, other.values])).distinct()

    def spread(self, found: Any) -> Bools:
        """A truth for each value, as one for each row."""
        flags = np.asarray(found, dtype=bool)
        if flags.all() or not flags.any():
            return np.full(len(self.codes), flags.any())
        return flags[self.codes]

    def equals(self, text: str) -> Bools:
        return self.spread(pc.equal(self.values, text))

    @property
    def blank(self) -> Bools:
        return self.equals("")

    def search(self, regex: str) -> Bools:
        return self.spread(pc.match_substring_regex(self.values, regex, ignore_case=True))

    def matches(self, patterns: Iterable[str]) -> Bools:
        """The rows that match a pattern with * and ?, whatever the case and accents."""
        match = matcher(tuple(patterns))
        return self.spread([match(value) for value in self.values.to_pylist()])

    def counts(self, rows: Bools | None = None) -> dict[str, int]:
        codes = self.codes if rows is None else self.codes[rows]
        counts = np.bincount(codes) if len(self.values) > 1 else np.array([len(codes)])
        used = np.flatnonzero(counts)
        found: dict[str, int] = {}
        for text, count in zip(self.values.take(used).to_pylist(), counts[used], strict=True):
            found[text] = found.get(text, 0) + int(count)
        return found

    def at(self, row: int | np.integer[Any]) -> str:
        return str(self.values[int(self.codes[row])].as_py())

    def to_text(self) -> pa.Array:
        return self.values.take(self.codes)

    def to_arrow(self, blank_is_null: bool = False) -> pa.DictionaryArray:
        codes = self.codes.astype(np.int32, copy=False)
        blank = self.blank if blank_is_null else None
        indices = pa.array(codes, mask=blank if blank is not None and blank.any() else None)
        return pa.DictionaryArray.from_arrays(indices, self.values, safe=False)
