"""The levels that the user has today: min and max, a reorder point and quantity, or a trigger."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.core.arrays import Floats
from pipeline.core.errors import TwinstockError
from pipeline.core.settings import Settings
from pipeline.core.terms import numbers
from pipeline.ingest import read_table

RULE = "order_up_to", "reorder_point", "order_quantity", "trigger_size"


def read_current(path: Path, settings: Settings) -> tuple[pd.DataFrame, list[str]]:
    """The rows that state a rule, and warnings about the others."""
    rows = read_table(path, "levels", settings)
    warnings = list(rows.attrs.get("warnings", []))
    levels = _rules(rows)
    level, point = levels["order_up_to"], levels["reorder_point"]
    if np.isnan(level).all():
        raise TwinstockError(
            f"{path} gives no levels. It needs a column sku, and numbers under reorder_point "
            "(min) and order_up_to (max) or order_quantity."
        )
    crossed = (level < point) | (level < 0)
    if crossed.any():
        first = rows[crossed].iloc[0]
        problem = (
            f"{path}, row {first['row']}: the order-up-to level of {first['sku']} is below its "
            "reorder point or below 0"
        )
        if not (level[~crossed] >= 0).any():
            raise TwinstockError(f"{problem}. Check that min and max are not swapped.")
        warnings.append(
            f"{problem}. Such rows are left out of the current levels: {crossed.sum()}."
        )
    # A row is emptied and not dropped, or its item would take the code's row for all locations.
    return rows.assign(
        **{name: np.where(crossed, np.nan, v) for name, v in levels.items()}
    ), warnings


def _rules(rows: pd.DataFrame) -> dict[str, Floats]:
    """The four numbers of each row's rule. One level alone means: replace what was sold."""
    level, point = numbers(rows, "order_up_to"), numbers(rows, "reorder_point")
    quantity, trigger = numbers(rows, "order_quantity"), numbers(rows, "trigger_size")
    trigger = np.where(trigger > 0, trigger, np.nan)
    # Systems write 0 for a maximum or a quantity that is not set.
    in_lots = (quantity > 0) & ~np.isnan(point) & ~(level > 0)
    level = np.where(in_lots, point + quantity, np.where(np.isnan(level), point, level))
    point = np.where(np.isnan(point) & np.isnan(trigger), level - quantity, point)
    point = np.where(np.isnan(point) & np.isnan(trigger), level, point)
    return {
        "order_up_to": level,
        "reorder_point": point,
        "order_quantity": np.where(in_lots, quantity, np.nan),
        "trigger_size": trigger,
    }
