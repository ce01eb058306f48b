"""Match lines of one item with earlier ones. The outcome never depends on the order of rows."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.core.arrays import Bools, Ints
from pipeline.ingest import reasons
from pipeline.ingest.reconciling.keys import group_numbers, starts
from pipeline.ingest.reconciling.ledger import Ledger

FOREVER = 1 << 62
_DUST = 1e-9
_TIES = "description", "document", "customer", "order_id"
_LOOK_BACK = 1000  # lines in which a partial reversal without an order seeks its original


class Pairs(NamedTuple):
    earlier: Ints
    later: Ints


def latest_before(
    ledger: Ledger,
    earlier: Bools,
    later: Bools,
    keys: list[NDArray[Any]],
    within: int,
    strictly: bool = False,
    any_time: bool = False,
) -> Pairs:
    """For each `later` line, the latest free `earlier` one that agrees in the keys.

    With `any_time`, a line that is dated after it will do if there is none before.
    """
    rows, fresh = _in_turn(ledger, earlier, later, keys, later_first=strictly)
    pairs: list[tuple[int, int]] = []
    free: list[tuple[int, int]] = []
    waiting: list[int] = []
    columns = rows, fresh, later[rows], ledger.time[rows]
    for row, new, is_later, time in zip(*(one.tolist() for one in columns), strict=True):
        if new:
            free, waiting = [], []
        if not is_later:
            if waiting:
                pairs.append((row, waiting.pop()))
            else:
                free.append((row, time))
        elif free and time - free[-1][1] <= within:
            pairs.append((free.pop()[0], row))
        elif any_time:
            waiting.append(row)
    return Pairs(*np.array(pairs, np.int64).reshape(-1, 2).T)


def take_parts(ledger: Ledger, reversals: Bools, key: NDArray[Any], spread: bool) -> None:
    """Take each reversal from the latest line that can bear it, or `spread` it over several."""
    reversals = reversals & ledger.verdicts.open & np.isfinite(ledger.size)
    rows, fresh = _in_turn(ledger, ledger.demand, reversals, [key])
    size, free, used = ledger.size, list[int](), list[int]()
    for row, new in zip(rows.tolist(), fresh.tolist(), strict=True):
        free = [] if new else free
        if not reversals[row]:
            free.append(row)
            continue
        recent, left = free[: -_LOOK_BACK - 1 : -1], size[row]
        able = next(([one] for one in recent if size[one] >= left), recent if spread else [])
        for one in able:
            taken = min(left, size[one])
            size[one], left = round(size[one] - taken, 9), left - taken
        used += [row] if left < size[row] else []
    ledger.verdicts.give(np.array(used, np.int64), reasons.REVERSAL)
    ledger.verdicts.give(rows[size[rows] < _DUST], reasons.REVERSED)


def _in_turn(
    ledger: Ledger,
    earlier: Bools,
    later: Bools,
    keys: list[NDArray[Any]],
    later_first: bool = False,
) -> tuple[Ints, Bools]:
    """The lines of groups that have both kinds, by group and time, and where each group starts."""
    sku = ledger.text("sku")
    concerned = np.ones(len(sku.values), bool)
    for kind in earlier, later:
        concerned &= np.bincount(sku.codes[kind], minlength=len(concerned)) > 0
    rows = np.flatnonzero((earlier | later) & sku.spread(concerned))
    group = group_numbers(ledger.item(rows), *(key[rows] for key in keys))
    both = (np.bincount(group, later[rows]) > 0) & (np.bincount(group, earlier[rows]) > 0)
    rows, group = rows[both[group]], group[both[group]]
    ties: list[NDArray[Any]] = [] if ledger.price is None else [ledger.price[rows]]
    ties += [ledger.text(name).codes[rows] for name in _TIES]
    turn = later[rows] != later_first
    order = np.lexsort((*ties, ledger.size[rows], turn, ledger.time[rows], group))
    return rows[order], starts(group[order])
