"""What the catalogue lends to an item's sizes: the shape that items like it have about their scale.

Items are alike if their log sizes spread alike. Scale is the squared mean of square roots, which
one giant order moves far less than it moves the mean.
"""

from dataclasses import dataclass, field

import numpy as np

from pipeline.core.arrays import Floats, Ints
from pipeline.separate.distinct import Sizes

SHAPE_CUTS = np.array(
    [0, 0.03, 0.1, 0.25, 0.4, 0.55, 0.7, 0.82, 0.9, 0.95, 0.98, 0.993, 0.998, 0.9995, 0.9999, 1]
)
SHAPE_WEIGHTS = np.diff(SHAPE_CUTS)
SPREAD_BOUNDS = np.array([0.05, 0.15, 0.27, 0.45, 0.7, 1.0, 1.3, 1.7, 2.2])
THIN = len(SPREAD_BOUNDS) + 1  # the kind of an item with too few lines to show its spread
MIN_SPREAD_LINES = 3.5
MIN_POOLED_ITEMS = 8
CHANCE_LINES = 2  # this many giants can befall any item


@dataclass(frozen=True)
class SizeModel:
    """What the catalogue has taught about one stream's sizes. The defaults teach nothing."""

    half_life: float = np.inf  # days
    pull: float = 0.0  # lines of evidence that the pooled distribution is worth
    typical: float = 0.0  # log of the usual scale; for X, over the item's mean Y
    strength: float = 0.0  # lines of evidence that the usual scale is worth
    # Kinds by SHAPE_WEIGHTS: sizes over their item's scale. NaN for a kind with too few items.
    shapes: Floats = field(default_factory=lambda: np.full((THIN + 1, len(SHAPE_WEIGHTS)), np.nan))

    def place(self, means: Floats, lines: Floats, base: Floats) -> tuple[Ints, Floats]:
        """Each item's kind and scale, from its means of `size_terms`. The scale is shrunk towards
        the usual multiple of `base`."""
        variance = np.maximum(means[2] - means[1] ** 2, 0) * lines / np.maximum(lines - 1, 1e-9)
        kind = np.where(lines < MIN_SPREAD_LINES, THIN, np.searchsorted(SPREAD_BOUNDS**2, variance))
        trust = lines / (lines + self.strength)
        return kind, means[0] ** (2 * trust) * (base * np.exp(self.typical)) ** (1 - trust)

    def known(self, kind: Ints) -> Floats:
        """1 where the catalogue has enough items of the kind to lend its shape, else 0."""
        return np.asarray(np.isfinite(self.shapes[kind, 0]), float)


def credible(own: Floats, pooled: Floats, lines: Floats, pull: Floats | float) -> Floats:
    """The chance of reaching a size, from the item's and the pool's. The item's evidence is the
    lines that reach it or should have, so its body is its own and its far tail the pool's."""
    evidence = np.maximum(lines * pooled, lines * own - CHANCE_LINES)
    chance: Floats = own + (pooled - own) * pull / np.maximum(pull + evidence, 1e-300)
    return chance


def size_terms(size: Floats) -> Floats:
    logs = np.log(size)
    return np.array([np.sqrt(size), logs, logs**2])


def term_means(sizes: Sizes) -> Floats:
    return np.array([sizes.mean(term) for term in size_terms(sizes.size)])


def pool_sizes(sizes: Sizes, base: Floats) -> SizeModel:
    """The usual scale and the shapes, with no pull yet."""
    lines, means = sizes.lines, term_means(sizes)
    several = lines >= 2
    if several.sum() < MIN_POOLED_ITEMS:
        return SizeModel()
    variance = (means[2] - means[1] ** 2) * lines / (lines - 1)
    within = max(np.average(variance[several], weights=np.minimum(lines[several] - 1, 10)), 0)
    logs = np.log(means[0] ** 2 / base)
    between = max(logs.var() - np.mean(within / lines), logs.var() / 10, 1e-4)
    model = SizeModel(typical=float(logs.mean()), strength=float(within / between))

    # Each size is set against its item's other lines, as a size yet to come would be.
    each = sizes.where(several[sizes.row])
    others = lines[each.row] - 1
    rest = np.maximum(
        (means * lines)[:, each.row] - size_terms(each.size), np.array([[1e-99], [-np.inf], [0]])
    )
    kind, scale = model.place(rest / others, others, base[each.row])
    ratio, weight = each.size / scale, each.weight / (others + 30)
    for number in range(THIN + 1):
        alike = kind == number
        if len(np.unique(each.row[alike])) >= MIN_POOLED_ITEMS:
            model.shapes[number] = _condense(ratio[alike], weight[alike])
    widest = THIN - 1
    if np.isnan(model.shapes[widest, 0]):
        model.shapes[widest] = model.shapes[widest - 1]
    if np.isnan(model.shapes[THIN, 0]):
        model.shapes[THIN] = _condense(ratio, weight)
    return model


def _condense(values: Floats, weights: Floats) -> Floats:
    """The mean between each two of SHAPE_CUTS. The three largest values are cut down to the
    next, as one freak line would otherwise set every item's tail."""
    order = np.argsort(values, kind="stable")
    values, weights = np.minimum(values[order], values[order[-4]]), weights[order] / weights.sum()
    share, volume = (np.concatenate([[0], np.cumsum(each)]) for each in (weights, values * weights))
    means: Floats = np.diff(np.interp(SHAPE_CUTS, share, volume)) / np.diff(SHAPE_CUTS)
    return means
