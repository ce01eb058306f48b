"""Each stream's sizes beside the distribution that the optimizer used."""

import numpy as np

from pipeline.core.arrays import Floats, Ints
from pipeline.model.atoms import Atoms
from pipeline.report.batch import Batch, Lines
from pipeline.report.series.points import Points, spaced

_BINS = 14
_TAIL = 0.005  # the bins reach this far into the fitted distribution's tails
_QUANTILES = 40
_TOP_QUANTILES = 10


def _edges(low: Floats, high: Floats, unit: Floats) -> Floats:
    """Even on a log axis. For whole units they lie halfway between two, so some bins are empty."""
    whole = unit > 0
    margin = np.where(high > 1.1 * low, 1.001, 1.1)
    ends = np.where(whole, low - unit / 2, low / margin), np.where(whole, high, high * margin)
    edges = np.geomspace(*ends, _BINS + 1, axis=1)
    step = np.where(whole, unit, 1)[:, None]
    return np.where(whole[:, None], (np.floor(edges / step + 1e-6) + 0.5) * step, edges)


def _shares(edges: Floats, item: Ints, size: Floats, weight: Floats) -> Floats:
    """Items by bins: the weight of the sizes in each."""
    passed = np.zeros(len(item), np.int8)
    for edge in np.ascontiguousarray(edges.T):
        passed += size >= edge[item]
    cells = np.bincount(item * (_BINS + 2) + passed, weight, len(edges) * (_BINS + 2))
    return cells.astype(float).reshape(len(edges), -1)[:, 1:-1]


def _histograms(lines: Lines, size: Floats, atoms: Atoms, unit: Floats) -> tuple[Points, Points]:
    some, padded = lines.count > 0, np.append(size, 1)
    ends = (atoms.quantile(np.full(lines.items, share)) for share in (_TAIL, 1 - _TAIL))
    low = np.where(some, np.fmin(padded[lines.offsets[:-1]], next(ends)), 1)
    high = np.where(some, np.fmax(padded[lines.offsets[1:] - 1], next(ends)), 1)
    edges = _edges(low, high, unit * some)
    runs = np.flatnonzero((np.diff(size, prepend=0) != 0) | (lines.rank == 0))
    item, repeats = lines.item[runs], np.diff(runs, append=len(size))
    seen = _shares(edges, item, size[runs], repeats / lines.count[item])
    fitted = _shares(edges, atoms.owner, atoms.sizes, atoms.weights)
    left, right = edges[:, :-1], edges[:, 1:]
    closing = np.column_stack([right > left, some]) & some[:, None]
    outline = Points.of_rows(closing, edges, np.pad(fitted, ((0, 0), (0, 1))))
    opening = Points.of(np.flatnonzero(some), edges[some, 0], 0)
    return Points.of_rows(seen > 0, left, seen, right, 0), Points.joined(opening, outline)


def _quantiles(lines: Lines, size: Floats, atoms: Atoms) -> Points:
    """The fitted quantile at each size's rank, against that size."""
    count = lines.count[lines.item]
    shown = spaced(lines.rank, count, _QUANTILES) | (lines.rank >= count - _TOP_QUANTILES)
    shown &= np.diff(atoms.offsets)[lines.item] > 0
    item, share = lines.item[shown], (lines.rank[shown] + 0.5) / count[shown]
    running = np.concatenate([[0], np.cumsum(atoms.weights)])
    place = np.searchsorted(running[1:], running[atoms.offsets[item]] + share)
    fitted, seen = atoms.sizes[place], size[shown]
    fresh = np.diff([item, fitted, seen], prepend=-1).any(axis=0)
    return Points.of(item[fresh], fitted[fresh], seen[fresh])


def size_series(batch: Batch) -> dict[str, Points]:
    series: dict[str, Points] = {}
    for name, stream in ("x", batch.problems.x), ("y", batch.problems.y):
        lines = batch.streams[name]
        size = lines.quantity[lines.by_size]
        seen, fitted = _histograms(lines, size, stream.sizes, batch.problems.size_unit)
        series |= {f"{name}_sizes": seen, f"{name}_fitted": fitted}
        series[f"{name}_quantiles"] = _quantiles(lines, size, stream.sizes)
    return series
