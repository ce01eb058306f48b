"""A table's rows as worksheet XML, made a column at a time.

Text always goes in as an inline string, which no spreadsheet takes for a formula or a number.
"""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter.utility import xl_col_to_name

_LONGEST_TEXT = 16_383  # characters; twice that in UTF-16 units is Excel's limit
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
# XML cannot hold these. Spreadsheets write them as _xHHHH_, so text of that form is escaped too.
_UNWRITABLE = "[\x00-\x08\x0b-\x1f\ufffe\uffff]"
_LIKE_AN_ESCAPE = "x[0-9A-Fa-f]{4}_"


def _joined(*pieces: pa.Array | str) -> pa.Array:
    return pc.binary_join_element_wise(*pieces, "")


def _escaped(text: pa.Array) -> pa.Array:
    text = pc.utf8_slice_codeunits(text, 0, _LONGEST_TEXT)
    for sign, entity in _ENTITIES.items():
        text = pc.replace_substring(text, sign, entity)
    odd = pc.match_substring_regex(text, f"{_UNWRITABLE}|_{_LIKE_AN_ESCAPE}").fill_null(False)
    mended = [
        re.sub(f"{_UNWRITABLE}|_(?={_LIKE_AN_ESCAPE})", lambda at: f"_x{ord(at[0]):04X}_", value)
        for value in text.filter(odd).to_pylist()
    ]
    return pc.replace_with_mask(text, odd, pa.array(mended, pa.string()))


def _cells(values: pa.Array, letter: str, rows: pa.Array, style: int) -> pa.Array:
    """One column's cells. A missing value has none."""
    if pa.types.is_floating(values.type) or pa.types.is_integer(values.type):
        digits = pc.if_else(pc.is_finite(values), values, None).cast(pa.string())
        content = "><v>", digits, "</v></c>"
    else:
        text = values.cast(pa.string())
        text = _escaped(pc.if_else(pc.equal(text, ""), None, text))
        content = ' t="inlineStr"><is><t xml:space="preserve">', text, "</t></is></c>"
    return _joined(f'<c r="{letter}', rows, f'" s="{style}"{content[0]}', *content[1:]).fill_null(
        ""
    )


def rows_xml(batch: pa.RecordBatch, first_row: int, styles: Sequence[int]) -> memoryview:
    """`first_row` counts from 1, and `styles` has each column's index among the cell formats."""
    rows = pa.array(np.arange(batch.num_rows) + first_row).cast(pa.string())
    cells = [
        _cells(values, xl_col_to_name(number), rows, style)
        for number, (values, style) in enumerate(zip(batch.columns, styles, strict=True))
    ]
    lines = _joined('<row r="', rows, '">', *cells, "</row>")
    whole = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "")
    return memoryview(whole[0].as_buffer())
