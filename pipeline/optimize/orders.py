"""What to order now, from the recommendations and the stock."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.core.arrays import Floats
from pipeline.core.errors import TwinstockError
from pipeline.core.matching import row_numbers
from pipeline.core.terms import numbers
from pipeline.model.rows import round_up
from pipeline.optimize.decision import texts
from pipeline.optimize.table import days

BY_X = "X demand since the last review"
BY_POSITION = "position at or below the reorder point"
_DUST = 1e-9


def stock_of(table: pd.DataFrame, stock: pd.DataFrame) -> pd.DataFrame:
    """Each item's stock and position; missing where the stock table does not tell.

    Several rows of one item add up, as do all locations of an item that has none. A row without
    a location serves a code that has only one, and is never counted at two.
    """
    if missing := [name for name in ("sku", "on_hand") if name not in stock]:
        raise TwinstockError(f"The stock table has no '{missing[0]}' column. Add one.")
    owner = row_numbers(table, stock)
    codes = table[["sku"]].reset_index(drop=True)
    alone = np.flatnonzero(~codes["sku"].duplicated(keep=False) & ~np.isin(codes.index, owner))
    nowhere = texts(stock, "location") == ""
    by_code = np.append(alone, -1)[row_numbers(codes.iloc[alone], stock)]
    owner = np.where((owner < 0) & nowhere, by_code, owner)

    def total(column: str, missing: float) -> Floats:
        sums = np.bincount(owner + 1, numbers(stock, column, missing), len(table) + 1)
        return sums[1:].astype(float)

    on_hand = np.where(np.isin(codes.index, owner), total("on_hand", np.nan), np.nan)
    on_order, backorders = total("on_order", 0), total("backorders", 0)
    position = on_hand + on_order - backorders
    columns = {"on_hand": on_hand, "on_order": on_order, "backorders": backorders}
    return pd.DataFrame(columns | {"position": position}, index=table.index)


def last_review(table: pd.DataFrame, before: pd.DataFrame) -> NDArray[np.datetime64]:
    """From when an X demand calls for an order: a review period back, or an earlier last run."""
    as_of = days(table, "as_of")
    period = (np.maximum(numbers(table, "review_days"), 1) * 86_400).astype("timedelta64[s]")
    # A repeat of the same night must look as far back as the first try did.
    earlier = days(before, "as_of")
    earlier = np.where(earlier == as_of, days(before, "last_review"), earlier)
    since: NDArray[np.datetime64] = np.fmin(as_of - period, earlier)
    return since


def orders(table: pd.DataFrame, fits: pd.DataFrame, held: pd.DataFrame) -> pd.DataFrame:
    """One row for each item that needs an order. `held` is from `stock_of`."""
    position = numbers(held, "position")
    lacking = numbers(table, "order_up_to") - position
    by_x = table["policy"].isin(["trigger", "guarded"]).to_numpy()
    by_x = by_x & (days(fits, "last_x_time") >= days(table, "last_review"))
    by_position = position <= numbers(table, "reorder_point") + _DUST

    unit, pack = numbers(fits, "size_unit", 0), numbers(table, "pack_size", 0)
    multiple = np.where(pack > 0, pack, (unit >= 1) & (unit % 1 == 0))
    quantity = round_up(np.maximum(lacking, numbers(table, "min_order", 0)).round(9), multiple)
    reason = np.where(by_x, np.where(by_position, f"{BY_X}; {BY_POSITION}", BY_X), BY_POSITION)
    listed = pd.concat(
        [
            table[["sku", "location"]].assign(quantity=quantity, reason=reason),
            table[["description", "policy", "order_up_to", "reorder_point"]],
            held,
        ],
        axis=1,
    ).assign(value=quantity * numbers(table, "unit_price"))
    due = (by_x | by_position) & (lacking > _DUST)
    return listed.astype({"reason": "str"}).loc[due].reset_index(drop=True)
