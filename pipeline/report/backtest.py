"""A run's backtest, if it has one."""

import json

import numpy as np
import pandas as pd

from pipeline.core.matching import row_numbers
from pipeline.report.rows import Rows
from pipeline.runner.folder import Record, RunFolder, unreadable

_RESULT = "backtest.json"
_FIGURES = ["days", "cost", "recommended_cost", "fill_rate", "promised_fill_rate", "average_stock"]


def backtest_of(run: RunFolder) -> Record:
    if _RESULT not in run.record["files"]:
        return {}
    try:
        result: Record = json.loads((run.path / _RESULT).read_bytes())
    except ValueError as error:
        raise unreadable(run.path / _RESULT, error) from None
    return result


def backtest_rows(run: RunFolder, items: pd.DataFrame) -> Rows:
    """Each item's result under each method."""
    result = backtest_of(run)
    if not result:
        return Rows(np.zeros(0, np.int64), pd.DataFrame(), np.zeros(len(items), np.int64))
    found = run.table("backtest_items", ["sku", "location", "method", *_FIGURES])
    item = row_numbers(items, found)
    order = np.argsort(item, kind="stable")[(item < 0).sum() :]
    found = found.iloc[order]
    table = found[["fill_rate", "promised_fill_rate", "average_stock", "days"]].assign(
        label=found["method"].map({row["method"]: row["label"] for row in result["methods"]}),
        cost=found["cost"] / found["days"],
        extra=(found["cost"] / found["recommended_cost"] - 1).mask(
            found["method"] == "recommended"
        ),
    )
    return Rows(item[order], table, np.bincount(item[order], minlength=len(items)))
