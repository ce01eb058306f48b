"""Questions that one grid answers well enough, with no refinement."""

from collections.abc import Iterator

import numpy as np

from pipeline.core.arrays import Floats, Ints
from pipeline.model.cycle import Cycle
from pipeline.model.exact import first_span, span_of
from pipeline.model.grid import Grid
from pipeline.model.layout import grids, step_for
from pipeline.model.pricing import Spread
from pipeline.model.problem import Outcome, Policy, Problems
from pipeline.model.refine import Precision, refine
from pipeline.model.rows import interpolate, round_up
from pipeline.model.search import cheapest_levels


def _grids(problems: Problems, span: Floats, points: int) -> Iterator[tuple[Grid, Ints]]:
    step = step_for(problems.lattice, problems.pack_size, span, points, 2 * points)
    return grids(problems, np.arange(len(problems)), step, span)


@np.errstate(all="ignore")
def rough_level(problems: Problems, policy: Policy, points: int = 40) -> Floats:
    """The best I, to a step of a grid with this many points, of items with no constraints."""

    def evaluate(grid: Grid, rows: Ints) -> tuple[list[Outcome], Floats]:
        found = cheapest_levels(Cycle.of(grid, policy))
        return [Outcome.missing(len(rows))._replace(order_up_to=found.order_up_to)], found.span

    one_pass = Precision(np.inf, np.inf, points, lattice_points=points * 8 // 5, rungs=0)
    return refine(problems, evaluate, 1, first_span(problems, policy), one_pass)[0].order_up_to


@np.errstate(all="ignore")
def level_curves(
    problems: Problems, policy: Policy, gap: Floats, levels: Floats
) -> tuple[Floats, Floats]:
    """Cost and fill rate at each I in an item's row of `levels`, with I - s held at `gap`."""
    cost, fill_rate = np.full((2, *levels.shape), np.nan)
    for grid, rows in _grids(problems, span_of(problems, levels.max(axis=1), gap), 128):
        spread = Spread(Cycle.of(grid, policy), gap[rows])
        stock, served = (interpolate(c, spread.places(levels[rows])) for c in spread.along())
        cost[rows], fill_rate[rows] = spread.cost(levels[rows], stock), served.clip(0, 1)
    return cost, fill_rate


@np.errstate(all="ignore")
def best_reorder_point(problems: Problems, policy: Policy, level: Floats) -> Floats:
    """The cheapest s for a given I that keeps the minimum order and meets the fill target.

    Where no s meets the target, it is the cheapest at the shortage cost which the target implies.
    """
    odds = problems.shortage_ratio
    span = (level + first_span(problems, policy)) * (1 + 1 / odds) + problems.min_order
    point = np.full(len(problems), np.nan)
    for grid, rows in _grids(problems, span, 1024):
        cycle, items = Cycle.of(grid, policy), grid.problems
        positions = level[rows, None] - cycle.positions
        lengths = np.cumsum(cycle.visits, axis=1)
        curves = cycle.service.stock, cycle.service.served
        position, stock, fill_rate = (
            np.cumsum(cycle.visits * values, axis=1) / lengths
            for values in (
                positions,
                *(interpolate(c, positions / grid.step[:, None]) for c in curves),
            )
        )
        gaps = cycle.positions + np.where(grid.exact, 1, 0.5)[:, None] * grid.step[:, None]
        allowed = gaps > items.min_order[:, None] - 1e-9
        meets = allowed & (fill_rate >= items.fill_target[:, None] - 1e-9)
        missed = ~meets.any(axis=1, keepdims=True)
        cost = (
            cycle.stock_cost(position, stock)
            + (items.order_cost * cycle.steps_a_day)[:, None] / lengths
        )
        backorders = cycle.cover_mean[:, None] - position + stock
        cost += missed * (odds[rows] * items.holding_cost)[:, None] * backorders
        best = np.where(meets | (missed & allowed), cost, np.inf).argmin(axis=1)
        unit = np.where(items.lattice > 0, items.lattice, grid.digit)
        gap = round_up(gaps[np.arange(len(rows)), best], unit)
        point[rows] = np.round(level[rows] - gap, 9)
    return point
