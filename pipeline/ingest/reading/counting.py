"""Add what a block shows to its file's report."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.core.arrays import Bools
from pipeline.ingest import reasons
from pipeline.ingest.layouts.layout import Layout
from pipeline.ingest.reading.fields import Fields
from pipeline.ingest.reading.report import Evidence, FileReport, add_counts
from pipeline.ingest.reasons import Verdicts
from pipeline.ingest.values.coded import Coded
from pipeline.ingest.values.dates import DAY
from pipeline.ingest.values.numbers import read_numbers
from pipeline.ingest.values.readings import Readings
from pipeline.ingest.values.text import as_text, clean
from pipeline.ingest.values.units import is_piece

_MOST_TYPES = _MOST_STANDING = 2000
_MOST_DAYS_OF_AN_ORDER = 12


def count_block(
    report: FileReport,
    fields: Fields,
    layout: Layout,
    verdicts: Verdicts,
    rows: Bools,
    prices: Readings | None,
) -> None:
    def example(role: str) -> Callable[[int], str]:
        def shown(row: int) -> str:
            cells = fields.block.columns[layout.columns.at.get(role, min(fields.block.columns))]
            text = clean(as_text(cells[row : row + 1]))[0].as_py()
            return f"row {fields.block.rows[row]:,}" + (f": {text[:60]!r}" if text else "")

        return shown

    report.rows += int(np.count_nonzero(rows))
    lines = rows & ~verdicts.are(*reasons.STRUCTURE, reasons.BROKEN)
    report.dates.add(fields.time, lines, example("time"))
    _count_numbers(report.quantities, fields.quantity, lines, example("quantity"), fields)
    if prices is not None:
        _count_numbers(report.prices, prices, lines, example("unit_price"), fields)
    if report.quantities.open or report.prices.open:
        totals = rows & verdicts.are(reasons.TOTAL)
        report.amounts.add(fields.quantity, totals, example("quantity"))
        for role in {"amount", "balance"} & layout.columns.at.keys():
            amounts = read_numbers(fields.block.columns[layout.columns.at[role]])
            report.amounts.add(amounts, lines, example(role))

    faults = {reasons.NO_DATE: "time", reasons.NO_QUANTITY: "quantity", reasons.NO_CODE: "sku"}
    for word in {*faults, reasons.BROKEN}.intersection(verdicts.words):
        if (found := rows & verdicts.are(word)).any():
            add_counts(report.unreadable, {word: int(found.sum())})
            report.examples.setdefault(word, example(faults.get(word, ""))(int(found.argmax())))

    days = _by_day(fields.time.first, lines)
    other = days if fields.time.alike else _by_day(fields.time.second, lines)
    for total, more in (report.days, days), (report.days_alt, other):
        total.update({day: total.get(day, 0) + count for day, count in more.items()})
    if "location" in fields.texts:
        add_counts(report.locations, fields.texts["location"].counts(lines))
    _count_signs(report, fields, verdicts, lines)
    _note_standing_orders(report, fields, lines & verdicts.open)


def _count_numbers(
    evidence: Evidence, values: Readings, rows: Bools, example: Callable[[int], str], fields: Fields
) -> None:
    doubtful = evidence.add(values, rows, example)
    if doubtful is not None and doubtful.any():
        point, comma = np.abs(values.first[doubtful]), np.abs(values.second[doubtful])
        evidence.pointed += int(np.sum(point < comma))
        evidence.rounded += int(np.sum(np.minimum(point, comma) % 1 == 0))
        units = fields.text("unit").counts(doubtful)
        evidence.in_pieces += sum(count for unit, count in units.items() if is_piece(unit))


def _by_day(times: NDArray[Any], rows: Bools) -> dict[int, int]:
    days = times[rows & ~np.isnat(times)].view(np.int64) // DAY
    counts = pa.array(days).value_counts()
    return dict(zip(*(part.to_pylist() for part in counts.flatten()), strict=True))


def _count_signs(report: FileReport, fields: Fields, verdicts: Verdicts, lines: Bools) -> None:
    quantity, types = fields.quantity.either, fields.text("type")
    if len(types.values) > _MOST_TYPES:
        types = Coded.constant("", len(fields))
    for sign, signed in ("+", lines & (quantity > 0)), ("-", lines & (quantity < 0)):
        for word in verdicts.words:
            counts = types.counts(signed & verdicts.are(word))
            named = {f"{word}\t{kind}": count for kind, count in counts.items()}
            add_counts(report.signs.setdefault(sign, {}), named)
        volume = abs(float(quantity.sum(where=signed & verdicts.open)))
        report.volumes[sign] = report.volumes.get(sign, 0) + volume


def _note_standing_orders(report: FileReport, fields: Fields, lines: Bools) -> None:
    """Such as "CASH", or a till's numbers that start again each morning."""
    if "order_id" not in fields.texts or report.standing_orders == ["*"]:
        return
    order = fields.texts["order_id"].take(lines)
    day, days = pd.factorize(fields.time.either[lines].view(np.int64) // DAY)
    pairs = pd.unique(order.codes.astype(np.int64) * len(days) + day)
    many = np.flatnonzero(np.bincount(pairs // max(len(days), 1)) > _MOST_DAYS_OF_AN_ORDER)
    found = sorted({*report.standing_orders, *order.values.take(many).to_pylist()} - {""})
    report.standing_orders = found if len(found) <= _MOST_STANDING else ["*"]
