"""Delimited text. Arrow reads each chunk; only a chunk with ragged rows is split in Python."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from pipeline.ingest.containers.decoding import Text
from pipeline.ingest.containers.sheet import HEAD_ROWS, Block, Row, Score, Sheet, check_width
from pipeline.ingest.containers.splitting import (
    SEPARATORS,
    choose_separator,
    split_lines,
    split_records,
)

_HEAD_BYTES = 1 << 20
_FOOTER = re.compile(r"(?i)total|sum|^\W*(?:[^\W\d]+\W+[^\W\d]+|eof$|end$|\d+ \w+\W*$|$)")


class DelimitedSheet(Sheet):
    def __init__(self, text: Text, score: Score) -> None:
        self.text, self._chunks = text, text.chunks()
        self._first = next(self._chunks, b"")
        self.guessed_encoding = text.guessed
        self.lines = split_lines(self._first[:_HEAD_BYTES].decode(errors="ignore"))[
            : 10 * HEAD_ROWS
        ]
        limits = text.content.limits
        self._mark = self.delimiter = limits.delimiter or choose_separator(
            self.lines[:HEAD_ROWS], score
        )
        framed = [line.rstrip() for line in self.lines if line.count("|") > 2]
        self._bordered = self._mark == "|" and all(line[0] == "|" for line in framed[:3])
        self._borders: list[int] = []
        records = list(islice(self._records(self.lines), HEAD_ROWS))
        self.head, self._ends = [row for row, _ in records], [end for _, end in records]
        check_width(max(map(len, self.head), default=0), limits)
        name = SEPARATORS.get(self._mark, repr(self._mark))
        self.form = "pipe-bordered list" if self._bordered else f"{name}-separated text"

    def blocks(self, header: int, wanted: Collection[int]) -> Iterator[Block]:
        width = len(self.head[header])
        widths = Counter(len(row) for row in self.head[header + 1 : -1] if len(row) > 2)
        usual = max(width, widths.most_common(1)[0][0] if widths else 0)
        may_be_short = self._mark == "\t" and min(widths, default=width) < width
        if self._bordered:
            self._borders = [
                at.start() for at in re.finditer(r"\|", self.lines[self._ends[header] - 1])
            ]
        skipped = len("".join(self.lines[: self._ends[header]]).encode())
        row = header + 2
        for chunk in chain([self._first[skipped:]], self._chunks):
            if not chunk:
                continue
            self.open_ended = not chunk.endswith((b"\n", b"\r"))
            block = self._by_arrow(chunk, row, width, usual)
            if block is None:
                rows = [cells for cells, _ in self._records(split_lines(chunk.decode()))]
                block = Block.of(rows, row, width)
                short = len(rows[-1]) < width and not may_be_short
                unclosed = rows[-1][-1:] and rows[-1][-1].count('"') == 1 and rows[-1][-1][0] == '"'
                if self.open_ended and (short or unclosed) and not _is_footer(rows[-1]):
                    self.cut_off = block.broken[-1] = True
            row += len(block.rows)
            yield block
        guess = self.guessed_encoding = self.text.guessed
        self.encoding = guess.page if guess else self.text.encoding or "utf-8"

    def _by_arrow(self, chunk: bytes, row: int, width: int, usual: int) -> Block | None:
        if not self._mark.isascii():
            return None
        names = [str(index) for index in range(usual)]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(chunk),
                arrow_csv.ReadOptions(
                    use_threads=False, block_size=len(chunk) + 1, column_names=names
                ),
                arrow_csv.ParseOptions(
                    delimiter=self._mark,
                    quote_char=False if self._bordered else '"',
                    ignore_empty_lines=False,
                ),
                arrow_csv.ConvertOptions(
                    check_utf8=False, column_types=dict.fromkeys(names, pa.string())
                ),
            )
        except pa.ArrowInvalid:
            return None
        lines = np.count_nonzero(np.frombuffer(chunk, np.uint8) == 10) + self.open_ended
        last_line = chunk[chunk.rfind(b"\n") + 1 :]
        if (len(table) != lines or last_line.count(b'"') % 2) and not self._well_quoted(chunk):
            return None
        columns = [column.combine_chunks() for column in table.columns]
        broken = np.zeros(len(table), bool)
        for extra in columns[width:]:
            broken |= np.asarray(pc.not_equal(pc.utf8_trim_whitespace(extra), ""))
        return Block(np.arange(row, row + len(table)), dict(enumerate(columns[:width])), broken)

    def _well_quoted(self, chunk: bytes) -> bool:
        """Arrow lets a quote that is never closed swallow the rows after it."""
        end = rf"\x{ord(self._mark):02x}\r\n"
        cell = rf'(?:"(?:[^"]|"")*"|[^"{end}][^{end}]*|)'
        whole = pa.array([chunk], pa.binary())
        return bool(pc.match_substring_regex(whole, rf"^{cell}(?:[{end}]{cell})*$")[0].as_py())

    def _records(self, lines: list[str]) -> Iterator[tuple[Row, int]]:
        """Each record, and how many lines have been used by then."""
        if not self._bordered:
            return split_records(lines, self._mark)
        return ((self._between_borders(line), end) for end, line in enumerate(lines, 1))

    def _between_borders(self, line: str) -> Row:
        line, at = line.rstrip("\r\n"), self._borders
        if line.count("|") > len(at) > 0 and all(line[i : i + 1] == "|" for i in at):
            return [line[a + 1 : b] for a, b in zip([-1, *at], [*at, len(line)], strict=True)]
        return line.split("|")


def _is_footer(row: Row) -> bool:
    filled = [cell.strip() for cell in row if cell.strip()]
    return not filled or (len(filled) <= 2 and bool(_FOOTER.search(filled[0])))
