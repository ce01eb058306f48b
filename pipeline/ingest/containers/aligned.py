"""Lists whose columns are lined up with spaces, such as SAP's hierarchical view."""

import re
from collections.abc import Sequence

from pipeline.ingest.containers.sheet import Row, RowSheet, Score

Span = tuple[int, int]
_WORD = re.compile(r"[^\s|]+")
_DATE = re.compile(r"\d{1,4}[./-]\w{1,3}[./-]\d{2,4}")
_LONGEST_LABEL = 5  # words


def labels(line: str, score: Score) -> list[Span]:
    """Where a header's labels stand. Words one space apart are one label if that is a known one."""
    words = [word.span() for word in _WORD.finditer(line[:2000])]
    spans: list[Span] = []
    while words:
        size = 1
        for count in range(2, min(_LONGEST_LABEL, len(words)) + 1):
            if words[count - 1][0] - words[count - 2][1] > 1:
                break
            if score([line[words[0][0] : words[count - 1][1]]]):
                size = count
        spans.append((words[0][0], words[size - 1][1]))
        del words[:size]
    return spans


def header_line(lines: Sequence[str], score: Score) -> tuple[int, int]:
    """The line with the most known labels, and their number."""
    scores = [score([line[a:b] for a, b in labels(line, score)]) for line in lines]
    return (scores.index(max(scores)), max(scores)) if scores else (0, 0)


def read_aligned(lines: list[str], header: int, score: Score) -> RowSheet:
    """Cut dated lines under the header's labels, and headings under the labels above them."""
    if header + 1 < len(lines) and header_line(lines[header + 1 : header + 2], score)[1] > 1:
        header += 1
    lower = labels(lines[header], score)
    two_lines = header > 0 and header_line(lines[header - 1 : header], score)[1] > 0
    upper = labels(lines[header - 1], score) if two_lines else lower
    rows = [
        _cut(line, lower if line == lines[header] or _DATE.search(line) else upper)
        for line in lines
    ]
    return RowSheet("space-aligned list", rows)


def _cut(line: str, spans: list[Span]) -> Row:
    """Give each word to the label that it overlaps most, or else to the one on its left."""
    cells: list[list[Span]] = [[] for _ in spans]
    for word in _WORD.finditer(line):
        start, end = word.span()
        overlaps = [min(end, right) - max(start, left) for left, right in spans]
        on_left = max(sum(left <= start for left, _ in spans) - 1, 0)
        cells[overlaps.index(max(overlaps)) if max(overlaps) > 0 else on_left].append((start, end))
    return [line[words[0][0] : words[-1][1]] if words else "" for words in cells]
