"""The yearly season: what surprised the forecast a year ago is partly expected this time.

Recent weeks already show the season that is under way, so only its coming turn is added.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Floats
from pipeline.separate.rates import RateModel, forecast, past_of, stream_anchor

YEAR = 52  # weeks
MIN_PAST = 6  # weeks behind last year's forecast
LARGEST_FACTOR = 20


@dataclass(frozen=True)
class Surprise:
    """Each item's Y lines in the coming weeks of last year, and the forecast of them."""

    came: Floats
    expected: Floats

    @property
    def overall(self) -> float:
        return float((self.came.sum() + 10) / (self.expected.sum() + 10))

    def factor(self, model: RateModel, overall: Floats | float) -> Floats:
        """What the rates are multiplied by, given the whole catalogue's surprise."""
        own = (self.came + model.season_lines) / (self.expected * overall + model.season_lines)
        factor = (1 + model.shared_season * (overall - 1)) * (1 + model.own_season * (own - 1))
        bounded: Floats = np.clip(factor, 1 / LARGEST_FACTOR, LARGEST_FACTOR)
        return bounded


def surprise(counts: Floats, exposure: Floats, horizon: int, model: RateModel) -> Surprise:
    """For the weeks after the last one given. Zeros for items that are not a year old."""
    then = counts.shape[1] - YEAR
    if then < MIN_PAST:
        return Surprise(np.zeros(len(counts)), np.zeros(len(counts)))
    past, later = past_of(counts[:, :then], exposure[:, :then]), slice(then, then + horizon)
    rate, _ = forecast(past, stream_anchor(past, model, None), model)
    known = (past.lines[-1] > 0) & (past.days[-1] > 0)
    came, days = counts[:, later].sum(axis=1), exposure[:, later].sum(axis=1)
    return Surprise(came * known, np.where(known, rate * days, 0))
