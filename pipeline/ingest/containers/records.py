"""JSON Lines, and JSON that is one list of records."""

import json
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

from pipeline.ingest.containers.decoding import Text
from pipeline.ingest.containers.sheet import (
    BLOCK_ROWS,
    HEAD_ROWS,
    Block,
    Row,
    Sheet,
    UnreadableError,
    check_width,
)
from pipeline.ingest.containers.workbook import cell_text

Record = dict[str, Any]


class JsonSheet(Sheet):
    form, named_columns = "JSON Lines", True

    def __init__(self, text: Text) -> None:
        self._text, self._listed = text, _as_list(text)
        keys: dict[str, None] = {}
        for record in self._records():  # a key may first appear on any line
            if isinstance(record, dict):
                keys.update(dict.fromkeys(record))
                check_width(len(keys), text.content.limits)
        self._keys = list(keys)
        self.head = [self._keys, *map(self._row, islice(self._records(), HEAD_ROWS))]

    def blocks(self, header: int, wanted: Collection[int]) -> Iterator[Block]:
        records, row = self._records(), 1
        while batch := list(islice(records, BLOCK_ROWS)):
            block = Block.of(list(map(self._row, batch)), row, len(self._keys))
            block.broken[:] = [isinstance(record, str) for record in batch]
            self.cut_off = self.open_ended and bool(block.broken[-1])
            row += len(batch)
            yield block

    def _row(self, record: Record | str) -> Row:
        if isinstance(record, str):
            return [record]
        return [cell_text(record.get(key)) for key in self._keys]

    def _records(self) -> Iterator[Record | str]:
        """Each line's record, or its text where it is none."""
        if self._listed is not None:
            yield from (one if isinstance(one, dict) else str(one) for one in self._listed)
            return
        for chunk in self._text.chunks():
            self.open_ended = not chunk.endswith(b"\n")
            for line in chunk.splitlines():
                record = _parsed(line) if line.strip() else {}
                yield record if isinstance(record, dict) else line.decode()


def _parsed(text: str | bytes) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _as_list(text: Text) -> list[Any] | None:
    """The records of `[...]`, or of an API's `{"value": [...]}`; None for JSON Lines."""
    first, _, rest = next(text.chunks()).lstrip().partition(b"\n")
    if first.startswith(b"{") and isinstance(_parsed(rest.lstrip().partition(b"\n")[0]), dict):
        return None
    document = _parsed(text.whole())
    if isinstance(document, dict):
        lists = [one for one in document.values() if isinstance(one, list) and one]
        return lists[0] if len(lists) == 1 and isinstance(lists[0][0], dict) else [document]
    if isinstance(document, list) or isinstance(_parsed(first), dict):
        return document if isinstance(document, list) else None
    raise UnreadableError("its JSON is broken or incomplete. Copy or export it again.")
