"""Which rows of a file a later version of that file takes the place of.

A row that merely is not in the later version stays: a rolling export drops its oldest days, and
a faulty one may drop anything. A row goes only where the later version repeats it, corrects it,
or lacks it amid rows that it does repeat.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.core.arrays import Bools

_WHICH_LINE = ["sku", "location", "order_id", "document", "line_id"]
_WHAT_IT_SAYS = ["quantity", "customer", "unit", "type"]
# More rows than this are not deleted between two exports; the export's filter has changed.
_DELETED_SHARE, _DELETED_ROWS = 0.05, 2


class Restatement(NamedTuple):
    """Of the earlier version's rows. `unexplained` ones stay, though their dates are covered."""

    repeated: Bools
    corrected: Bools
    deleted: Bools
    unexplained: Bools


def outline(lines: pa.Table, time: pa.Array) -> pd.DataFrame:
    """What the comparison needs of each line, in a few bytes."""
    rows: pd.DataFrame = lines.select(_WHICH_LINE + _WHAT_IT_SAYS).to_pandas()
    rows["time"] = time.to_pandas().dt.floor("s")
    rows["day"] = rows["time"].dt.floor("D")
    rows["quantity"] = rows["quantity"].abs()  # Its sign may come from the file's other rows.

    def hashed(*names: str) -> "pd.Series[int]":
        return pd.util.hash_pandas_object(rows[list(names)], index=False)

    named = rows[["order_id", "document", "line_id"]].fillna("").ne("").any(axis=1)
    rows["line"] = hashed("time", *_WHICH_LINE)
    return rows[["time", "day", "line"]].assign(
        content=hashed("line", *_WHAT_IT_SAYS),
        site_day=hashed("day", "location"),
        # Two exports may well each have another sale of one item on one date.
        telling=named | (rows["time"] != rows["day"]),
    )


def _paired(own: "pd.Series[int]", other: "pd.Series[int]", size: int) -> Bools:
    """The nth of equal values has a partner if the other side has n of them."""
    partners = own.map(other.value_counts()).fillna(0)
    found = np.zeros(size, bool)
    found[own.index] = own.groupby(own).cumcount() < partners
    return found


def restate(old: pd.DataFrame, new: pd.DataFrame) -> Restatement:
    """Compare the outlines of two versions, each in its file's order."""
    dated_old, dated_new = old[old["time"].notna()], new[new["time"].notna()]
    repeated = _paired(dated_old["content"], dated_new["content"], len(old))
    taken = _paired(dated_new["content"], dated_old["content"], len(new))
    left_old, left_new = dated_old[~repeated[dated_old.index]], dated_new[~taken[dated_new.index]]
    corrected = _paired(left_old["line"], left_new["line"], len(old))
    covered, telling = _covered(old["time"], dated_new["time"]), old["telling"].to_numpy()
    corrected &= covered | telling

    sure = repeated | (corrected & telling)
    shared = old["day"].isin(dated_new["day"]).to_numpy()
    if 2 * sure.sum() <= (shared & (covered | sure)).sum():  # Other sales, it seems.
        none = np.zeros(len(old), bool)
        return Restatement(repeated, none, none, covered & ~repeated)

    found = repeated | corrected
    amid = (np.cumsum(found) > 0) & (np.cumsum(found[::-1])[::-1] > 0)
    day_stands = pd.Series(found).groupby(old["site_day"]).transform("mean").to_numpy() > 0.5
    missing = covered & ~found
    few = missing.sum() <= max(_DELETED_SHARE * found.sum(), _DELETED_ROWS)
    deleted = missing & amid & day_stands & few
    return Restatement(repeated, corrected, deleted, missing & ~deleted)


def _covered(old: "pd.Series[pd.Timestamp]", new: "pd.Series[pd.Timestamp]") -> Bools:
    """The old times within the new ones' span. Where that cuts the old span, so may it a day."""
    first, last = new.min(), new.max()
    after = old > first if old.min() < first else old >= first
    before = old < last if old.max() > last else old <= last
    return (after & before).to_numpy()
