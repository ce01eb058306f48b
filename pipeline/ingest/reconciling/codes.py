"""One spelling for each code and location, and the pools of locations."""

from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.settings.ingest import IngestSettings
from pipeline.ingest.reconciling.keys import group_numbers
from pipeline.ingest.reconciling.ledger import Ledger
from pipeline.ingest.values.coded import Coded
from pipeline.ingest.values.text import matcher

MERGED_CODES, DAMAGED_CODES = "merged codes", "damaged codes"
_DAMAGED = r"^\d(?:[.,]\d+)?E\+\d\d$|^\d\d?-(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)$"
_TURNED_DATE = r"^\d{4}-\d\d-\d\d[T ]00:00:00$"


def spellings(counts: Mapping[str, int]) -> dict[str, str]:
    """For each text that differs only in case from a commoner one, that one."""
    alike = defaultdict(list)
    for text in counts:
        alike[text.casefold()].append(text)
    found: dict[str, str] = {}
    for texts in (texts for texts in alike.values() if len(texts) > 1):
        best = min(texts, key=lambda text: (-counts[text], text))
        found |= {text: best for text in texts if text != best}
    return found


def location_spellings(counts: list[dict[str, int]]) -> dict[str, str]:
    total: Counter[str] = Counter()
    for one in counts:
        total.update(one)
    return spellings(total)


def _code_spellings(ledger: Ledger) -> dict[str, str]:
    """Equal lines count once, so that an overlap of files cannot change an item's name."""
    sku = ledger.text("sku")
    if not (clashes := spellings(sku.counts())):
        return {}
    concerned = pc.is_in(sku.values, pa.array([*clashes, *clashes.values()], sku.values.type))
    rows = np.flatnonzero(sku.spread(concerned))
    columns = sku.codes, ledger.time, ledger.size, ledger.text("order_id").codes
    firsts = np.unique(group_numbers(*(one[rows] for one in columns)), return_index=True)[1]
    return spellings(sku.take(rows[firsts]).counts())


def merge_spellings(ledger: Ledger, settings: IngestSettings) -> None:
    if not settings.merge_case:
        return
    codes = _code_spellings(ledger)
    ledger.tally.note(MERGED_CODES, [f"{text!r} with {best!r}" for text, best in codes.items()])
    sites = location_spellings([one.report.locations for one in ledger.files])
    for name, changes in ("sku", codes), ("location", sites):
        if changes:
            column = ledger.text(name)
            values = pa.array([changes.get(text, text) for text in column.values.to_pylist()])
            ledger.texts[name] = Coded(column.codes, values).ranked()


def note_damaged_codes(ledger: Ledger) -> None:
    sku = ledger.text("sku")
    damaged = pc.match_substring_regex(sku.values, f"{_DAMAGED}|{_TURNED_DATE}", ignore_case=True)
    if pc.any(damaged).as_py():
        found = sku.counts(sku.spread(damaged) & ledger.demand)
        ledger.tally.note(DAMAGED_CODES, list(map(repr, found)))


def pool_locations(ledger: Ledger, settings: IngestSettings) -> None:
    pools = settings.pool_locations

    def pool(location: str) -> str:
        if not isinstance(pools, dict):
            return ""
        return next((name for name in pools if matcher(tuple(pools[name]))(location)), location)

    if pools:
        ledger.texts["location"] = ledger.text("location").mapped(pool).ranked()
