"""Group and sort rows by several columns of whole numbers."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.core.arrays import Bools, Ints
from pipeline.ingest.values.coded import Positions


def group_numbers(*columns: NDArray[Any]) -> Ints:
    """A small number for each row, the same for rows that agree in all columns."""
    key, size = np.zeros(len(columns[0]), np.int64), 1
    for column in columns if len(key) else ():
        if column.dtype.kind not in "iub" or column.min() < 0 or column.max() >= 1 << 31:
            column = pd.factorize(column, use_na_sentinel=False)[0]
        count = int(column.max()) + 1
        if size * count >= 1 << 62:
            key, size = pd.factorize(key)[0], len(key)
        key, size = key * count + column, size * count
    return np.asarray(pd.factorize(key)[0], np.int64)


def stable_order(numbers: Positions) -> Ints:
    """As a stable argsort of small numbers, in linear time: NumPy radix-sorts only 16 bits."""
    order = np.argsort(numbers.astype(np.uint16), kind="stable")
    if numbers.max(initial=0) >> 16:
        order = order[np.argsort((numbers[order] >> 16).astype(np.uint16), kind="stable")]
    return order


def starts(*sorted_columns: NDArray[Any]) -> Bools:
    """The rows that differ from the row above."""
    fresh = np.arange(len(sorted_columns[0])) == 0
    for column in sorted_columns:
        fresh[1:] |= column[1:] != column[:-1]
    return np.asarray(fresh)


def places(fresh: Bools) -> Ints:
    """Each row's distance from the start of its run."""
    at = np.arange(len(fresh))
    return np.asarray(at - np.maximum.accumulate(np.where(fresh, at, 0)))
