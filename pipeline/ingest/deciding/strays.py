"""Dates so far from all others that they are slips, and would stretch the observation window."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from pipeline.ingest.values.days import number_of

# Outside these lie the placeholders for no date: 1899, 1900, 1970 and 9999.
_EVER = range(number_of(date(1970, 1, 2)), number_of(date(2100, 1, 1)))
_FEW_LINES, _FEW_SHARE = 3, 0.002
_TIMES_USUAL = 10


def plausible_days(lines_by_day: Mapping[int, int], least_gap: int) -> range:
    """Drop a few lines at either end that lie beyond a gap far longer than the usual ones."""
    days = np.array(sorted(day for day in lines_by_day if day in _EVER))
    if len(days) < 3:
        return _EVER
    before = np.cumsum([lines_by_day[day] for day in days.tolist()])
    total, gaps = before[-1], np.diff(days)
    few = min(max(_FEW_LINES, _FEW_SHARE * total), total / 3)
    early, late = before[:-1] <= few, total - before[:-1] <= few
    inner = gaps[~early & ~late]
    usual = np.quantile(inner, 0.95) if len(inner) else gaps.min()
    wide = gaps > max(least_gap, _TIMES_USUAL * usual)
    start = days[1:][wide & early].max(initial=_EVER.start)
    return range(start, days[:-1][wide & late].min(initial=_EVER.stop - 1) + 1)
