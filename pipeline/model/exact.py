"""The exact model: the best levels of each policy, and the price of any levels.

Results are exact where the grid is the lattice of the sizes, and `grid_error` is then 0. Elsewhere
the cost is within the precision's tolerance of the levels' true cost, and that of the least cost,
as far as a comparison of two grids can tell; `grid_error` is its estimate.
`trigger` and `guarded` need items with an X stream.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.core.arrays import Floats, Ints
from pipeline.model.constrained import constrained_levels
from pipeline.model.cycle import Cycle
from pipeline.model.grid import Grid, drain_mean
from pipeline.model.pricing import price_on
from pipeline.model.problem import Outcome, Policy, Problems
from pipeline.model.refine import CATALOGUE, Precision, refine
from pipeline.model.search import cheapest_levels


def first_span(problems: Problems, policy: Policy) -> Floats:
    """A guess from the moments of demand; a wrong one costs only time."""
    mean, variance = problems.cover_mean, problems.cover_variance
    if policy == "trigger":
        drain = drain_mean(problems)
        mean, variance = mean + drain, variance + drain**2
        lot = np.zeros(len(problems))
    else:
        economic = np.sqrt(2 * problems.order_cost * problems.flow / problems.holding_cost)
        lot = np.maximum(economic, problems.min_order)
    safety = np.log1p(problems.shortage_ratio) * np.sqrt(variance)
    size = problems.flow / (problems.x.rate + problems.y.rate)
    span: Floats = 1.1 * (mean + np.hypot(safety, lot)) + size + 3 * problems.pack_size
    return span


def span_of(problems: Problems, order_up_to: Floats, gap: Floats) -> Floats:
    """What a grid must hold to price these levels."""
    size = problems.flow / (problems.x.rate + problems.y.rate)
    return np.fmax(np.fmax(order_up_to, gap), size / 64) + problems.pack_size


@np.errstate(all="ignore")
def optimum(
    problems: Problems,
    policies: Sequence[Policy],
    precision: Precision = CATALOGUE,
    rival: Floats | None = None,
) -> list[Outcome]:
    """The best levels of `trigger`, or of `guarded` and `minmax`, which can share one grid.

    A `rival` I for `trigger` is priced on the same grid, and its outcome is appended.
    """
    outcomes = [Outcome.missing(len(problems)) for _ in range(len(policies) + (rival is not None))]
    kinds = problems.constrained.astype(int) + (problems.pack_size > 0)
    for kind in np.unique(kinds):
        rows = np.flatnonzero(kinds == kind)
        level = None if rival is None else rival[rows]
        parts = _optimum(problems.take(rows), policies, precision, level, bool(kind))
        for outcome, part in zip(outcomes, parts, strict=True):
            outcome.put(rows, part)
    return outcomes


def _optimum(
    problems: Problems,
    policies: Sequence[Policy],
    precision: Precision,
    rival: Floats | None,
    constrained: bool,
) -> list[Outcome]:
    def evaluate(grid: Grid, rows: Ints) -> tuple[list[Outcome], Floats]:
        shared = Cycle.of(grid, policies[0])
        outcomes, span = [], np.zeros(len(rows))
        for cycle in map(shared.under, policies):
            found = (
                constrained_levels(cycle, precision.rungs)
                if constrained
                else cheapest_levels(cycle)
            )
            outcomes.append(price_on(cycle, found.order_up_to, found.reorder_point))
            span = np.maximum(span, found.span)
        if rival is not None:
            outcomes.append(price_on(shared, rival[rows], rival[rows]))
            span = np.maximum(span, rival[rows] + grid.problems.pack_size)
        return outcomes, span

    span = first_span(problems, policies[0])
    if rival is not None:
        span = np.maximum(span, rival)
    return refine(problems, evaluate, len(policies) + (rival is not None), span, precision)


@np.errstate(all="ignore")
def price(
    problems: Problems,
    policy: Policy,
    order_up_to: Floats,
    reorder_point: Floats,
    precision: Precision = CATALOGUE,
) -> Outcome:
    """The results of any levels. `trigger` ignores the reorder point."""
    gap = order_up_to - reorder_point if policy != "trigger" else np.zeros(len(problems))
    span = span_of(problems, order_up_to, gap)

    def evaluate(grid: Grid, rows: Ints) -> tuple[list[Outcome], Floats]:
        cycle = Cycle.of(grid, policy)
        return [price_on(cycle, order_up_to[rows], reorder_point[rows])], span[rows]

    finer = replace(
        precision, points=2 * precision.points, lattice_points=4 * precision.lattice_points
    )
    return refine(problems, evaluate, 1, span + 0 * gap, finer)[0]
