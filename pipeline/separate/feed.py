"""Days on which a site's lines are missing, rather than its demand.

Many items do not fall silent together by chance. Each rule compares a day only with the weeks
before it, and applies only where those were regular, so closed weekends and lumpy sites pass.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.core.arrays import Bools, Floats

MIN_ITEMS = 5  # with fewer, a silence may well be the items' own
REFERENCE_WEEKS = 5
MIN_USUAL_LINES = 20
SILENCE_REFERENCE_DAYS = 56
MIN_MISSED_DAYS = 10


def missing_days(counts: Floats, shrunken_share: float) -> Bools:
    """Which of a site's days, counted from its first line, are gaps or sharply shrunken."""
    missing = _long_silences(counts)
    for weekday in range(7):
        missing[weekday::7] |= _sharp_falls(counts[weekday::7], shrunken_share)
    # A small site shows a fall only in its weekly totals; that matters while it lasts.
    lead_in = len(counts) % 7
    fallen = _sharp_falls(counts[lead_in:].reshape(-1, 7).sum(axis=1), shrunken_share)
    lasting = np.logical_and.accumulate(fallen[::-1])[::-1]
    explained = missing[lead_in:].reshape(-1, 7).any(axis=1)
    missing[lead_in:] |= np.repeat(lasting & ~explained, 7)
    return missing


def _sharp_falls(counts: Floats, share: float) -> Bools:
    """Entries far below the median of the few before. A lasting fall becomes the new median."""
    if len(counts) < 3:
        return np.zeros(len(counts), bool)
    padded = np.concatenate([np.resize(counts[:2], REFERENCE_WEEKS), counts[:-1]])
    before = np.sort(sliding_window_view(padded, REFERENCE_WEEKS), axis=1)
    usual = before[:, REFERENCE_WEEKS // 2]
    regular = (usual >= MIN_USUAL_LINES) & (before[:, -2] <= 1.5 * usual)
    falls: Bools = regular & (counts < share * usual)
    falls[:2] = False
    # Where low entries are common they are the site's way, not a fault.
    earlier = np.cumsum(np.concatenate([[0], (counts < share * usual)[:-1]]))
    return falls & (earlier <= 3 + 0.15 * np.arange(len(counts)))


def _long_silences(counts: Floats) -> Bools:
    """Runs of empty days that, going by the weeks before, should have had many busy ones."""
    edges = np.diff((counts == 0).astype(int), prepend=0, append=0)
    starts, stops = np.flatnonzero(edges == 1), np.flatnonzero(edges == -1)
    busy = np.concatenate([[0], np.cumsum(counts > 0)])
    since = np.maximum(starts - SILENCE_REFERENCE_DAYS, 0)
    busy_days = busy[starts] - busy[since]
    missed = busy_days / np.maximum(starts - since, 7) * (stops - starts)
    gaps = (missed >= MIN_MISSED_DAYS) & (busy_days >= MIN_MISSED_DAYS)
    silent = np.zeros(len(counts), bool)
    for start, stop in zip(starts[gaps], stops[gaps], strict=True):
        silent[start:stop] = True
    return silent
