"""Demand over time: each demand, the units in each period, and the count so far."""

import numpy as np

from pipeline.core.arrays import Floats
from pipeline.core.terms import numbers
from pipeline.report.batch import Batch, Lines
from pipeline.report.series.points import Points, spaced
from pipeline.report.timeline import Timeline

MOST_DOTS = 2500
_LARGEST_KEPT = 100
_MOST_STEPS = 120
_AHEAD = 0.15  # of the history's length


def _dots(lines: Lines) -> Points:
    count = lines.count[lines.item]
    shown = spaced(lines.rank, count, MOST_DOTS)
    if not shown.all():
        shown[lines.by_size[lines.rank >= count - _LARGEST_KEPT]] = True
    return Points.of(lines.item[shown], lines.day[shown], lines.quantity[shown])


def units_by_period(lines: Lines, timeline: Timeline) -> Floats:
    """Items by periods."""
    cell = lines.item * timeline.periods + timeline.period_of(lines.day)
    units = np.bincount(cell, lines.quantity, lines.items * timeline.periods)
    return units.astype(float).reshape(lines.items, -1)


def flow_bars(x: Floats, y: Floats, timeline: Timeline) -> dict[str, Points]:
    """Units a day, X stacked on Y, from their units by period."""
    x, y = x / timeline.period, y / timeline.period
    edges = np.linspace(timeline.start, 0, timeline.periods + 1)
    return {
        "y_flow": Points.of_rows(y > 0, edges[:-1], y, edges[1:], 0),
        "x_flow": Points.of_rows(x > 0, edges[:-1], x + y, edges[1:], y),
    }


def _arrivals(batch: Batch, name: str) -> dict[str, Points]:
    """The fitted rate is today's, so its line goes through today's count and not through zero."""
    lines, start = batch.streams[name], batch.timeline.start
    shown = spaced(lines.rank, lines.count[lines.item], _MOST_STEPS)
    some = np.flatnonzero(lines.count)
    count = lines.count[some]
    rate, low, high = (
        numbers(batch.fits, f"{name}_rate{end}")[some] for end in ("", "_low", "_high")
    )
    back, ahead = np.maximum(-count / np.maximum(rate, 1e-12), start), -_AHEAD * start
    return {
        f"{name}_arrivals": Points.joined(
            Points.of(some, start, 0),
            Points.of(lines.item[shown], lines.day[shown], lines.rank[shown] + 1),
            Points.of(some, 0, count),
        ),
        f"{name}_rate": Points.joined(
            *(Points.of(some, day, (count + rate * day).clip(0)) for day in (back, ahead))
        ),
        f"{name}_rate_interval": Points.joined(
            *(Points.of(some, day, count + low * day, count + high * day) for day in (0, ahead))
        ),
    }


def history_series(batch: Batch) -> dict[str, Points]:
    x, y = (units_by_period(batch.streams[name], batch.timeline) for name in "xy")
    series = flow_bars(x, y, batch.timeline)
    for name, lines in batch.streams.items():
        series |= {f"{name}_demands": _dots(lines)} | _arrivals(batch, name)
    return series
