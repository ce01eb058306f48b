"""Data for the browser."""

import json
from typing import Any

import numpy as np
import pandas as pd


def as_json(value: Any) -> str:
    """JSON that is also safe within a script element."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def json_list(column: "pd.Series[Any]") -> list[Any]:
    """A missing text is the empty one, and a missing number None."""
    if not pd.api.types.is_numeric_dtype(column):
        cells = column.to_numpy(object, na_value="")
    else:
        values = column.to_numpy(float, na_value=np.nan)
        cells = values.astype(object)
        cells[~np.isfinite(values)] = None
    return list(cells)
