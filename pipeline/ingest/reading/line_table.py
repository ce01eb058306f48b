"""A block's lines as an Arrow table, with only the columns that they need."""

import numpy as np
import pyarrow as pa

from pipeline.core.arrays import Bools
from pipeline.ingest import reasons
from pipeline.ingest.layouts.layout import Layout
from pipeline.ingest.reading.fields import Fields
from pipeline.ingest.reading.odd_rows import OddRows
from pipeline.ingest.reading.schema import TEXTS
from pipeline.ingest.reasons import Verdicts
from pipeline.ingest.values.coded import Coded
from pipeline.ingest.values.readings import Readings


def line_table(
    number: int,
    fields: Fields,
    layout: Layout,
    verdicts: Verdicts,
    rows: Bools,
    prices: Readings | None,
) -> pa.Table:
    columns = {"source": np.full(len(fields), number, np.int32), "row": fields.block.rows}
    for name, values in (
        ("time", fields.time),
        ("quantity", fields.quantity),
        ("unit_price", prices),
    ):
        if values is not None:
            columns |= _both_ways(name, values)
    texts = {"sku": fields.text("sku")} | {r: fields.texts[r] for r in TEXTS if r in fields.texts}
    if layout.sheet.name:
        texts["sheet"] = Coded.constant(layout.sheet.name, len(fields))
    if len(verdicts.words) > 1:
        texts["meaning"] = verdicts.coded
    shown = np.flatnonzero(verdicts.are(*reasons.STRUCTURE, *reasons.UNREADABLE, reasons.NO_CODE))
    if len(shown):
        codes = np.zeros(len(fields), np.int32)
        codes[shown] = np.arange(1, len(shown) + 1)
        written = OddRows(fields.block, shown, layout).text
        texts["text"] = Coded(codes, pa.concat_arrays([pa.array([""]), written])).distinct()
    columns |= {name: text.to_arrow(blank_is_null=True) for name, text in texts.items()}
    table = pa.table(columns)
    return table if rows.all() else table.filter(rows)


def _both_ways(name: str, values: Readings) -> dict[str, pa.Array]:
    columns = {name: pa.array(values.first, from_pandas=True)}
    if not values.alike:
        other = values.second.view(np.int64) if name == "time" else values.second
        columns[f"{name}_alt"] = pa.array(other, mask=values.first == values.second)
    return columns
