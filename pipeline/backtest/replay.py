"""Meet the demand from stock, in continuous time. Shortages wait, and are served first."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from pipeline.backtest.demand import DAY, Demand, running_totals
from pipeline.backtest.ordering import Orders, Rules, place_orders
from pipeline.backtest.reviews import Reviews, every_edge, in_order
from pipeline.core.arrays import Floats, Ints


@dataclass(frozen=True)
class Supply:
    """Lead times in days, items by periods, and a number for each item that seeds its draws."""

    lead_time: Floats
    lead_time_sd: Floats
    seed: NDArray[np.uint64]

    def days_for(self, orders: Orders) -> Floats:
        """A lead time that varies is gamma distributed. A draw depends only on the item and the
        moment, so all methods have the same luck and a repeat has the same result."""
        days = self.lead_time[orders.item, orders.period]
        deviation = self.lead_time_sd[orders.item, orders.period]
        varied = np.flatnonzero((deviation > 0) & (days > 0))
        moment = self.seed[orders.item[varied]] + orders.time[varied].astype(np.uint64)
        share = ((pd.util.hash_array(moment) >> 12) + 0.5) / 2**52
        shape = (days[varied] / deviation[varied]) ** 2
        days[varied] *= special.gammaincinv(shape, share) / shape
        return days


@dataclass(frozen=True)
class Replayed:
    """Items by periods: unit-days on hand and on backorder, orders placed, and the units that
    were asked for and those served at once."""

    stock_days: Floats
    backorder_days: Floats
    orders: Floats
    units: Floats
    served: Floats


def replay(demand: Demand, reviews: Reviews, edges: Ints, rules: Rules, supply: Supply) -> Replayed:
    """Periods lie between the `edges`. A delivery comes after any demand at the same moment."""
    orders = place_orders(reviews, rules)
    wait = np.minimum(supply.days_for(orders) * DAY, edges[-1] - edges[0])
    arrival = orders.time + wait.round().astype(np.int64)
    arrives = arrival < edges[-1]

    item, time = every_edge(demand.items, edges)
    opening = np.where(time == edges[0], np.nan_to_num(rules.order_up_to[item, 0]), 0)
    item = np.concatenate([item, demand.item, orders.item[arrives]])
    time = np.concatenate([time, demand.time, arrival[arrives]])
    change = np.concatenate([opening, -demand.quantity, orders.quantity[arrives]])
    order = in_order(item, time)
    item, time, change = item[order], time[order], change[order]

    net = running_totals(item, change)
    last = np.diff(item, append=-1) != 0
    days = (np.where(last, edges[-1], np.roll(time, -1)) - time) / DAY
    asked = (-change).clip(0)
    shape = demand.items, len(edges) - 1
    cell = item * shape[1] + np.searchsorted(edges, time, "right") - 1

    def total(cells: Ints, values: Floats | None) -> Floats:
        return np.bincount(cells, values, shape[0] * shape[1]).astype(float).reshape(shape)

    return Replayed(
        stock_days=total(cell, net.clip(0) * days),
        backorder_days=total(cell, (-net).clip(0) * days),
        orders=total(orders.item * shape[1] + orders.period, None),
        units=total(cell, asked),
        served=total(cell, (net + asked).clip(0, asked)),
    )
