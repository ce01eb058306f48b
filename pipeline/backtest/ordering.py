"""Place the orders that a method's levels call for.

All items move together, and each step takes an item straight to its next order. The steps are thus
as many as the busiest item's orders, whatever the number of items, lines or days.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.backtest.reviews import Reviews
from pipeline.core.arrays import Floats, Ints

# Of an item's running totals: what adding fractions may be off by.
_DUST = 1e-12


@dataclass(frozen=True)
class Rules:
    """Items by periods. NaN means none, and an item without `order_up_to` never orders.

    With an `order_quantity`, as many of those are ordered as lift the position above the reorder
    point. Any order is then raised to the minimum, and to whole packs.
    """

    order_up_to: Floats
    reorder_point: Floats
    trigger_size: Floats
    order_quantity: Floats
    pack_size: Floats
    min_order: Floats


@dataclass(frozen=True)
class Orders:
    item: Ints
    period: Ints
    time: Ints
    quantity: Floats


def place_orders(reviews: Reviews, rules: Rules) -> Orders:
    """Each item starts with its first order-up-to level on hand and nothing on order."""
    supplied = rules.order_up_to[:, 0].copy()
    periods = rules.order_up_to.shape[1]
    cells = np.diff(reviews.starts, axis=1).ravel()
    triggers = np.flatnonzero(reviews.largest >= rules.trigger_size.ravel().repeat(cells))
    triggers = np.append(triggers, len(reviews.item))
    placed, amounts = [np.zeros(0, np.int64)], [np.zeros(0)]
    for period in range(periods):
        item = np.flatnonzero(~np.isnan(supplied))
        row = reviews.starts[item, period]
        while len(item):
            room = supplied[item] * (1 - _DUST) - rules.reorder_point[item, period]
            run_down = reviews.reaching(item, np.where(np.isnan(room), np.inf, room - _DUST))
            row = np.minimum(np.maximum(run_down, row), triggers[np.searchsorted(triggers, row)])
            within = row < reviews.starts[item, period + 1]
            item, row = item[within], row[within]
            amount = _amount(rules, item, period, supplied[item], reviews.asked[row])
            supplied[item] += amount
            placed.append(row[amount > 0])
            amounts.append(amount[amount > 0])
            row = row + 1
    row = np.concatenate(placed)
    period_of = np.tile(np.arange(periods), len(supplied)).repeat(cells)
    return Orders(reviews.item[row], period_of[row], reviews.time[row], np.concatenate(amounts))


def _amount(rules: Rules, item: Ints, period: int, supplied: Floats, asked: Floats) -> Floats:
    cell = item, period
    position, dust = supplied - asked, 2 * _DUST * (1 + supplied)
    lacking = rules.order_up_to[cell] - position
    lot, pack = rules.order_quantity[cell], rules.pack_size[cell]
    lots = np.floor((rules.reorder_point[cell] - position + dust) / lot).clip(0) + 1
    amount = np.fmax(np.where(lot > 0, lots * lot, lacking), rules.min_order[cell])
    packs = np.ceil((amount - dust) / np.where(pack > 0, pack, 1))
    return np.where(lacking > dust, np.where(pack > 0, packs * pack, amount), 0)
