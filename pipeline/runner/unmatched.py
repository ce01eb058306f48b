"""Rows of the side tables that apply to no item, which most often means a mistyped code."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from pipeline.core.matching import row_numbers, unmatched
from pipeline.runner.folder import Record
from pipeline.runner.merge import merged
from pipeline.runner.parts import stack

_EXAMPLES = 5


def unmatched_rows(tables: Mapping[str, pd.DataFrame], items: pd.DataFrame) -> pd.DataFrame:
    found = [
        (_idle_stock if name == "stock" else unmatched)(table, items).assign(table=name)
        for name, table in tables.items()
    ]
    kinds = {"sku": "str", "location": "str", "table": "str", "row": "Int64"}
    rows = pd.concat([part.reindex(columns=list(kinds)).astype(kinds) for part in found])
    return rows.fillna({"sku": "", "location": ""})


def _idle_stock(stock: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    """Unlike terms, rows of stock add up, and one without a location fits only a lone site."""
    lone = items.loc[~items["sku"].duplicated(keep=False), ["sku"]]
    nowhere = stock.reindex(columns=["location"])["location"].astype("str").fillna("") == ""
    return stock[(row_numbers(items, stock) < 0) & ~(nowhere & (row_numbers(lone, stock) >= 0))]


def unmatched_totals(parts: Sequence[Path]) -> Record:
    """For each table that has such rows, their number and the first few."""
    rows = stack(list(merged(parts))).to_pandas()
    names = rows["sku"] + (" at " + rows["location"]).where(rows["location"] != "", "")
    return {
        table: {"rows": len(found), "examples": found.head(_EXAMPLES).tolist()}
        for table, found in names.groupby(rows["table"])
    }


def describe_unmatched(totals: Record, tables: Record) -> tuple[list[str], list[str]]:
    """Warnings and notes. Lists of terms and of stock usually hold some items that never sold."""
    warnings: list[str] = []
    notes: list[str] = []
    for name, found in totals.items():
        count, table = found["rows"], tables[name]
        grave = name == "overrides" or count == table["rows"]
        examples = ", ".join(found["examples"]) + (" and more" if count > _EXAMPLES else "")
        (warnings if grave else notes).append(
            f"{table['file']}: {count:,} of {table['rows']:,} rows "
            f"{'matches' if count == 1 else 'match'} no item with demand ({examples}). "
            "Check the codes and locations in unmatched.csv."
        )
    return warnings, notes
