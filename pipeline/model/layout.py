"""Choose the items' grids, and group them into chunks that are computed together."""

from collections.abc import Iterator

import numpy as np

from pipeline.core.arrays import Floats, Ints
from pipeline.model.grid import Grid
from pipeline.model.problem import Problems

_CELLS = 2**14  # of one chunk, so that its arrays stay in the processor's cache


def step_for(
    unit: Floats, pack: Floats, span: Floats, points: int, lattice_points: int = 0
) -> Floats:
    """The coarsest step that gives this many points: a pack, a unit or 1, times a power of two."""
    base = np.where(pack > 0, pack, np.where(unit > 0, unit, 1))
    step = base * 2 ** np.floor(np.log2(span / points / base))
    return np.where((span <= lattice_points * unit) | (step < 1.5 * unit), unit, step)


def grids(
    problems: Problems, rows: Ints, step: Floats, span: Floats
) -> Iterator[tuple[Grid, Ints]]:
    """Grids for these items, in chunks of one length and kind, each with its places in `rows`."""
    wanted = np.maximum(span / step + 2, 16)
    quarter = 2 ** (np.floor(np.log2(wanted)) - 1)
    points = (np.ceil(wanted / quarter) * quarter).astype(np.int64)  # 2^k or 3 * 2^k
    kinds = 2 * points + (step == problems.lattice[rows])
    for kind in np.unique(kinds):
        alike, length = np.flatnonzero(kinds == kind), kind // 2
        for chunk in np.array_split(alike, min(len(alike), -(-len(alike) * length // _CELLS))):
            yield Grid(problems.take(rows[chunk]), step[chunk], int(length)), chunk
