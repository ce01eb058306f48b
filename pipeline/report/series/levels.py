"""What the levels lead to: cost and fill rate against I, and stock over the item's history."""

import numpy as np

from pipeline.core.arrays import Floats, Ints
from pipeline.core.terms import numbers
from pipeline.model.problem import POLICIES
from pipeline.model.simulate import Demand, Rule, simulate
from pipeline.optimize.curves import cost_curves
from pipeline.report.batch import Batch
from pipeline.report.series.points import Points

_LEVELS = 41
_STOCK_PERIODS = 200


def curve_series(batch: Batch) -> dict[str, Points]:
    # The paper's I can be many times the recommended, and would leave its curve few points.
    own = cost_curves(batch.fits, batch.plan.drop(columns="paper_i"), count=_LEVELS)
    trigger = cost_curves(batch.fits, batch.plan, "trigger", _LEVELS)
    series = {}
    for name, curves in ("own", own), ("trigger", trigger):
        shown = np.isfinite(curves.cost)
        if name == "own":
            shown &= (batch.plan["policy"] != "trigger").to_numpy()[:, None]
        series[f"{name}_cost"] = Points.of_rows(shown, curves.levels, curves.cost)
        series[f"{name}_fill_rate"] = Points.of_rows(shown, curves.levels, curves.fill_rate)
    return series


def _peaks_and_troughs(item: Ints, day: Floats, net: Floats, start: float) -> Points:
    """In each short period: the first highest, the first lowest and the last stock."""
    period = item * (_STOCK_PERIODS + 1) + (day / start * _STOCK_PERIODS).astype(np.int64)
    shown = np.diff(period, append=-1) != 0
    firsts = np.flatnonzero(np.diff(period, prepend=-1) != 0)
    group = np.cumsum(shown) - shown
    for extreme in np.minimum, np.maximum:
        places = np.flatnonzero(net == extreme.reduceat(net, firsts)[group])
        shown[places[np.diff(group[places], prepend=-1) != 0]] = True
    return Points.of(item[shown], day[shown], net[shown])


def replay(batch: Batch) -> tuple[Points, dict[str, Floats]]:
    """Meet each item's past demand with today's levels: its stock, and the averages."""
    lines, plan = batch.lines, batch.plan
    level, point = numbers(plan, "order_up_to"), numbers(plan, "reorder_point", -np.inf)
    terms = (numbers(plan, name, 0) for name in ("review_days", "pack_size", "min_order"))
    rules = zip(plan["policy"].tolist(), *(c.tolist() for c in (level, point, *terms)), strict=True)
    lead_time, since = numbers(plan, "lead_time"), batch.first_day
    day = lines.day - since[lines.item]
    averages = np.full((3, len(batch)), np.nan)
    lengths = np.zeros(len(batch), np.int64)
    times, nets = [np.zeros(0)], [np.zeros(0)]
    for item, rule in enumerate(rules):
        if rule[0] not in POLICIES or not 0 <= lead_time[item] < np.inf:
            continue
        own = slice(lines.offsets[item], lines.offsets[item + 1])
        demand = Demand(-since[item], day[own], lines.quantity[own], lines.is_x[own])
        history = simulate(demand, Rule(*rule), lead_time[item])
        averages[:, item] = history.fill_rate, history.stock, history.orders * demand.days
        past = history.time.searchsorted(demand.days, "right")
        times += [history.time[:past] - demand.days, np.zeros(1)]
        nets += [history.net[:past], history.net[past - 1 : past]]
        lengths[item] = past + 1
    owner = np.repeat(np.arange(len(batch)), lengths)
    path = owner, np.concatenate(times), np.concatenate(nets)
    names = "replay_fill_rate", "replay_stock", "replay_orders"
    return _peaks_and_troughs(*path, batch.timeline.start), dict(zip(names, averages, strict=True))
