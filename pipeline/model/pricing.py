"""The cost and fill rate of given levels, which need not lie on the grid."""

import numpy as np

from pipeline.core.arrays import Floats
from pipeline.model.cycle import Cycle, convolve, transform, windows
from pipeline.model.packs import occupancy
from pipeline.model.problem import Outcome


def interpolate(rows: Floats, places: Floats) -> Floats:
    """Each row at its own fractional indices, which are held within the row."""
    places = np.nan_to_num(places).clip(0, rows.shape[1] - 1)
    below = np.minimum(places.astype(np.int64), rows.shape[1] - 2)
    low, high = np.take_along_axis(rows, below, 1), np.take_along_axis(rows, below + 1, 1)
    between: Floats = low + (places - below) * (high - low)
    return between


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
        top = np.nan_to_num((order_up_to + self.lift) / self.cycle.grid.step).clip(0, points - 1)
        below = np.minimum(top.astype(np.int64), points - 2)

        def average(curve: Floats) -> Floats:
            falling = np.concatenate([curve[:, ::-1], np.zeros_like(curve)], axis=1)
            seen = windows(falling, points - 2 - below, points + 1)
            high, low = ((self.shares * part).sum(axis=1) for part in (seen[:, :-1], seen[:, 1:]))
            result: Floats = low + (top - below) * (high - low)
            return result

        return average(self.cycle.stock), average(self.cycle.served)

    def along(self) -> tuple[Floats, Floats]:
        """The average stock and the fill rate with I + `lift` at each grid point."""
        shares = transform(self.shares)
        return convolve(shares, self.cycle.stock), convolve(shares, self.cycle.served)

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
    """The results of these levels. `trigger` ignores the reorder point."""
    items = cycle.grid.problems
    spread = Spread(cycle, order_up_to - reorder_point)
    stock, fill_rate = spread.at(order_up_to)
    stock = stock.clip(0)
    backorders = (cycle.cover_mean - order_up_to - spread.mean_offset + stock).clip(0)
    cost = items.holding_cost * stock + items.shortage_cost * backorders
    cost += items.order_cost * spread.orders
    if cycle.policy == "trigger":
        reorder_point = np.full(len(items), np.nan)
    levels = order_up_to, reorder_point
    unknown = np.full(len(items), np.nan)
    return Outcome(*levels, cost, fill_rate.clip(0, 1), stock, backorders, spread.orders, unknown)
