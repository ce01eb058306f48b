"""Learn a stream's RateModel by predicting later weeks of the history from earlier ones.

Every parameter starts at the value that suits steady Poisson demand, and leaves it only where
the predictions gain clearly in negative binomial log-likelihood.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from pipeline.core.arrays import Bools, Floats
from pipeline.core.settings.separate import SeparateSettings
from pipeline.separate.rates import (
    Past,
    RateModel,
    forecast,
    past_of,
    pooled_dispersion,
    stream_anchor,
    weekly_dispersion,
)

MAX_TRIALS = 16
CLEAR_GAIN = 3.0
MIN_POOLED_ITEMS = 8
MEMORY_CHOICES = {
    "half_life": (np.inf, *2 ** np.arange(7.5, 0, -0.5)),
    "pull": (0.0, 0.05, 0.15, 0.4, 1.0, 3.0),
    "quickening": (0.0, 0.15, 0.3, 0.5),
    "anchoring": (0.0, 0.1, 0.2, 0.35, 0.5, 0.75),
}
ERROR_CHOICES = {
    "error_scale": (1.0, 1.25, 1.6, 2.0, 2.5, 3.2, 4.0),
    "drift": (0.0, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.22, 0.33, 0.5, 0.75, 1.0),
}


@dataclass(frozen=True)
class Trials:
    """Items at earlier dates: what was known then, and what came next."""

    past: Past
    y: tuple[Floats, Floats] | None
    dispersion: Floats
    came: Floats
    days: Floats

    def predict(self, model: RateModel) -> tuple[Floats, Floats]:
        rate, error = forecast(self.past, stream_anchor(self.past, model, self.y), model)
        return rate * self.days + 0.01, error


def trial_weeks(weeks: int, horizon: int) -> list[slice]:
    """The stretches to predict: they do not overlap, and each has as long a past at least."""
    horizon = max(min(horizon, weeks // 4), 1)
    starts = range(weeks - horizon, max(horizon, weeks // 8) - 1, -horizon)
    stride = max(-(-len(starts) // MAX_TRIALS), 1)
    return [slice(start, start + horizon) for start in starts[::stride]]


def learn_rates(
    counts: Floats,
    exposure: Floats,
    horizon: int,
    settings: SeparateSettings,
    y: tuple[Floats, RateModel] | None = None,
) -> RateModel:
    """The model of Y; or of X, given Y's weekly counts and model."""
    model = RateModel() if y is None else RateModel(anchoring=1.0)
    if not len(counts):
        return model
    model = _with_dispersion(model, counts, exposure, settings.pooling)
    if settings.pooling and len(counts) >= MIN_POOLED_ITEMS:
        model = _with_prior(
            model, counts.sum(axis=1), (exposure if y is None else y[0]).sum(axis=1)
        )
    choices = dict(MEMORY_CHOICES)
    if settings.rate_half_life is not None:
        model, choices = replace(model, half_life=settings.rate_half_life / 7, anchoring=0.0), {}
    else:
        model = replace(model, anchoring=1.0)
    trials = _trials(counts, exposure, horizon, model, y)
    if trials is None:
        return model

    def fit_of_means(candidate: RateModel) -> float:
        mean, _ = trials.predict(candidate)
        # The spread is held at one middling value, so that only the means compete.
        terms = trials.came * np.log(mean) - (trials.came + shape) * np.log(mean + shape)
        return float((terms / trials.dispersion).sum())

    shape = 8.0
    if choices:
        fading = _climb(replace(model, anchoring=0.0, pull=0.15), choices, fit_of_means)
        if fit_of_means(fading) > fit_of_means(model) + 2 * CLEAR_GAIN:
            model = fading
    mean, error = trials.predict(model)

    def fit_of_spread(candidate: RateModel) -> float:
        squared_cv = candidate.error_scale * trials.dispersion * error + candidate.drift
        return _log_likelihood(trials.came, mean, 1 / (squared_cv + (trials.dispersion - 1) / mean))

    return _climb(model, ERROR_CHOICES, fit_of_spread)


def _climb(
    model: RateModel, choices: Mapping[str, Sequence[float]], fit: Callable[[RateModel], float]
) -> RateModel:
    """Improve one parameter at a time; its first choice is the plain one."""
    scores: dict[RateModel, float] = {}
    for _ in range(4):
        before = model
        for name, values in choices.items():
            candidates = [replace(model, **{name: float(value)}) for value in values]
            scores.update({new: fit(new) for new in candidates if new not in scores})
            gains = [scores[each] - CLEAR_GAIN * (i > 0) for i, each in enumerate(candidates)]
            model = candidates[int(np.argmax(gains))]
        if model == before:
            break
    return model


def _log_likelihood(count: Floats, mean: Floats, shape: Floats) -> float:
    ways = special.gammaln(count + shape) - special.gammaln(shape)
    odds = count * np.log(mean / (mean + shape)) - shape * np.log1p(mean / shape)
    return float((ways + odds).sum())


def _with_prior(model: RateModel, lines: Floats, base: Floats) -> RateModel:
    """The gamma prior under which the items' totals are likeliest (empirical Bayes)."""
    base = np.maximum(base, 1)
    lines, base = lines / model.dispersion, base / model.dispersion
    best = -np.inf
    # However alike the items look, the prior is worth no more than their number can show.
    for strength in np.geomspace(0.05, min(len(lines) / 2, 50), 30):
        typical = lines.sum() / base.sum()
        for _ in range(10):
            typical = np.mean((lines + strength) / (base + strength / typical))
        score = _log_likelihood(lines, typical * base, np.full(len(lines), strength))
        if score > best:
            best = score
            model = replace(model, typical=float(typical), strength=float(strength))
    return model


def _with_dispersion(
    model: RateModel, counts: Floats, exposure: Floats, pooling: bool
) -> RateModel:
    """The typical dispersion, and how far items differ from it beyond their sampling error."""
    own, pairs = weekly_dispersion(counts, exposure)
    if not pooling or len(counts) < MIN_POOLED_ITEMS or pairs.sum() < 30:
        return replace(model, dispersion_weeks=20.0)
    weight = pairs / (pairs + 10)
    typical = max(float(np.average(own, weights=weight)), 1.0)
    noise = 3 * typical**2  # the variance of one pair's estimate, with its overlap
    scatter = weight * ((own - typical) ** 2 - noise / np.maximum(pairs, 1e-9))
    between = max(scatter.sum() / weight.sum(), noise / 500)
    return replace(model, dispersion=typical, dispersion_weeks=float(max(noise / between, 2)))


def _trials(
    counts: Floats,
    exposure: Floats,
    horizon: int,
    model: RateModel,
    y: tuple[Floats, RateModel] | None,
) -> Trials | None:
    dispersion = pooled_dispersion(counts, exposure, model)
    parts = []
    for later in trial_weeks(counts.shape[1], horizon):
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
        parts.append((*sums, y_lines, y_rate, dispersion[known], came, days[known]))
    if not parts:
        return None
    joined = [np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)]
    return Trials(Past(*joined[:3]), None if y is None else (joined[3], joined[4]), *joined[5:])
