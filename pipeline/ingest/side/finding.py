"""Find a side table's sheet, header, columns and rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.core.arrays import Bools, Ints
from pipeline.core.settings.ingest import IngestSettings
from pipeline.ingest.containers import open_sheets
from pipeline.ingest.containers.sheet import Score, Sheet, UnreadableError, check_cells
from pipeline.ingest.layouts.names import header_key, scorer
from pipeline.ingest.layouts.recognition import header_rows
from pipeline.ingest.reading.odd_rows import ONLY_TOTAL
from pipeline.ingest.side.columns import Kind, columns_of
from pipeline.ingest.side.header import check_header, near_misses, positions
from pipeline.ingest.side.values import Cells
from pipeline.ingest.sources import Source
from pipeline.ingest.values.coded import Coded


@dataclass
class Found:
    columns: list[Cells]  # the code comes first
    rows: Ints
    with_commas: bool
    warnings: list[str]


def find_table(source: Source | pd.DataFrame, kind: Kind, settings: IngestSettings) -> Found:
    known = columns_of(kind)
    tiers = {name: one.tiers(name) for name, one in known.items()}
    for name in "sku", "location":  # the export's own header will do
        tiers[name] += [settings.columns.get(name, "")]
    score = scorer(name for names in tiers.values() for name in names)
    sheet, row = _best(_sheets(source, settings, score), kind, score)
    header = sheet.head[row]
    at = positions(header, tiers)
    check_header(header, at, known, kind)
    blocks = list(sheet.blocks(row, range(len(header)) if not sheet.named_columns else at.values()))
    for block in blocks:
        check_cells(block, settings)
        if block.broken.any():
            raise UnreadableError(
                f"row {block.rows[block.broken.argmax()]:,} does not have the header's columns. "
                "Complete it, or put quotes around cells that hold the separator."
            )
    rows = np.concatenate([np.zeros(0, np.int64), *(block.rows for block in blocks)])
    cells = {name: _joined([block.columns[i] for block in blocks]) for name, i in at.items()}
    kept = _data_rows(cells, {name: header[index].strip() for name, index in at.items()}, kind)
    columns = [
        Cells(name, known[name].holds, header[at[name]].strip(), one.filter(kept), rows[kept])
        for name, one in cells.items()
    ]
    warnings = near_misses(header, at, known)
    if sheet.guessed_encoding:
        warnings += sheet.guessed_encoding.warnings
    return Found(columns, rows[kept], sheet.delimiter == ",", warnings)


def _sheets(source: Source | pd.DataFrame, settings: IngestSettings, score: Score) -> list[Sheet]:
    """The export's separator does not hold here, nor its encoding if this file is UTF-8."""
    sheets = open_sheets(
        source, settings.model_copy(update={"delimiter": None, "encoding": None}), score
    )
    if (
        settings.encoding
        and isinstance(source, Source)
        and any(one.guessed_encoding for one in sheets)
    ):
        return open_sheets(source, settings.model_copy(update={"delimiter": None}), score)
    return sheets


def _best(sheets: list[Sheet], kind: Kind, score: Score) -> tuple[Sheet, int]:
    headers = [(one, header_rows(one, score)[0]) for one in sheets if any(map(any, one.head))]
    if not headers:
        raise UnreadableError("it is empty. Give a table with a header.")

    def merit(pair: tuple[Sheet, int]) -> tuple[bool, bool, int]:
        sheet, row = pair
        return header_key(sheet.name) == kind, not sheet.hidden, score(sheet.head[row])

    return max(headers, key=merit)


def _joined(parts: list[pa.Array]) -> pa.Array:
    plain = [one.dictionary_decode() if pa.types.is_dictionary(one.type) else one for one in parts]
    return pa.concat_arrays(plain) if plain else pa.array([], pa.string())


def _data_rows(cells: dict[str, pa.Array], headers: dict[str, str], kind: Kind) -> Bools:
    """Not blank rows, rules, repeated headers, or a total that ends the table."""
    texts = {name: Coded.of(one) for name, one in cells.items()}
    kept = ~np.all([one.search(r"^[-=_+| ]*$") for one in texts.values()], axis=0)
    kept &= ~np.all([texts[name].equals(header) for name, header in headers.items()], axis=0)
    if kind != "overrides" and kept.any():
        valued = np.any([~one.blank for name, one in texts.items() if name != "sku"], axis=0)
        last = np.arange(len(kept)) >= np.flatnonzero(kept & valued).max(initial=0)
        total = texts["sku"].search(ONLY_TOTAL) | (texts["sku"].blank & (kind == "stock"))
        kept &= ~(last & (total | (~valued & texts["sku"].search(r"\S\s+\S"))))
    return np.asarray(kept)
