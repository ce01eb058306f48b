"""What the catalogue lends to an item's sizes: a usual scale, and a usual shape about it."""

from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Floats
from pipeline.separate.distinct import Sizes

SHAPE_CUTS = np.array([0, 0.1, 0.25, 0.4, 0.55, 0.7, 0.82, 0.9, 0.95, 0.98, 0.995, 0.999])
MIN_POOLED_ITEMS = 8


@dataclass(frozen=True)
class SizeModel:
    """What the catalogue has taught about one stream's sizes. The defaults teach nothing."""

    half_life: float = np.inf  # days
    pull: float = 0.0  # lines of evidence that the pooled distribution is worth
    typical: float = 0.0  # log of the usual mean size; for X, over the item's mean Y
    strength: float = 0.0  # lines of evidence that the usual mean is worth
    shape: tuple[float, ...] = (1.0,)  # sizes over their item's mean
    shape_weights: tuple[float, ...] = (1.0,)

    def scale(self, mean: Floats, lines: Floats, base: Floats) -> Floats:
        """An item's mean size, shrunk towards the usual multiple of its `base`."""
        trust = lines / np.maximum(lines + self.strength, 1e-9)
        scale: Floats = mean**trust * (base * np.exp(self.typical)) ** (1 - trust)
        return scale


def pool_sizes(sizes: Sizes, base: Floats) -> SizeModel:
    """The pooled scale and shape, with no pull yet."""
    lines, mean = sizes.lines, sizes.mean(sizes.size)
    several = lines >= 2
    if several.sum() < MIN_POOLED_ITEMS:
        return SizeModel()
    relative = sizes.mean((sizes.size / mean[sizes.row] - 1) ** 2) * lines / (lines - 1)
    within = np.log1p(np.average(relative[several], weights=np.minimum(lines[several] - 1, 10)))
    logs = np.log(mean / base)
    between = max(logs.var() - np.mean(within / lines), logs.var() / 10, 1e-4)

    # Each size is set against its item's other lines, as a size yet to come would be.
    each = sizes.where(lines[sizes.row] >= 3)
    if not len(each.row):
        return SizeModel()
    others = (mean * lines)[each.row] - each.size
    ratio = each.size * (lines[each.row] - 1) / np.maximum(others, each.size * 1e-9)
    shape, weights = _condense(ratio, each.weight / (lines[each.row] + 10))
    return SizeModel(
        typical=float(logs.mean()),
        strength=float(within / between),
        shape=tuple((shape / (shape @ weights)).tolist()),
        shape_weights=tuple(weights.tolist()),
    )


def _condense(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The mean between each two of SHAPE_CUTS. The last thousandth is left out, as one freak
    line would otherwise set every item's tail."""
    order = np.argsort(values, kind="stable")
    share = np.concatenate([[0], np.cumsum(weights[order])]) / weights.sum()
    volume = np.concatenate([[0], np.cumsum((values * weights)[order])]) / weights.sum()
    widths = np.diff(SHAPE_CUTS)
    return np.diff(np.interp(SHAPE_CUTS, share, volume)) / widths, widths / widths.sum()
