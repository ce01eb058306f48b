"""Lines that take back others: transfers, reversals, quick cancellations and replacements."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.core.arrays import Bools
from pipeline.ingest import reasons
from pipeline.ingest.reconciling.keys import group_numbers
from pipeline.ingest.reconciling.ledger import Ledger
from pipeline.ingest.reconciling.pairing import FOREVER, Pairs, latest_before, take_parts
from pipeline.ingest.values.dates import DAY


def drop_transfers(ledger: Ledger) -> None:
    """On one document, what leaves some locations and enters others in the same amount."""
    order, location = ledger.text("order_id"), ledger.text("location")
    if not ledger.has("location") or not (ledger.is_return & ~order.blank).any():
        return
    live = ledger.verdicts.open & ~order.blank & ~ledger.is_reversal
    rows = np.flatnonzero(live & ledger.of_file(lambda one: one.report.pair_transfers))
    # In a list of sales, goods that come back elsewhere on a later day were sold all the same.
    ledgers = ledger.of_file(lambda one: one.signs.negative and "type" not in one.report.columns)
    day = np.where(ledgers[rows], 0, ledger.time[rows] // DAY)
    group = group_numbers(ledger.text("sku").codes[rows], order.codes[rows], day)
    inward, site = ledger.is_return[rows], group_numbers(group, location.codes[rows])
    net = np.bincount(group, np.where(inward, -1, 1) * ledger.size[rows])
    both_ways = (np.bincount(site, inward) > 0) & (np.bincount(site, ~inward) > 0)
    apart = np.bincount(group, both_ways[site]) == 0
    ledger.verdicts.give(rows[((np.abs(net) < 1e-9) & apart)[group]], reasons.TRANSFER)


def apply_reversals(ledger: Ledger) -> None:
    """A reversal cancels its original however late it comes, in whole or in part."""
    order, customer = ledger.text("order_id"), ledger.text("customer")
    strict = ledger.of_file(lambda one: one.report.reversal_keeps_order) & ~order.blank
    if (undone := strict & ledger.is_contra).any():  # a true return has a document of its own
        pairs = _pairs(ledger, undone, [order.codes, ledger.size], FOREVER)
        _remove(ledger, pairs, reasons.REVERSED, reasons.REVERSAL)
    if not (ledger.is_reversal & ledger.verdicts.open).any():
        return
    named = ~ledger.text("reverses").blank
    searches = [
        (~order.blank & ~named, order.codes, True),
        (~strict & ~named, customer.codes, False),
    ]
    if named.any():
        own = ledger.text("document" if ledger.has("document") else "order_id")
        searches.insert(0, (named, own.replaced(named, ledger.text("reverses")).codes, True))
    searches.append((~strict & ~named & customer.blank, np.zeros(len(ledger), np.int8), False))
    for step, (rows, key, certain) in enumerate(searches, 1):
        rows = rows & ledger.is_reversal
        pairs = _pairs(ledger, rows, [key, ledger.size], FOREVER, any_time=certain)
        _remove(ledger, pairs, reasons.REVERSED, reasons.REVERSAL)
        if certain or step == len(searches):
            take_parts(ledger, rows, key, spread=certain)
    take_parts(ledger, ledger.is_reversal & ~strict & ~named, customer.codes, spread=False)
    ledger.verdicts.give(ledger.is_reversal, reasons.NO_ORIGINAL)


def apply_cancellations(ledger: Ledger, within_days: float) -> None:
    """A return soon after a line of its size, on the same order or else to the same customer."""
    if not (ledger.is_return & ledger.verdicts.open).any():
        return
    order, customer = ledger.text("order_id"), ledger.text("customer")
    known = ~(customer.blank & ledger.may_be_receipt)
    for rows, key in (~order.blank, order.codes), (known, customer.codes):
        pairs = _pairs(ledger, rows & ledger.is_return, [key, ledger.size], int(within_days * DAY))
        _remove(ledger, pairs, reasons.UNDONE, reasons.UNDOES)


def drop_replacements(ledger: Ledger) -> None:
    """What an order sends again after it came back is not new demand."""
    order = ledger.text("order_id")
    back = ledger.is_return & ledger.verdicts.open & ~order.blank
    if not back.any():
        return
    returns = _pairs(ledger, back, [order.codes], FOREVER).later
    back = np.zeros(len(ledger), bool)
    back[returns] = True
    pairs = latest_before(ledger, back, ledger.demand, [order.codes, ledger.size], FOREVER, True)
    _remove(ledger, pairs, reasons.RETURN, reasons.RESENT)


def _pairs(
    ledger: Ledger, rows: Bools, keys: list[NDArray[Any]], within: int, any_time: bool = False
) -> Pairs:
    rows = rows & ledger.verdicts.open
    return latest_before(ledger, ledger.demand, rows, keys, within, any_time=any_time)


def _remove(ledger: Ledger, pairs: Pairs, earlier: str, later: str) -> None:
    ledger.verdicts.give(pairs.earlier, earlier)
    ledger.verdicts.give(pairs.later, later)
