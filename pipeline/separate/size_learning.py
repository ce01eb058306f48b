"""Learn how long sizes are remembered and how hard the pool pulls, by predicting later sizes.

Predictions are scored by the continuous ranked probability score, in units of the item's mean.
"""

from dataclasses import replace

import numpy as np

from pipeline.core.arrays import Floats, Ints
from pipeline.core.settings.separate import SeparateSettings
from pipeline.separate.distinct import Sizes
from pipeline.separate.size_pool import SizeModel, pool_sizes

MARKS = 2 ** np.arange(-2, 4.5, 0.5)  # where distributions are compared, over the item's mean
MAX_PERIODS = 20
HALF_LIVES = np.array([np.inf, 16, 8, 4, 2, 1])  # periods
PULLS = np.array([0.5, 1, 2, 4, 8, 16, 32])
CLEAR_GAIN = 2.5  # standard errors


def learn_sizes(
    sizes: Sizes, base: Floats, place: Ints, age: Ints, horizon: int, settings: SeparateSettings
) -> SizeModel:
    """`place` and `age` give each line's entry in `sizes`, and its days before the as-of date."""
    model = pool_sizes(sizes, base) if settings.pooling and sizes.rows else SizeModel()
    pulls = PULLS if len(model.shape) > 1 else np.zeros(1)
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
    volume = np.bincount(cell, relative[place], periods * sizes.rows).reshape(shape[:2])
    history = np.dstack([volume, below]).astype(np.float32)

    half_lives = HALF_LIVES if settings.size_half_life is None else [model.half_life / days]
    losses = np.array([_losses(history, life, pulls, model, base / mean) for life in half_lives])
    life, pull = np.unravel_index(losses.sum(axis=2).argmin(), losses.shape[:2])
    plain_pull = losses[0].sum(axis=1).argmin()
    gain = losses[0, plain_pull] - losses[life, pull]
    # With few items their differences say little, so sizes are then kept for good.
    if gain.sum() <= CLEAR_GAIN * np.sqrt((gain**2).sum()):
        life, pull = np.intp(0), plain_pull
    return replace(model, half_life=float(half_lives[life] * days), pull=float(pulls[pull]))


def _losses(
    history: Floats, half_life: float, pulls: Floats, model: SizeModel, base: Floats
) -> Floats:
    """Pulls by items. `history` is periods by items by volume, lines up to each mark, all lines."""
    fade, widths = 0.5 ** (1 / half_life), np.gradient(MARKS)
    past, squares = np.zeros(history.shape[1:]), np.zeros(history.shape[1])
    losses = np.zeros((len(pulls), history.shape[1]))
    pooled_share = np.cumsum(model.shape_weights) - np.array(model.shape_weights) / 2
    for period in history:
        rows = np.flatnonzero((past[:, -1] > 0) & (period[:, -1] > 0))
        own, came = past[rows] / past[rows, -1:], period[rows]
        lines = past[rows, -1] ** 2 / squares[rows]
        scale = model.scale(own[:, 0], lines, base[rows])
        pooled = np.interp(MARKS / scale[:, None], model.shape, pooled_share, 0, 1)
        miss, lean = own[:, 1:-1] - came[:, 1:-1] / came[:, -1:], pooled - own[:, 1:-1]
        blend = pulls[:, None] / (pulls[:, None] + lines)
        loss = miss**2 @ widths + 2 * blend * (miss * lean @ widths) + blend**2 * (lean**2 @ widths)
        losses[:, rows] += loss * came[:, -1]
        past, squares = fade * past + period, fade**2 * squares + period[:, -1]
    return losses
