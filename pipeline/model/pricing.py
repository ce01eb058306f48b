"""The cost and fill rate of given levels, which need not lie on the grid."""

import numpy as np

from pipeline.core.arrays import Floats
from pipeline.model.cycle import Cycle
from pipeline.model.packs import occupancy
from pipeline.model.problem import Outcome
from pipeline.model.rows import convolve, interpolate, transform, windows


class Spread:
    """How the position is spread around I when I - s is `gap`. It is the same for every I."""

    def __init__(self, cycle: Cycle, gap: Floats) -> None:
        self.cycle = cycle
        visits, self.lift = occupancy(cycle, cycle.terms(gap))
        length = visits.sum(axis=1)
        self.shares = visits * (1 / length)[:, None]
        self.orders = cycle.steps_a_day / length
        depth = (self.shares * np.arange(cycle.grid.points)).sum(axis=1)
        self.mean_offset = self.lift - depth * cycle.grid.step

    def at(self, order_up_to: Floats) -> tuple[Floats, Floats]:
        """The average stock and the fill rate at one I for each item."""
        points = self.cycle.grid.points
        top = np.fmin(np.fmax((order_up_to + self.lift) / self.cycle.grid.step, 0), points - 1)
        below = np.minimum(top.astype(np.int64), points - 2)

        def average(curve: Floats) -> Floats:
            falling = np.concatenate([curve[:, ::-1], np.zeros_like(curve)], axis=1)
            seen = windows(falling, points - 2 - below, points + 1)
            high, low = ((self.shares * part).sum(axis=1) for part in (seen[:, :-1], seen[:, 1:]))
            result: Floats = low + (top - below) * (high - low)
            return result

        return average(self.cycle.service.stock), average(self.cycle.service.served)

    def along(self) -> tuple[Floats, Floats]:
        """The average stock and the fill rate with I + `lift` at each grid point."""
        shares, (stock, served) = transform(self.shares), self.cycle.service.spectra
        return convolve(shares, stock), convolve(shares, served)

    def places(self, order_up_to: Floats) -> Floats:
        """Where levels, one row an item, lie on the curves of `along`."""
        return (order_up_to + self.lift[:, None]) / self.cycle.grid.step[:, None]

    def cost(self, order_up_to: Floats, stock: Floats) -> Floats:
        """Per day, for levels and their average stock; one row an item."""
        ordering = self.cycle.grid.problems.order_cost * self.orders
        position = order_up_to + self.mean_offset[:, None]
        total: Floats = ordering[:, None] + self.cycle.stock_cost(position, stock)
        return total


def price_on(cycle: Cycle, order_up_to: Floats, reorder_point: Floats) -> Outcome:
    """The results of these levels. `trigger` ignores the reorder point.

    Their `grid_error` is only the part that a comparison of two grids cannot show.
    """
    items = cycle.grid.problems
    if cycle.policy == "trigger":
        reorder_point = np.full(len(items), np.nan)
    spread = Spread(cycle, order_up_to - reorder_point)
    stock, fill_rate = spread.at(order_up_to)
    stock = stock.clip(0)
    backorders = (cycle.cover_mean - order_up_to - spread.mean_offset + stock).clip(0)
    cost = items.holding_cost * stock + items.shortage_cost * backorders
    cost += items.order_cost * spread.orders
    results = cost, fill_rate.clip(0, 1), stock, backorders, spread.orders
    doubt = _edge_doubt(cycle, order_up_to, reorder_point, cost) * spread.orders / cycle.steps_a_day
    return Outcome(order_up_to, reorder_point, *results, doubt)


def _edge_doubt(cycle: Cycle, order_up_to: Floats, reorder_point: Floats, cost: Floats) -> Floats:
    """The steps that may lie on the wrong side of s, times their relative effect on the cost.

    Where a common size is about I - s, no coarse grid can tell whether it triggers an order.
    """
    if cycle.policy == "trigger":
        return np.zeros(len(cost))
    grid, point = cycle.grid, reorder_point[:, None]
    edge = np.round(cycle.terms(order_up_to - reorder_point) - 0.5)[:, None]
    near = interpolate(cycle.visits, np.maximum(edge + np.arange(-2, 3), 1))
    spike = np.maximum(near[:, 1:4].sum(axis=1) - 3 * np.minimum(near[:, 0], near[:, 4]), 0)
    stock = interpolate(cycle.service.stock, point / grid.step[:, None])
    effect = np.abs(cycle.stock_cost(point, stock)[:, 0] / (cost + 1e-300) - 1)
    return np.where(grid.exact | (edge[:, 0] == 0), 0, spike * effect / 2)
