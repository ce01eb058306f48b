"""Learn how long sizes are remembered and how hard the pool pulls, by predicting later sizes.

Predictions are scored by the continuous ranked probability score, in units of the item's mean.
The memory is chosen on the whole distribution. The pull is chosen with more weight on large sizes,
since the tail is what an item's own lines show least and what sets its safety stock.
"""

from dataclasses import replace

import numpy as np

from pipeline.core.arrays import Floats, Ints
from pipeline.core.settings.separate import SeparateSettings
from pipeline.separate.distinct import Sizes
from pipeline.separate.size_pool import SHAPE_WEIGHTS, SizeModel, credible, pool_sizes, size_terms

MARKS = 2 ** np.arange(-1.5, 6, 0.5)  # where distributions are compared, over the item's mean
MAX_PERIODS = 20
HALF_LIVES = np.array([np.inf, 16, 8, 4, 2, 1])  # periods
PULLS = np.array([0.25, 1, 2, 4, 8, 16, 40, 100])
CLEAR_GAIN = 2.5  # standard errors


def learn_sizes(
    sizes: Sizes, base: Floats, place: Ints, age: Ints, horizon: int, settings: SeparateSettings
) -> SizeModel:
    """`place` and `age` give each line's entry in `sizes`, and its days before the as-of date."""
    model = pool_sizes(sizes, base) if settings.pooling and sizes.rows else SizeModel()
    pulls = PULLS if np.isfinite(model.shapes).any() else np.zeros(1)
    model = replace(model, half_life=settings.size_half_life or np.inf, pull=float(pulls[0]))
    span = int(age.max(initial=0)) + 1
    days = 7 * max(min(horizon, span // 28), -(-span // (7 * MAX_PERIODS)), 1)
    periods = -(-span // days)
    if periods < 3:
        return model

    mean = sizes.mean(sizes.size)
    relative = sizes.size / mean[sizes.row]
    cell = (periods - 1 - age // days) * sizes.rows + sizes.row[place]
    shape = periods, sizes.rows, len(MARKS) + 1
    marked = cell * shape[2] + np.searchsorted(MARKS, relative)[place]
    below = np.bincount(marked, minlength=np.prod(shape)).reshape(shape).cumsum(axis=2)
    sums = [np.bincount(cell, term[place], periods * sizes.rows) for term in size_terms(relative)]
    history = np.dstack([*np.reshape(sums, (-1, *shape[:2])), below])

    if settings.size_half_life is None:
        middling = pulls[[len(pulls) // 2]]
        whole = np.array(
            [_losses(history, life, middling, model, base / mean)[0, 0] for life in HALF_LIVES]
        )
        best = whole.sum(axis=1).argmin()
        gain = whole[0] - whole[best]
        # With few items their differences say little, so sizes are then kept for good.
        if gain.sum() > CLEAR_GAIN * np.sqrt((gain**2).sum()):
            model = replace(model, half_life=float(HALF_LIVES[best] * days))
    tail = _losses(history, model.half_life / days, pulls, model, base / mean)[:, 1]
    return replace(model, pull=float(pulls[tail.sum(axis=1).argmin()]))


def _losses(
    history: Floats, half_life: float, pulls: Floats, model: SizeModel, base: Floats
) -> Floats:
    """Pulls by the two scores by items. `history` is periods by items by: the sums of
    `size_terms`, the lines up to each mark, and all lines."""
    fade, widths = 0.5 ** (1 / half_life), np.gradient(MARKS) * np.array([MARKS**0, MARKS])
    past, squares = np.zeros(history.shape[1:]), np.zeros(history.shape[1])
    losses = np.zeros((len(pulls), 2, history.shape[1]))
    pooled_tail = 1 - np.cumsum(SHAPE_WEIGHTS) + SHAPE_WEIGHTS / 2
    marked = slice(-1 - len(MARKS), -1)
    for period in history:
        rows = np.flatnonzero((past[:, -1] > 0) & (period[:, -1] > 0))
        means, came = past[rows] / past[rows, -1:], period[rows]
        own, lines = 1 - means[:, marked], past[rows, -1] ** 2 / squares[rows]
        kind, scale = model.place(means.T, lines, base[rows])
        pooled = own.copy()
        for number in np.unique(kind[model.known(kind) > 0]):
            alike, shape = kind == number, model.shapes[number]
            pooled[alike] = np.interp(MARKS / scale[alike, None], shape, pooled_tail, 1, 0)
        foretold = credible(own, pooled, lines[:, None], pulls[:, None, None])
        miss = foretold - (1 - came[:, marked] / came[:, -1:])
        losses[:, :, rows] += (miss**2 @ widths.T).swapaxes(1, 2) * came[:, -1]
        past, squares = fade * past + period, fade**2 * squares + period[:, -1]
    return losses
