"""Items at earlier dates of their history: what was known then, and what came next."""

from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Bools, Floats
from pipeline.separate.dispersion import pooled_dispersion
from pipeline.separate.rates import Past, RateModel, forecast, past_of, stream_anchor
from pipeline.separate.season import Surprise, surprise

MAX_TRIALS = 16


@dataclass(frozen=True)
class Trials:
    """The arrays have an entry for each true cell of `known`, which is stretches by items."""

    stretches: list[slice]
    known: Bools
    past: Past
    anchor: tuple[Floats, Floats]  # the same for every memory that is tried
    dispersion: Floats
    came: Floats
    days: Floats

    def predict(self, model: RateModel) -> tuple[Floats, Floats]:
        """The lines to come, without the season, and the squared relative error of their rate."""
        rate, error = forecast(self.past, self.anchor, model)
        return rate * self.days + 0.01, error

    def surprises(
        self, y_counts: Floats, exposure: Floats, y_model: RateModel
    ) -> tuple[Surprise, Floats]:
        """Last year's surprise for each entry, and the catalogue's at the entry's date."""
        each = [
            surprise(y_counts[:, : s.start], exposure[:, : s.start], s.stop - s.start, y_model)
            for s in self.stretches
        ]
        came, expected = np.array([(one.came, one.expected) for one in each]).swapaxes(0, 1)
        overall = np.repeat([one.overall for one in each], self.known.sum(axis=1))
        return Surprise(came[self.known], expected[self.known]), overall


def trial_weeks(weeks: int, horizon: int) -> list[slice]:
    """The stretches to predict: they do not overlap, and each has as long a past at least."""
    horizon = max(min(horizon, weeks // 4), 1)
    starts = range(weeks - horizon, max(horizon, weeks // 8) - 1, -horizon)
    stride = max(-(-len(starts) // MAX_TRIALS), 1)
    return [slice(start, start + horizon) for start in starts[::stride]]


def trials_of(
    counts: Floats,
    exposure: Floats,
    horizon: int,
    model: RateModel,
    y: tuple[Floats, RateModel] | None,
) -> Trials | None:
    """None where the history is too short for any."""
    dispersion = pooled_dispersion(counts, exposure, model)
    stretches, knowns, parts = trial_weeks(counts.shape[1], horizon), [], []
    for later in stretches:
        now, days = later.start, exposure[:, later].sum(axis=1)
        known: Bools = counts[:, :now].any(axis=1) & exposure[:, :now].any(axis=1) & (days > 0)
        past = past_of(counts[known, :now], exposure[known, :now])
        y_lines = y_rate = np.zeros(known.sum())
        if y is not None:
            y_past = past_of(y[0][known, :now], exposure[known, :now])
            y_lines = y_past.lines[-1]
            y_rate, _ = forecast(y_past, stream_anchor(y_past, y[1], None), y[1])
        sums = past.lines, past.days, past.squared_days
        came = counts[known, later].sum(axis=1)
        knowns.append(known)
        parts.append((*sums, y_lines, y_rate, dispersion[known], came, days[known]))
    if not np.any(knowns):
        return None
    joined = [np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)]
    past = Past(*joined[:3])
    anchor = stream_anchor(past, model, None if y is None else (joined[3], joined[4]))
    return Trials(stretches, np.array(knowns), past, anchor, *joined[5:])
