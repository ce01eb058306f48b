"""Learn a stream's RateModel by predicting later weeks of the history from earlier ones.

Every parameter starts at the value that suits steady Poisson demand, and leaves it only where
the predictions gain clearly in negative binomial log-likelihood.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pipeline.core.arrays import Floats
from pipeline.core.settings.separate import SeparateSettings
from pipeline.separate.rate_prior import (
    MIN_POOLED_ITEMS,
    log_likelihood,
    with_dispersion,
    with_prior,
)
from pipeline.separate.rates import RateModel
from pipeline.separate.season import MIN_PAST, YEAR
from pipeline.separate.trials import Trials, trials_of

CLEAR_GAIN = 3.0
MIDDLING_SHAPE = 8.0
MIN_SEASON_TRIALS = 3
MEMORY_CHOICES = {
    "half_life": (np.inf, *2 ** np.arange(7.5, 0, -0.5)),
    "pull": (0.0, 0.05, 0.15, 0.4, 1.0, 3.0),
    "quickening": (0.0, 0.15, 0.3, 0.5),
    "anchoring": (0.0, 0.1, 0.2, 0.35, 0.5, 0.75),
}
SEASON_CHOICES = {
    "shared_season": (0.0, 0.3, 0.6, 1.0),
    "own_season": (0.0, 0.15, 0.3, 0.5, 0.75, 1.0),
    "season_lines": (8.0, 1.0, 3.0, 25.0),
}
ERROR_CHOICES = {
    "error_scale": (1.0, 1.25, 1.6, 2.0, 2.5, 3.2, 4.0),
    "drift": (0.0, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.22, 0.33, 0.5, 0.75, 1.0),
}


def learn_rates(
    counts: Floats,
    exposure: Floats,
    horizon: int,
    settings: SeparateSettings,
    y: tuple[Floats, RateModel] | None = None,
) -> RateModel:
    """The model of Y; or of X, given Y's weekly counts and model. X takes its season from Y."""
    model = RateModel(anchoring=1.0)
    if not len(counts):
        return model
    model = with_dispersion(model, counts, exposure, settings.pooling)
    if settings.pooling and len(counts) >= MIN_POOLED_ITEMS:
        model = with_prior(model, counts.sum(axis=1), (exposure if y is None else y[0]).sum(axis=1))
    if settings.rate_half_life is not None:
        model = replace(model, half_life=settings.rate_half_life / 7, anchoring=0.0)
    trials = trials_of(counts, exposure, horizon, model, y)
    if trials is None:
        return model
    if settings.rate_half_life is None:
        model = _with_memory(model, trials)

    mean, error = trials.predict(model)
    y_counts, y_model = y or (counts, model)
    a_year_old = sum(later.start >= YEAR + MIN_PAST for later in trials.stretches)
    if settings.season and a_year_old >= MIN_SEASON_TRIALS:
        surprise, overall = trials.surprises(y_counts, exposure, y_model)
        if y is None:
            y_model = model = _climb(
                model,
                SEASON_CHOICES,
                lambda each: _fit_of_means(trials, mean * surprise.factor(each, overall)),
            )
        mean = mean * surprise.factor(y_model, overall)

    def fit_of_spread(candidate: RateModel) -> float:
        squared_cv = candidate.error_scale * trials.dispersion * error + candidate.drift
        return log_likelihood(trials.came, mean, 1 / (squared_cv + (trials.dispersion - 1) / mean))

    return _climb(model, ERROR_CHOICES, fit_of_spread)


def _with_memory(steady: RateModel, trials: Trials) -> RateModel:
    def fit(candidate: RateModel) -> float:
        return _fit_of_means(trials, trials.predict(candidate)[0])

    fading = _climb(replace(steady, anchoring=0.0, pull=0.15), MEMORY_CHOICES, fit)
    return fading if fit(fading) > fit(steady) + 2 * CLEAR_GAIN else steady


def _fit_of_means(trials: Trials, mean: Floats) -> float:
    """The spread is held at one middling value, so that only the means compete."""
    came = trials.came
    terms = came * np.log(mean) - (came + MIDDLING_SHAPE) * np.log(mean + MIDDLING_SHAPE)
    return float((terms / trials.dispersion).sum())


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
