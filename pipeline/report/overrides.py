"""The run's overrides, which a download must carry on."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from pipeline.core.matching import in_force, row_numbers
from pipeline.report.json_text import json_list

_TEXTS = ["sku", "location", "policy", "note"]
_NUMBERS = ["threshold", "x_rate", "y_rate", "order_up_to", "reorder_point"]


def _folded(codes: "pd.Series[str]") -> Any:
    return codes.str.strip().str.casefold().to_numpy()


def earlier_overrides(
    overrides: pd.DataFrame | None, items: pd.DataFrame, as_of: date
) -> dict[str, Any]:
    """`rows` are all of the file's, even those that have ended or fit no item.

    A row's `item` is the one that it names, location and all, and so the one whose edit replaces
    it. `applied` gives the row that is in force for each item that has one.
    """
    if overrides is None or overrides.empty:
        return {"rows": [], "applied": {}}
    table = overrides.reindex(columns=[*_TEXTS, *_NUMBERS, "discontinued", "until"])
    table = table.reset_index(drop=True).astype(dict.fromkeys(_TEXTS, "str"))
    table[_TEXTS] = table[_TEXTS].fillna("")
    named = row_numbers(items, table)
    named[_folded(items["location"].iloc[named]) != _folded(table["location"])] = -1
    columns = {name: json_list(table[name]) for name in [*_TEXTS, *_NUMBERS]}
    columns |= {
        "discontinued": (table["discontinued"].astype(float) == 1).tolist(),
        "until": pd.to_datetime(table["until"]).dt.strftime("%Y-%m-%d").fillna("").tolist(),
        "item": named.tolist(),
    }
    holding = in_force(table, as_of)
    assert holding is not None
    place = row_numbers(holding, items)
    return {
        "rows": [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ],
        "applied": {str(i): int(holding.index[place[i]]) for i in np.flatnonzero(place >= 0)},
    }
