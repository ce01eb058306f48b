"""The items, stock and overrides tables: read as tolerantly as exports, and checked strictly."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.core.errors import TwinstockError
from pipeline.core.settings import Settings
from pipeline.core.settings.ingest import IngestSettings
from pipeline.ingest.containers import naming
from pipeline.ingest.containers.sheet import UnreadableError
from pipeline.ingest.side.columns import Kind
from pipeline.ingest.side.finding import Found, find_table
from pipeline.ingest.side.values import NUMERIC, Cells
from pipeline.ingest.sources import PathLike, find_sources
from pipeline.ingest.summary import printable
from pipeline.ingest.values.readings import Readings


def read_table(
    source: PathLike | pd.DataFrame, kind: Kind, settings: Settings | None = None
) -> pd.DataFrame:
    """The table's known columns and `row`, its row numbers; warnings are in attrs["warnings"]."""
    ingest = (settings or Settings()).ingest
    sources = [source] if isinstance(source, pd.DataFrame) else find_sources(source)
    if len(sources) > 1:
        raise TwinstockError(f"{source} holds {len(sources)} files. Give one table of {kind}.")
    name = f"The {kind} table" if isinstance(sources[0], pd.DataFrame) else sources[0].name
    with naming(name):
        found = find_table(sources[0], kind, ingest)
        table = _values(found, ingest)
        if kind != "stock":  # several rows of stock add up
            _check_repeats(table)
    table.attrs["warnings"] = [printable(f"{name}: {text}") for text in found.warnings]
    return table


def _values(found: Found, settings: IngestSettings) -> pd.DataFrame:
    numbers = {one.name: one.readings() for one in found.columns if one.holds in NUMERIC}
    shown = _shown(list(numbers.values()))
    # What Twinstock and scripts write is comma-separated, and has a decimal point.
    given = None if settings.decimal is None else settings.decimal == ","
    values: dict[str, Any] = {}
    for column in found.columns:
        if column.name in numbers:
            both = numbers[column.name]
            pointed = np.all(np.abs(both.first) <= np.abs(both.second), where=both.verdicts()[2])
            usual = False if found.with_commas and (pointed or given is None) else given
            chosen = _pick(column, both, [shown, usual], "--decimal . or --decimal ,")
            values[column.name] = column.numbers(chosen, both.blank)
        elif column.holds == "date":
            both = column.readings()
            order = {"dmy": False, "mdy": True}.get(settings.date_order or "")
            days = _pick(column, both, [order], "--date-order, or write it as 2025-12-31")
            column.fault(np.isnat(days) & ~both.blank, "Give a date such as 2025-12-31.")
            values[column.name] = days.astype("datetime64[D]").astype("datetime64[us]")
        else:
            values[column.name] = column.words()
    table = pd.DataFrame(values | {"row": found.rows})
    found.columns[0].fault((table["sku"] == "").to_numpy(), "Give its code, or remove the row.")
    return table


def _shown(columns: list[Readings]) -> bool | None:
    """Whether cells that can be read in only one way are all of the second; None if unclear."""
    first, second = (any(one.verdicts()[way].any() for one in columns) for way in (0, 1))
    return second if first != second else None


def _pick(column: Cells, both: Readings, ways: list[bool | None], mend: str) -> Any:
    way = next((way for way in [_shown([both]), *ways] if way is not None), None)
    if way is None:
        column.fault(both.verdicts()[2], f"That can be read in two ways. Give {mend}.")
    return both.second if way else both.first


def _check_repeats(table: pd.DataFrame) -> None:
    keys = [name for name in ("sku", "location") if name in table]
    distinct = table.drop_duplicates([name for name in table if name != "row"])
    if (again := distinct.duplicated(keys)).any():
        item = distinct[again].iloc[0]
        first = distinct[(distinct[keys] == item[keys]).all(axis=1)].iloc[0]
        raise UnreadableError(
            f"rows {first['row']:,} and {item['row']:,} give different values for "
            f"{item['sku']!r}. Keep one of them."
        )
