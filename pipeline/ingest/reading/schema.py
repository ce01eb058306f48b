"""The lines of a file, as they can be stored."""

import hashlib

import pyarrow as pa

from pipeline.core.settings import Settings
from pipeline.ingest.values.dates import TIME

FORMAT_VERSION = 1
TEXTS = (
    "sku", "location", "order_id", "customer", "document", "reverses", "line_id", "unit", "type",
    "description",
)  # fmt: skip

# `time` is read day first and numbers with a decimal point. An `_alt` column holds the other
# reading where that differs; NaT or NaN there says that the cell cannot be read the other way.
LINES = pa.schema(
    [
        ("source", pa.int32()),
        ("row", pa.int64()),
        ("time", TIME),
        ("time_alt", pa.int64()),
        *[(name, pa.float64()) for name in ("quantity", "quantity_alt")],
        *[(name, pa.float64()) for name in ("unit_price", "unit_price_alt")],
        *[(name, pa.string()) for name in (*TEXTS, "sheet", "meaning", "text")],
    ]
)
_READ_WITH = {"layout", "columns", "sheet", "encoding", "delimiter", "fill_down", "profiles"}


def conformed(lines: pa.Table) -> pa.Table:
    """The lines with exactly the columns of LINES."""
    present = set(lines.column_names)
    columns = [
        lines[one.name].cast(one.type) if one.name in present else pa.nulls(len(lines), one.type)
        for one in LINES
    ]
    return pa.table(columns, schema=LINES)


def reading_key(settings: Settings) -> str:
    """A text that stays the same for as long as stored lines need not be parsed again."""
    used = settings.ingest.model_dump_json(include=_READ_WITH, exclude_defaults=True)
    year_first = settings.ingest.date_order == "ymd"
    return hashlib.sha256(f"{FORMAT_VERSION} {year_first} {used}".encode()).hexdigest()[:16]
