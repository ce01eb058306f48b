"""Split text into records in Python, and find its separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

from pipeline.ingest.containers.sheet import Row, Score

SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", "~": "tilde", "^": "caret"}
_RARE = ":\x1f\x01¦"


def split_records(lines: list[str], delimiter: str) -> Iterator[tuple[Row, int]]:
    """As the csv module splits them, but a stray quote spoils no line except its own."""
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 28))
    used = 0
    while used < len(lines):
        start, rest = used, (lines[index] for index in range(used, len(lines)))
        reader = csv.reader(rest, delimiter=delimiter, strict=True, skipinitialspace=True)
        try:
            for row in reader:
                used = start + reader.line_num
                yield row, used
        except csv.Error:
            line = lines[used].rstrip("\r\n")
            used += 1
            if line.count('"') % 2 == 0:
                yield next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)), used
            else:
                yield [re.sub('^"(.*)"$', r"\1", cell) for cell in line.split(delimiter)], used


def split_lines(text: str) -> list[str]:
    return io.StringIO(text, newline="").readlines()


def choose_separator(lines: list[str], score: Score) -> str:
    """The separator that shows the most known headers, or else splits lines most evenly."""

    def merit(mark: str) -> tuple[int, int]:
        rows = [row for row, _ in split_records(lines, mark) if len(row) > 1]
        widths = Counter(map(len, rows)).most_common(1)
        return max(map(score, rows), default=0), widths[0][1] if widths else 0

    text = "".join(lines)
    best = max((mark for mark in SEPARATORS if mark in text), key=merit, default=",")
    if merit(best)[0] < 2:
        return next((mark for mark in _RARE if mark in text and merit(mark)[0] > 1), best)
    return best
