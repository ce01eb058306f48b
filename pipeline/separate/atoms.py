"""A size distribution as a few dozen sizes with their chances: what the optimizer takes."""

import numpy as np

from pipeline.core.arrays import Bools, Floats
from pipeline.separate.distinct import Sizes
from pipeline.separate.family_fit import FamilyFit, bin_chances
from pipeline.separate.histogram import between_units
from pipeline.separate.size_pool import SHAPE_WEIGHTS, credible

SMOOTH_ATOMS = 32
MOST_DISTINCT = 64
FARTHEST = 3  # a family may reach this many times beyond the sizes seen, and no further
TAIL = 1e-4
TICKS = 2**44

Cut = tuple[Floats, Floats]


def smooth_atoms(fit: FamilyFit, rows: Bools, seen: Sizes, unit: Floats, cut: Cut) -> Sizes:
    """The family within the cut, for some rows, with the mean of the sizes seen."""
    family, a, b, unit = fit.family, fit.a[rows], fit.b[rows], unit[rows]
    low, high = cut[0][rows], cut[1][rows]
    most, least = family.survival(low, a, b), family.survival(high, a, b)
    start = family.inverse(most - (most - least) * 10 * TAIL, a, b)
    stop = family.inverse(least + (most - least) * TAIL, a, b)
    start = np.clip(start, seen.smallest[rows] / FARTHEST, seen.smallest[rows])
    stop = np.clip(stop, seen.largest[rows], seen.largest[rows] * FARTHEST)
    # Even steps in the square root give both the body and the tail enough atoms.
    edges = np.linspace(np.sqrt(start), np.sqrt(stop), SMOOTH_ATOMS + 1, axis=1) ** 2
    edges = between_units(edges, unit)
    edges[:, 0] -= unit
    edges = np.clip(edges, np.maximum(low, unit / 2)[:, None], high[:, None])
    values = (edges[:, 1:] + edges[:, :-1]) / 2
    values = _on_units(values, unit[:, None])
    edges = np.where(edges <= edges[:, :1], low[:, None], edges)
    chances = _with_mean(values, bin_chances(family, edges, a, b), seen.mean(seen.size)[rows])
    return _from_dense(seen.rows, rows, values, chances)


def pooled_atoms(values: Floats, unit: Floats, cut: Cut) -> Sizes:
    """Each row's sizes at the chances SHAPE_WEIGHTS, moved inside the cut."""
    half = unit[:, None] / 2
    values = np.clip(values, cut[0][:, None] + half, np.nextafter(cut[1][:, None], 0) - half)
    chances = np.tile(SHAPE_WEIGHTS, (len(unit), 1))
    rows = ~np.isnan(values[:, 0])
    return _from_dense(len(unit), rows, _on_units(values, unit[:, None])[rows], chances[rows])


def empirical_atoms(seen: Sizes, unit: Floats) -> Sizes:
    """The sizes seen; where there are very many, the means of bins 4% wide."""
    crowded = (np.diff(seen.offsets) > MOST_DISTINCT)[seen.row]
    label = np.where(crowded, np.floor(np.log(seen.size) / 0.04), np.arange(len(seen.row)))
    starts = np.flatnonzero(
        (np.diff(label, prepend=np.nan) != 0) | (np.diff(seen.row, prepend=-1) != 0)
    )
    row, weight = seen.row[starts], np.add.reduceat(seen.weight, starts)
    means = np.add.reduceat(seen.weight * seen.size, starts) / weight
    size = np.where(crowded[starts], _on_units(means, unit[row]), seen.size[starts])
    return Sizes(seen.rows, row, size, weight / seen.lines[row])


def blend(own: list[Sizes], pooled: Sizes, lines: Floats, pull: Floats) -> Sizes:
    """Each row's own distribution, which is in one of `own`, weighed against the pooled one."""
    parts = [*own, pooled]
    row = np.concatenate([part.row for part in parts])
    size = np.concatenate([part.size for part in parts])
    # Running sums of whole numbers are exact, so no row's rounding depends on another.
    ticks = np.round(np.concatenate([part.weight for part in parts]) * TICKS).astype(np.int64)
    # Complex numbers sort by their real part first, and a stable sort merges sorted runs.
    order = np.argsort(row + 1j * size, kind="stable")
    row, size, ticks, is_own = (
        row[order],
        size[order],
        ticks[order],
        order < len(row) - len(pooled.row),
    )
    starts = np.flatnonzero((np.diff(row, prepend=-1) != 0) | (np.diff(size, prepend=0) != 0))
    row_ends = np.cumsum(np.bincount(row))[row[starts]]
    row, size = row[starts], size[starts]
    own_sums, pooled_sums = (np.append(0, np.cumsum(ticks * side)) for side in (is_own, ~is_own))
    own_tail, pooled_tail = ((s[row_ends] - s[starts]) / TICKS for s in (own_sums, pooled_sums))
    tail = credible(own_tail, pooled_tail, lines[row], pull[row])
    weight = tail - np.roll(tail, -1) * (np.diff(row, append=-1) == 0)
    mixed = Sizes(pooled.rows, row, size, weight).where(weight > 1e-9)
    return mixed.weighted(mixed.weight / mixed.lines[mixed.row])


def _on_units(values: Floats, unit: Floats) -> Floats:
    step = np.where(unit > 0, unit, 1)
    return np.where(unit > 0, np.maximum(np.round(values / step), 1) * step, values)


def _with_mean(values: Floats, chances: Floats, mean: Floats) -> Floats:
    """Tilt the chances to the given mean: a family's tail must not invent volume, or lose it."""
    relative = values / mean[:, None]
    logs = np.log(relative)
    for _ in range(4):
        centre = (chances * relative).sum(axis=1, keepdims=True)
        slope = (chances * (relative / centre - 1) * logs).sum(axis=1, keepdims=True)
        chances = chances * np.exp(logs * np.clip(-np.log(centre) / (slope + 1e-12), -5, 5))
        chances /= chances.sum(axis=1, keepdims=True)
    return chances


def _from_dense(count: int, rows: Bools, values: Floats, chances: Floats) -> Sizes:
    row = np.repeat(np.flatnonzero(rows), values.shape[1])
    return Sizes(count, row, values.ravel(), chances.ravel())
