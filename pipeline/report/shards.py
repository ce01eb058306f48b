"""Items' contents as scripts, since a page that is opened from disk may load nothing else.

A shard is named by the number of its first item, never by a code. Its numbers are one deflated
block: the facts as doubles, and then each series' offsets and its values as singles.
"""

import base64
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.report.contents import Contents
from pipeline.report.json_text import as_json, json_list

SHARD_ITEMS = 200


@dataclass(frozen=True)
class Shard:
    first: int
    words: str
    numbers: bytes

    def write(self, folder: Path) -> None:
        packed = base64.b64encode(zlib.compress(self.numbers, 1))
        script = b'receiveShard(%s,"%s");\n' % (self.words.encode(), packed)
        (folder / f"{self.first}.js").write_bytes(script)


def shards_of(contents: Contents, first: int, stamp: str) -> Iterator[Shard]:
    numeric = contents.facts.select_dtypes(["number", "bool"])
    numbers = numeric.to_numpy("<f8")
    texts = _columns(contents.facts.drop(columns=numeric.columns))
    lists = {name: _columns(rows.table) for name, rows in contents.lists.items()}
    for start in range(0, len(numbers), SHARD_ITEMS):
        items = np.arange(start, min(start + SHARD_ITEMS, len(numbers)) + 1)
        own = slice(start, items[-1])
        blocks = [numbers[own].tobytes()]
        for points in contents.series.values():
            offsets = np.searchsorted(points.item, items)
            values = points.values[:, offsets[0] : offsets[-1]].astype("<f4")
            blocks += [(offsets - offsets[0]).astype("<i4").tobytes(), values.tobytes()]
        words = {
            "stamp": stamp,
            "first": first + start,
            "count": len(items) - 1,
            "texts": {name: column[own] for name, column in texts.items()},
            "lists": {
                name: _part(lists[name], np.searchsorted(rows.item, items).tolist())
                for name, rows in contents.lists.items()
            },
            "numbers": list(numeric.columns),
            "series": {name: len(points.values) for name, points in contents.series.items()},
        }
        yield Shard(first + start, as_json(words), b"".join(blocks))


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    return {str(name): json_list(column) for name, column in table.items()}


def _part(columns: dict[str, list[Any]], offsets: list[int]) -> dict[str, Any]:
    return {
        "offsets": [offset - offsets[0] for offset in offsets],
        "columns": {name: column[offsets[0] : offsets[-1]] for name, column in columns.items()},
    }
