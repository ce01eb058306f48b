"""A stream's coming rate, and how unsure it is.

    rate = (faded lines + pull) / (faded days + pull / anchor)

The anchor is the item's long-run rate, shrunk towards the catalogue's. For X it is the item's
long-run ratio of X to Y lines, shrunk likewise, times the coming rate of Y. A busy item shows a
change sooner than a slow one, so its memory may be shorter.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Floats

HALF_LIVES = np.append(2.0 ** np.arange(9), np.inf)  # weeks; others are interpolated
ODDS_APART = 0.02  # that an item whose count is just as expected is not like the others


@dataclass(frozen=True)
class RateModel:
    """What the catalogue has taught about one stream's arrivals. The defaults teach nothing."""

    typical: float = 1.0  # mean of the gamma prior: lines a day, or for X lines per Y line
    strength: float = 0.0  # its shape: the lines of evidence that it is worth
    half_life: float = np.inf  # weeks, for an item with a line a week
    quickening: float = 0.0  # half-life falls as the weekly rate to this power
    pull: float = 0.0  # lines of evidence that the anchor is worth
    anchoring: float = 0.0  # the least weight that the anchor keeps
    shared_season: float = 0.0  # how much of the catalogue's surprise a year ago comes again
    own_season: float = 0.0  # and how much of the item's own
    season_lines: float = 8.0  # lines of evidence that an item has no season of its own
    dispersion: float = 1.0  # of a typical item's weekly counts
    dispersion_weeks: float = np.inf  # the weeks of evidence that this is worth
    error_scale: float = 1.0  # measured squared error of forecasts, over the theoretical
    drift: float = 0.0  # squared relative error that no amount of history removes


@dataclass(frozen=True)
class Past:
    """Sums over an item's weeks, faded by each of HALF_LIVES: half-lives by items."""

    lines: Floats
    days: Floats
    squared_days: Floats  # faded twice, for the variance


def past_of(counts: Floats, exposure: Floats) -> Past:
    fading = 0.5 ** (np.arange(counts.shape[1])[::-1] / HALF_LIVES[:, None])
    # einsum sums each item alike in any batch, which a matrix product does not promise.
    sums = (counts, fading), (exposure, fading), (exposure, fading**2)
    return Past(*(np.einsum("iw,hw->hi", *pair) for pair in sums))


def anchor_of(past: Past, base: Floats, model: RateModel) -> tuple[Floats, Floats]:
    """The long-run lines per unit of `base`, and its squared relative error."""
    strength = _prior_strength(past.lines[-1], base, model)
    lines = past.lines[-1] + strength
    per_base = lines / np.maximum(base + strength / model.typical, 1e-9)
    return np.maximum(per_base, 1e-9), 1 / np.maximum(lines, 0.5)


def _prior_strength(lines: Floats, base: Floats, model: RateModel) -> Floats:
    """The prior counts only as far as the item is likely to be one of those that it describes."""
    expected = model.typical * base
    variance = model.dispersion + expected / max(model.strength, 1e-9)
    squared_score = 4 * (np.sqrt(lines) - np.sqrt(expected)) ** 2 / variance
    odds_apart = ODDS_APART * np.exp(np.minimum(squared_score, 200) / 2)
    strength: Floats = model.strength / (1 + odds_apart)
    return strength


def half_lives(past: Past, model: RateModel) -> Floats:
    """Each item's half-life in weeks."""
    middle = len(HALF_LIVES) // 2
    weekly = 7 * (past.lines[middle] + 0.5) / (past.days[middle] + 7)
    weeks: Floats = model.half_life * weekly**-model.quickening
    return weeks


def forecast(past: Past, anchor: tuple[Floats, Floats], model: RateModel) -> tuple[Floats, Floats]:
    """Each item's coming rate, and its squared relative error were arrivals steady and Poisson."""
    place = np.clip(np.log2(half_lives(past, model)), 0, len(HALF_LIVES) - 1)
    below = np.minimum(place.astype(int), len(HALF_LIVES) - 2)
    cell, part = below * len(below) + np.arange(len(below)), place - below
    lines, days, squared_days = (
        sums.take(cell) * (1 - part) + sums.take(cell + len(below)) * part
        for sums in (past.lines, past.days, past.squared_days)
    )
    days = np.maximum(days, 1e-9)
    level, level_error = anchor
    trust = (1 - model.anchoring) * days / (days + model.pull / level)
    rate = np.maximum(trust * lines / days + (1 - trust) * level, 1e-9)
    # The anchor holds these same lines, so the two errors are taken to move together.
    own_error = np.sqrt(squared_days / (rate * days**2))
    error = (trust * own_error + (1 - trust) * np.sqrt(level_error)) ** 2
    return rate, np.minimum(error, 2)


def stream_anchor(
    past: Past, model: RateModel, y: tuple[Floats, Floats] | None
) -> tuple[Floats, Floats]:
    """The anchor of Y; or of X, given the number of Y lines and Y's coming rate."""
    if y is None:
        return anchor_of(past, past.days[-1], model)
    y_lines, y_rate = y
    ratio, error = anchor_of(past, np.maximum(y_lines, 1), model)
    return ratio * y_rate, error + (model.strength * error) ** 2 / np.maximum(y_lines, 1)
