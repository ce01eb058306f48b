"""The moments at which an item's stock is worth a look: after demand, and after new levels."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pipeline.backtest.demand import DAY, Demand, run_starts, running_totals
from pipeline.core.arrays import Floats, Ints


def every_edge(items: int, edges: Ints) -> tuple[Ints, Ints]:
    """The item and the time of the start of each item's each period."""
    return np.arange(items).repeat(len(edges) - 1), np.tile(edges[:-1], items)


def in_order(item: Ints, time: Ints) -> Ints:
    """The order by item and time, in which ties keep theirs. Sorted runs are merged, not sorted."""
    span = int(time.max(initial=0) - time.min(initial=0)) + 1
    return np.argsort(item * span + time, kind="stable")


@dataclass(frozen=True)
class Reviews:
    """In order of item and time. `asked` is the item's demand so far, and `largest` its largest
    demand since the review before. Item i's reviews in period p start at row `starts[i, p]`, and
    end where those of period p + 1 start."""

    item: Ints
    time: Ints
    asked: Floats
    largest: Floats
    starts: Ints

    @classmethod
    def of(cls, demand: Demand, edges: Ints, review_days: float) -> Self:
        """Reviews fall at time 0 and every `review_days` from it, or else at each demand."""
        step = round(review_days * DAY)
        item, time = every_edge(demand.items, edges)
        seen = demand.time
        if step:
            time, seen = -(-time // step) * step, (seen // step + 1) * step
        quantity = np.concatenate([np.zeros(len(item)), demand.quantity])
        item, time = np.concatenate([item, demand.item]), np.concatenate([time, seen])
        order = in_order(item, time)
        order = order[time[order] < edges[-1]]
        item, time, quantity = item[order], time[order], quantity[order]

        first = run_starts(item, time) if step else np.arange(len(item))
        item, time = item[first], time[first]
        asked = running_totals(item, np.add.reduceat(quantity, first))
        cell = item * len(edges) + np.searchsorted(edges, time, "right") - 1
        starts = np.searchsorted(cell, np.arange(demand.items * len(edges)))
        largest = np.maximum.reduceat(quantity, first)
        return cls(item, time, asked, largest, starts.reshape(demand.items, -1))

    @cached_property
    def _keys(self) -> NDArray[np.complex128]:
        return _pairs(self.item, self.asked)

    def reaching(self, item: Ints, asked: Floats) -> Ints:
        """Each item's first review by which this much was asked; past its rows if none."""
        return np.searchsorted(self._keys, _pairs(item, asked))


def _pairs(item: Ints, asked: Floats) -> NDArray[np.complex128]:
    """NumPy orders complex numbers part by part, so one search serves all items."""
    return np.column_stack([item, asked]).view(np.complex128)[:, 0]
