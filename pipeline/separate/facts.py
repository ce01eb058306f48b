"""What the lines say of an item besides its demand: description, price and customers."""

import numpy as np
import pandas as pd

from pipeline.core.arrays import Bools, Floats, Ints
from pipeline.separate.lines import Lines, text_codes


def item_facts(lines: Lines, demand: pd.DataFrame) -> pd.DataFrame:
    """The keys, with each item's commonest description and its median price above zero."""
    facts = lines.keys.assign(description=pd.Series(dtype="str"), unit_price=np.nan)
    if "description" in demand:
        code, texts = text_codes(demand[["description"]].iloc[lines.row], "description")
        commonest, _ = _heaviest(lines, code, (texts != "")[code].astype(float))
        facts["description"] = texts[commonest]
    if "unit_price" in demand:
        price = demand["unit_price"].iloc[lines.row].reset_index(drop=True).astype(float)
        facts["unit_price"] = price.where(price > 0).groupby(lines.item).median()
    return facts.fillna({"description": ""})


def top_customer_share(lines: Lines, demand: pd.DataFrame, is_x: Bools) -> Floats:
    """The share of each item's X volume that its largest known customer takes."""
    if "customer" not in demand or not is_x.any():
        return np.full(lines.items, np.nan)
    code = np.zeros(len(is_x), np.int64)
    code[is_x], names = text_codes(demand[["customer"]].iloc[lines.row[is_x]], "customer")
    _, volume = _heaviest(lines, code, lines.quantity * (names != "")[code])
    return np.where(volume > 0, volume / lines.total(lines.quantity * is_x), np.nan)


def _heaviest(lines: Lines, code: Ints, weight: Floats) -> tuple[Ints, Floats]:
    """Each item's code with the most weight, and that weight."""
    codes = int(code.max()) + 1
    place, pairs = pd.factorize(lines.item * codes + code, sort=True)
    total = np.bincount(place, weight).astype(float)
    starts = np.searchsorted(pairs // codes, np.arange(lines.items))
    most = np.maximum.reduceat(total, starts)
    return np.maximum.reduceat((pairs % codes) * (total == most[pairs // codes]), starts), most
