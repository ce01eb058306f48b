"""When each site could have seen demand.

A day's weight is its weekday's share of an ordinary week, times seven. It is zero before the
site's first line and where the feed is missing. Sums of weights are thus calendar days, even
where weekends are closed and a window is not a whole number of weeks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pipeline.core.arrays import Bools, Floats, Ints
from pipeline.core.errors import TwinstockError
from pipeline.core.settings import Settings
from pipeline.core.settings.separate import Unobserved
from pipeline.separate.feed import MIN_ITEMS, missing_days
from pipeline.separate.lines import day_date, day_number, same_code
from pipeline.separate.survey import Survey

LONG_GAP_DAYS = 4
SITES_NAMED = 5
LATE_AS_OF_DAYS = 28


@dataclass(frozen=True)
class Calendar:
    """Sites by days. The days are whole weeks that start on `start` and end before `as_of`."""

    start: int
    as_of: date
    sites: "pd.Index[Any]"
    weight: Floats
    observed: Bools
    missing: Bools
    lines: Floats

    @property
    def weeks(self) -> int:
        return int(self.weight.shape[1]) // 7

    def span(self, period: Unobserved) -> slice:
        return _span(period, self.start)

    def site_numbers(self, locations: "pd.Series[Any]") -> Ints:
        return self.sites.get_indexer(pd.Index(locations))

    def still_missing(self) -> Bools:
        """The sites that have had no sound day with lines since their feed went missing."""
        day = np.arange(1, self.lines.shape[1] + 1)
        sound = ~self.missing & (self.lines > 0)
        still: Bools = (day * self.missing).max(axis=1) > (day * sound).max(axis=1)
        return still

    def warnings(self) -> list[str]:
        """One sentence for each site whose feed has been missing lately."""
        long_gap = self.missing[:, -28:].sum(axis=1) >= LONG_GAP_DAYS
        troubled = np.flatnonzero(self.missing[:, -7:].any(axis=1) | long_gap)
        found = [self._warning(int(site)) for site in troubled[:SITES_NAMED]]
        if len(troubled) > SITES_NAMED:
            found.append(
                f"The feed is also missing days at {len(troubled) - SITES_NAMED} more sites."
            )
        return found or self._late_as_of()

    def _late_as_of(self) -> list[str]:
        """Where there are too few lines to tell a stopped feed from silent items."""
        busy = np.flatnonzero(self.lines.any(axis=0))
        silent = self.lines.shape[1] - 1 - int(busy[-1])
        if silent <= max(LATE_AS_OF_DAYS, 2 * np.diff(busy).max(initial=0)):
            return []
        return [
            f"The last demand is on {day_date(self.start + busy[-1])}, and the {silent:,} days "
            "from then to the as-of date count as days without any. Check --as-of and the export."
        ]

    def _warning(self, site: int) -> str:
        missing, lines = self.missing[site], self.lines[site]
        last = int(np.flatnonzero(missing)[-1])
        first = int(np.flatnonzero(missing)[0])
        sound = np.flatnonzero(~missing[:last] & (lines[:last] > 0))
        if len(sound):
            first = int(sound[-1] + np.argmax(missing[sound[-1] :]))
        if lines[first : last + 1].any():
            what = "has shrunk sharply"
        else:
            what = "has a gap" if lines[last:].any() else "has stopped"
        where = f" at {self.sites[site]}" if self.sites[site] else ""
        return (
            f"The feed{where} {what}: {day_date(self.start + first)} to "
            f"{day_date(self.start + last)} is left out of the rates. Check the export, or list "
            "the days under separate.unobserved if the site was closed."
        )


def build_calendar(surveys: Sequence[Survey], settings: Settings) -> Calendar:
    days = pd.concat([part.days for part in surveys])
    if days.empty:
        before = f" before {settings.as_of}. Give a later --as-of" if settings.as_of else ""
        raise TwinstockError(f"There is no demand to fit{before}.")
    as_of = settings.as_of or day_date(days["day"].max() + 1)
    length = -(-(day_number(as_of) - int(days["day"].min())) // 7) * 7
    start = day_number(as_of) - length
    site, sites = pd.factorize(days["location"], sort=True)
    lines = np.zeros((len(sites), length))
    np.add.at(lines, (site, days["day"].to_numpy() - start), days["lines"].to_numpy())
    items = pd.concat([part.sites for part in surveys]).groupby("location")["items"].sum()[sites]

    opened = _opening_days(lines)
    missing = np.zeros(lines.shape, bool)
    share = settings.separate.shrunken_feed_share
    for row in np.flatnonzero((items.to_numpy() >= MIN_ITEMS) & (share > 0)):
        first = int(np.argmax(lines[row] > 0))
        missing[row, first:] = missing_days(lines[row, first:], share)
    observed = (np.arange(length) >= opened[:, None]) & ~missing
    for period in settings.separate.unobserved:
        if period.sku is None:
            closed = same_code(sites, period.location), _span(period, start)
            observed[closed] = missing[closed] = False
    weight = np.tile(_weekday_weights(lines, observed), length // 7) * observed
    return Calendar(start, as_of, sites, weight, observed, missing, lines)


def _span(period: Unobserved, start: int) -> slice:
    first, last = day_number(period.start) - start, day_number(period.end) - start
    return slice(max(first, 0), max(last + 1, 0))


def _opening_days(lines: Floats) -> Ints:
    """A site starts with the export, unless its first line comes too late for that."""
    first = np.argmax(lines > 0, axis=1)
    after = (lines.shape[1] - first) / (lines.shape[1] - first.min())
    late = after ** (lines.sum(axis=1) - 1) < 0.01
    opened: Ints = np.where(late, first, first.min())
    return opened


def _weekday_weights(lines: Floats, observed: Bools) -> Floats:
    """Each site's weekly rhythm, where it has one beyond chance; otherwise ones."""
    counts = (lines * observed).reshape(len(lines), -1, 7).sum(axis=1)
    days = observed.reshape(len(lines), -1, 7).sum(axis=1)
    rates = counts / np.maximum(days, 1)
    expected = days * counts.sum(axis=1, keepdims=True) / np.maximum(days.sum(axis=1), 1)[:, None]
    deviance = 2 * special.rel_entr(counts, expected).sum(axis=1)
    rhythmic = (special.chdtrc(6, deviance) < 0.05) & (days.min(axis=1) >= 1)
    weights: Floats = rates / np.maximum(rates.mean(axis=1, keepdims=True), 1e-300)
    return np.where(rhythmic[:, None], weights, 1.0)
