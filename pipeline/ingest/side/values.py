"""Read and check one column of a side table."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.arrays import Bools, Floats, Ints
from pipeline.ingest.containers.sheet import UnreadableError
from pipeline.ingest.side.columns import Holds
from pipeline.ingest.values.coded import Coded
from pipeline.ingest.values.dates import read_dates
from pipeline.ingest.values.numbers import read_numbers
from pipeline.ingest.values.readings import Readings
from pipeline.ingest.values.text import as_text, clean

NUMERIC = {
    "number": "a number",
    "not negative": "a number, 0 or more",
    "positive": "a number above 0",
    "share": "a share between 0 and 1, such as 0.95 or 95%",
    "rate": "demands a day, such as 0.05 or 1/60",
}
_POLICIES = "best", "trigger", "guarded", "minmax"
_YES = "yes", "y", "true", "1", "1.0", "x", "ja", "wahr", "oui", "vrai", "si", "discontinued"
_NO = "", "no", "n", "false", "0", "0.0", "nein", "falsch", "non", "faux"
_EMPTY = r"(?i)^(?:-|n/a|na|nan|null|none|nat|<na>)?$"


@dataclass
class Cells:
    name: str
    holds: Holds
    header: str
    cells: pa.Array
    rows: Ints

    def fault(self, bad: Bools, mend: str) -> None:
        if bad.any():
            at, others = int(bad.argmax()), int(bad.sum()) - 1
            text = clean(as_text(self.cells[at : at + 1]))[0].as_py()
            raise UnreadableError(
                f"row {self.rows[at]:,}, column {self.header!r} has {text[:60]!r}"
                + (f" (and {others:,} more rows are at fault). " if others else ". ")
                + mend
            )

    def readings(self) -> Readings:
        """The cells both ways, without the words and signs that may go with such a value."""
        if not (pa.types.is_string(self.cells.type) or pa.types.is_large_string(self.cells.type)):
            return (read_dates if self.holds == "date" else read_numbers)(self.cells)
        text = pc.replace_substring_regex(pc.utf8_trim_whitespace(self.cells), _EMPTY, "")
        if self.holds == "date":
            return read_dates(text)
        if self.name.startswith("lead_time"):
            text = pc.replace_substring_regex(text, r"(?i)(\d) *(?:d|days?|tage?|jours?)$", r"\1")
        if self.holds == "share":
            return _divided(text, r"^(?P<top>.*?)\pZ*(?P<bottom>%)$")
        if self.holds == "rate":
            return _divided(text, r"^(?P<top>.*?) */ *(?P<bottom>.+)$")
        return read_numbers(text)

    def numbers(self, values: Floats, blank: Bools) -> Floats:
        if self.holds == "share" and "%" in self.header:
            values = np.where(values > 1, values / 100, values)
        allowed = {
            "number": np.isfinite(values),
            "positive": values > 0,
            "share": (values > 0) & (values < 1),
        }.get(self.holds, np.isfinite(values) & (values >= 0))
        self.fault(~allowed & ~blank, f"Give {NUMERIC[self.holds]}, or leave it empty.")
        return values

    def words(self) -> "pd.Series[Any]":
        """Text without the one apostrophe that guards it in a CSV file."""
        raw = Coded.raw(self.cells)
        if self.holds == "text":
            guarded = raw.changed(lambda old: pc.replace_substring_regex(old, "^'", ""))
            plain = raw.changed(clean).replaced(raw.search("^'"), guarded)
            return pd.Series(plain.changed(pc.utf8_trim_whitespace).to_text(), dtype="str")
        column = raw.changed(clean)
        if self.holds == "flag":
            self.fault(~column.matches((*_YES, *_NO)), "Give yes or no, or leave it empty.")
            return pd.Series(column.matches(_YES))
        column = column.mapped(lambda text: re.sub(r"[ /_-]", "", text.lower()))
        self.fault(~column.matches(("", *_POLICIES)), f"Give one of {', '.join(_POLICIES)}.")
        return pd.Series(column.to_text(), dtype="str")


def _divided(text: pa.Array, form: str) -> Readings:
    parts = pc.extract_regex(text, form)
    top = read_numbers(pc.if_else(parts.is_valid(), parts.field("top"), text))
    bottom = pc.if_else(
        parts.is_valid(), pc.replace_substring(parts.field("bottom"), "%", "100"), "1"
    )
    by = read_numbers(bottom)
    with np.errstate(divide="ignore", invalid="ignore"):
        first, second = top.first / by.first, top.second / by.second
    return Readings(first, second, np.asarray(pc.equal(text, "")))
