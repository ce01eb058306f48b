"""A row that is in several files counts once; identical rows within one file all count."""

import numpy as np

from pipeline.core.arrays import Ints
from pipeline.ingest import reasons
from pipeline.ingest.reconciling.keys import group_numbers, places, starts
from pipeline.ingest.reconciling.ledger import NO_TIME, Ledger
from pipeline.ingest.values.coded import Coded
from pipeline.ingest.values.dates import DAY

SHARED_DAYS = "lines on shared days"
_IDENTITY = "sku", "location", "order_id", "customer", "document", "line_id", "unit", "type"
_SECOND = 1_000_000  # a workbook rounds times that a text file gives in full


def drop_overlap(ledger: Ledger, meaning: Coded) -> None:
    """The nth of a file's equal rows is the nth of another's. A row may have moved on between
    two exports, so the copy that is cancelled is kept, and one that is unfinished gives way."""
    if len(ledger.files) < 2:
        return
    rows = _on_shared_days(ledger)
    ledger.tally.counts[SHARED_DAYS] += len(rows)
    texts = [ledger.text(name).codes[rows] for name in _IDENTITY if ledger.has(name)]
    group = group_numbers(ledger.time[rows] // _SECOND, ledger.size[rows].round(9), *texts)
    repeated = np.bincount(group)[group] > 1
    rows, group = rows[repeated], group[repeated]
    file, row = ledger.file[rows], ledger.lines["row"].to_numpy()[rows]
    cancelled = meaning.equals(reasons.CANCELLED)[rows]
    unfinished = meaning.equals(reasons.UNFINISHED)[rows]
    order = np.lexsort((row, unfinished, cancelled, file, group))
    nth = np.empty(len(rows), np.int64)
    nth[order] = places(starts(group[order], file[order]))
    order = np.lexsort((file, unfinished, ~cancelled, nth, group))
    ledger.verdicts.give(rows[order][~starts(group[order], nth[order])], reasons.OVERLAP)


def _on_shared_days(ledger: Ledger) -> Ints:
    days, counts = np.unique([day for one in ledger.files for day in one.days], return_counts=True)
    rows = np.flatnonzero(ledger.verdicts.open & (ledger.time != NO_TIME))
    return rows[np.isin(ledger.time[rows] // DAY, days[counts > 1])]
