"""Items by weeks: how long each was observed, and how many lines it had.

Weeks are counted back from the as-of date. Whole weeks are blind to the weekday and to the time
of day, so closed weekends and date-only exports look like any other data.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.core.arrays import Bools, Floats, Ints
from pipeline.core.settings.separate import Unobserved
from pipeline.separate.calendar import Calendar
from pipeline.separate.lines import Lines, same_code

NEW_ITEM_CHANCE = 0.01


@dataclass(frozen=True)
class Weeks:
    exposure: Floats  # items by weeks, in calendar days
    week: Ints  # of each line
    counted: Bools  # whether each line fell on an observed day
    late_start: Bools  # whether each item began after its site
    site: Ints

    def counts(self, lines: Lines, values: Bools | Floats) -> Floats:
        """Items by weeks: the sum of a value over the lines of observed days."""
        cell = lines.item * self.exposure.shape[1] + self.week
        total = np.bincount(cell, values * self.counted, self.exposure.size)
        return total.reshape(self.exposure.shape).astype(float)


def weeks_of(lines: Lines, calendar: Calendar, unobserved: tuple[Unobserved, ...]) -> Weeks:
    site = calendar.site_numbers(lines.keys["location"])
    weight, observed, diary = _diaries(lines, site, calendar, unobserved)
    day = lines.day - calendar.start
    counted = observed[diary[lines.item], day]
    # An item seen only on unobserved days would otherwise have no rate at all.
    unseen = lines.total(counted) == 0
    counted |= unseen[lines.item]

    elapsed = np.pad(np.cumsum(weight, axis=1), ((0, 0), (1, 0)))
    first, total = elapsed[diary, lines.first_day - calendar.start], elapsed[diary, -1]
    gaps = lines.total(counted) - 1
    since_first = np.maximum(total - first, 1)
    # An item is new if so long a wait for its first line would be very unlikely otherwise.
    late_start = (since_first / np.maximum(total, 1)) ** gaps < NEW_ITEM_CHANCE
    # Its window opens one usual gap early, so that the first line does not inflate the rate.
    opening = np.where(late_start, first - since_first / np.maximum(gaps, 1), 0)
    exposure = np.diff(np.maximum(elapsed[:, ::7][diary], opening[:, None]), axis=1)
    exposure[exposure.sum(axis=1) <= 0] = 7
    return Weeks(exposure, day // 7, counted, late_start, site)


def _diaries(
    lines: Lines, site: Ints, calendar: Calendar, unobserved: tuple[Unobserved, ...]
) -> tuple[Floats, Bools, Ints]:
    """Day weights and observed days, and each item's row of them: its site's, or its own."""
    used, diary = np.unique(site, return_inverse=True)
    skus, locations = pd.Index(lines.keys["sku"]), pd.Index(lines.keys["location"])
    stock_outs: dict[int, list[Unobserved]] = {}
    for period in unobserved:
        if period.sku is not None:
            named = same_code(skus, period.sku) & same_code(locations, period.location)
            for item in np.flatnonzero(named).tolist():
                stock_outs.setdefault(item, []).append(period)
    rows = np.concatenate([used, site[list(stock_outs)]])
    observed = calendar.observed[rows]
    for row, (item, periods) in enumerate(stock_outs.items(), start=len(used)):
        diary[item] = row
        for period in periods:
            observed[row, calendar.span(period)] = False
    return calendar.weight[rows] * observed, observed, diary
