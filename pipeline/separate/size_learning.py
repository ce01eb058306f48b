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
from pipeline.separate.size_pool import SHAPE_WEIGHTS, SizeModel, pool_sizes, size_terms

MARKS = 2 ** np.arange(-1.5, 6, 0.5)  # where distributions are compared, over the item's mean
MAX_PERIODS = 20
HALF_LIVES = np.array([np.inf, 16, 8, 4, 2, 1])  # periods
PULLS = np.array([0.5, 2, 6, 16, 40, 100, 300])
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

    half_lives = HALF_LIVES if settings.size_half_life is None else [model.half_life / days]
    losses = np.array([_losses(history, life, pulls, model, base / mean) for life in half_lives])
    whole, tail = losses[:, 0], losses[:, 1]
    each_life = whole[np.arange(len(whole)), whole.sum(axis=2).argmin(axis=1)]
    life = each_life.sum(axis=1).argmin()
    gain = each_life[0] - each_life[life]
    # With few items their differences say little, so sizes are then kept for good.
    if gain.sum() <= CLEAR_GAIN * np.sqrt((gain**2).sum()):
        life = 0
    pull = pulls[tail[life].sum(axis=1).argmin()]
    return replace(model, half_life=float(half_lives[life] * days), pull=float(pull))


def _losses(
    history: Floats, half_life: float, pulls: Floats, model: SizeModel, base: Floats
) -> Floats:
    """The two scores by pulls by items. `history` is periods by items by: the sums of
    `size_terms`, the lines up to each mark, and all lines."""
    fade, widths = 0.5 ** (1 / half_life), np.gradient(MARKS) * np.array([MARKS**0, MARKS])
    past, squares = np.zeros(history.shape[1:]), np.zeros(history.shape[1])
    losses = np.zeros((2, len(pulls), history.shape[1]))
    pooled_share = np.cumsum(SHAPE_WEIGHTS) - SHAPE_WEIGHTS / 2
    marked = slice(-1 - len(MARKS), -1)
    for period in history:
        rows = np.flatnonzero((past[:, -1] > 0) & (period[:, -1] > 0))
        means, came = past[rows] / past[rows, -1:], period[rows]
        own, lines = means[:, marked], past[rows, -1] ** 2 / squares[rows]
        kind, scale = model.place(means.T, lines, base[rows])
        pooled = own.copy()
        for number in np.unique(kind[model.known(kind) > 0]):
            alike, shape = kind == number, model.shapes[number]
            pooled[alike] = np.interp(MARKS / scale[alike, None], shape, pooled_share, 0, 1)
        miss, lean = own - came[:, marked] / came[:, -1:], pooled - own
        blend = pulls[:, None] / (pulls[:, None] + lines)
        own_loss, cross, lean_loss = (widths @ t.T for t in (miss**2, miss * lean, lean**2))
        loss = own_loss[:, None] + 2 * blend * cross[:, None] + blend**2 * lean_loss[:, None]
        losses[:, :, rows] += loss * came[:, -1]
        past, squares = fade * past + period, fade**2 * squares + period[:, -1]
    return losses
