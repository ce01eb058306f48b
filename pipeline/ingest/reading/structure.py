"""Find which rows are lines, and give them the values that stand on other rows.

Nothing is remembered between blocks but rows: those still in force, such as an open heading or an
order's first line, are put in front of the next block.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Bools
from pipeline.ingest import reasons
from pipeline.ingest.layouts.layout import Layout
from pipeline.ingest.reading.fields import Fields
from pipeline.ingest.reading.filling import fill_down, fill_orders
from pipeline.ingest.reading.headings import Headings
from pipeline.ingest.reading.odd_rows import ONLY_TOTAL, OddRows
from pipeline.ingest.reasons import Verdicts

_MOST = 0.6


@dataclass
class Structure:
    verdicts: Verdicts
    in_force: list[int]


def find_structure(
    fields: Fields, layout: Layout, headings: Headings, fill: list[str]
) -> Structure:
    verdicts, in_force = Verdicts(len(fields)), []
    odd = ~(fields.time.readable & fields.quantity.readable) | fields.block.broken
    if "sku" in fields.texts:
        odd |= fields.texts["sku"].search(ONLY_TOTAL)
        if not layout.grouped:
            odd |= fields.texts["sku"].blank
    rows = OddRows(fields.block, np.flatnonzero(odd), layout)
    if odd.any():
        _classify(fields, rows, headings, verdicts, fill)
    in_force += headings.apply(fields, rows, verdicts)
    in_force += fill_down(fields, fill, verdicts.open)
    in_force += fill_orders(fields, layout.profile, verdicts.open)
    return Structure(verdicts, sorted(set(in_force)))


def _classify(
    fields: Fields, rows: OddRows, headings: Headings, verdicts: Verdicts, fill: list[str]
) -> None:
    at = rows.at

    def give(found: Bools, word: str) -> None:
        verdicts.give(at[found], word)

    dated, counted = fields.time.readable[at], fields.quantity.readable[at]
    no_date, coded = fields.time.blank[at], ~fields.text("sku").blank[at]
    bare = np.all([fields.text(role).blank[at] for role in ("order_id", "customer", "type")], 0)
    give((rows.filled == 0) & ~fields.block.broken[at], reasons.BLANK)
    give(rows.headers(~dated & ~counted), reasons.HEADER)
    give(~counted & rows.titles() & ~headings.named(rows), reasons.NOTE)
    totals = rows.like_totals(whole_row=~dated & ~coded)
    give(headings.among(fields, rows, totals), reasons.HEADING)
    named = totals & bare & dated & coded  # a day's total, or an item that is called so
    verdicts.give(_sums(fields, rows.among_all(named), verdicts.open), reasons.TOTAL)
    give(totals & ~named & (bare | (~dated & ~(no_date & coded))), reasons.TOTAL)
    give((~dated | ~coded) & bare & rows.labelled(r" \(\d+\)$"), reasons.HEADING)
    nothing = ~counted | (fields.quantity.either[at] == 0)
    give(nothing & ~dated & (~coded | no_date & bare), reasons.NOTE)
    give(~counted & (rows.filled <= 2) & ~(dated & coded), reasons.NOTE)
    give(~counted & ~dated & (at < _first_line(fields)) & (at < 10), reasons.NOTE)
    if not {"time", "sku"} <= set(fill):
        give(no_date & ~coded & bare & ("time" not in fill or "sku" in fields.texts), reasons.TOTAL)
    if "time" not in fill:
        undated, sku = rows.among_all(no_date & bare) & verdicts.open, fields.text("sku").codes
        subtotals = _sums(fields, undated & (sku == np.roll(sku, 1)), verdicts.open)
        if subtotals.sum() >= _MOST * undated.sum():
            verdicts.give(subtotals, reasons.TOTAL)
        if "type" in fields.texts and "time" not in rows.layout.profile.order_fields:
            verdicts.give(undated, reasons.TOTAL)  # every line of such a system has a type


def _first_line(fields: Fields) -> int:
    return int((fields.time.readable & fields.quantity.readable).argmax())


def _sums(fields: Fields, rows: Bools, lines: Bools) -> Bools:
    """All of these rows if most equal the sum of the lines since the one before; else none."""
    if not rows.any():
        return rows
    at = np.flatnonzero(rows)
    equal = np.zeros(len(at), bool)
    for values in fields.quantity.first, fields.quantity.second:
        running = np.cumsum(np.where(lines & ~rows, np.nan_to_num(values), 0))[at]
        equal |= np.isclose(np.diff(running, prepend=0), values[at])
        equal |= np.isclose(running, values[at])
    return rows if equal.mean() >= _MOST else np.zeros_like(rows)
