"""Find each item a grid that is wide enough and fine enough.

A grid widens until it holds the answer. Where its step is the lattice of the sizes it is exact.
Otherwise the step halves until no cost moves by more than the tolerance, and the last move is
reported as `grid_error`. An item's grids depend on that item alone, never on its batch.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Floats, Ints
from pipeline.model.grid import Grid
from pipeline.model.problem import Outcome, Problems

MOST_POINTS = 2**20
_CELLS = 2**14  # of one chunk, so that its arrays stay in the processor's cache
_EDGE_POINTS = 2**16  # the longest lattice worth reaching to tell on which side of s a size lies
_ROUNDS = 60

Evaluate = Callable[[Grid, Ints], tuple[Sequence[Outcome], Floats]]
"""Given a grid and the rows that it holds: some outcomes, and the span that they need."""


@dataclass(frozen=True)
class Precision:
    """How hard to work.

    The first grid has at least `points`, and the exact lattice is taken where `lattice_points`
    hold it. A search under constraints tries `rungs` values of I - s a round.
    """

    tolerance: float
    points: int
    lattice_points: int
    rungs: int


CATALOGUE = Precision(tolerance=0.005, points=32, lattice_points=192, rungs=9)
CALCULATOR = Precision(tolerance=0.0001, points=4096, lattice_points=2**16, rungs=48)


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


def refine(
    problems: Problems, evaluate: Evaluate, outputs: int, span: Floats, precision: Precision
) -> list[Outcome]:
    """Evaluate from a first guess of the span. An item that never settles has missing values."""
    results = np.full((outputs, len(Outcome._fields), len(problems)), np.nan)
    cost, error = Outcome._fields.index("cost"), Outcome._fields.index("grid_error")
    rows = np.flatnonzero(np.isfinite(span) & (span > 0))
    span, step = span[rows], np.full(len(rows), np.inf)
    for _ in range(_ROUNDS):
        if not len(rows):
            break
        unit, pack = problems.lattice[rows], problems.pack_size[rows]
        step = step_for(unit, pack, np.minimum(span, step * precision.points), precision.points)
        step = np.where(span <= precision.lattice_points * unit, unit, step)
        finest = step_for(unit, pack, span, MOST_POINTS // 2)
        step = np.maximum(step, finest)

        found = np.empty((outputs, len(Outcome._fields), len(rows)))
        needed, held = np.empty(len(rows)), np.empty(len(rows))
        for grid, chunk in grids(problems, rows, step, span):
            found[:, :, chunk], needed[chunk] = evaluate(grid, rows[chunk])
            held[chunk] = (grid.points - 1) * grid.step
        inside = needed <= held
        moved = np.abs(found[:, cost] - results[:, cost, rows]) / (found[:, cost] + 1e-300)
        at_edge = found[:, error].max(axis=0) > precision.tolerance
        to_lattice = inside & at_edge & (span <= _EDGE_POINTS * unit)
        found[:, error] = np.where(step == unit, 0, np.maximum(moved, found[:, error]))
        results[:, :, rows[inside]] = found[:, :, inside]

        settled = ((moved <= precision.tolerance).all(axis=0) & ~to_lattice) | (step <= finest)
        settled |= (step == unit) | np.isinf(precision.tolerance)
        going = ~(inside & settled) & np.isfinite(needed)
        wider = (1.1 * needed).clip(1.25 * held, 4 * held)
        span = np.where(inside, 1.03 * needed + step, wider)
        fresh = np.isnan(results[0, 0, rows])
        step = np.where(inside, step / 2, np.where(fresh, np.inf, step))
        rows, span, step = rows[going], span[going], step[going]
    return [Outcome(*fields) for fields in results]
