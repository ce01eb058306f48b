"""The blocks of an item's page as lines of text."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import click

from pipeline.cli.progress import printable

Block = dict[str, Any]

_WIDTH = 100
_MOST_ROWS = 10


def one_line(text: str) -> str:
    return printable(" ".join(text.splitlines()))


def _wrapped(text: str, lead: str = "") -> list[str]:
    indents = {"initial_indent": "  " + lead, "subsequent_indent": "  " + " " * len(lead)}
    return textwrap.TextWrapper(_WIDTH, break_on_hyphens=False, **indents).wrap(one_line(text))  # type: ignore[arg-type]


def _table(block: Block) -> Iterator[str]:
    shown = block["rows"][:_MOST_ROWS]
    rows = [
        [one_line(cell) for cell in row] for row in [block["head"], *(r["cells"] for r in shown)]
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, widths, block["align"], strict=True)
        padded = (cell.rjust(n) if side == "r" else cell.ljust(n) for cell, n, side in cells)
        yield ("  " + "  ".join(padded)).rstrip()
    if more := len(block["rows"]) - len(shown):
        yield f"  ... and {more:,} more in the report"


def _lines(block: Block) -> Iterator[str]:
    match block["kind"]:
        case "table":
            yield from _table(block)
        case "tiles":
            for tile in block["tiles"]:
                value = f"{tile['value']} {tile.get('unit', '')}".strip()
                yield from _wrapped(f"{value} ({tile['note']})", f"{tile['label']:15}")
        case "flags":
            for flag in sorted(block["flags"], key=lambda flag: not flag["review"]):
                words = f"{flag['label']}: {flag['meaning']} {flag['advice']}"
                yield from _wrapped(words, "! " if flag["review"] else "- ")
        case "points":
            for point in block["points"]:
                yield from _wrapped(point["text"], "- ")
        case "formula":
            yield f"  {block['title']}"
            for number, step in enumerate(block["steps"]):
                text = step if isinstance(step, str) else step["text"]
                yield from _wrapped(text, f"{'' if number else block['symbol']:>10} = ")
            for note in block.get("notes", []):
                yield from _wrapped(note["text"], " " * 11)
        case _:
            yield from _wrapped(block["text"])


def page_lines(page: Sequence[Block]) -> Iterator[str]:
    """Everything but the charts, and the sections that only they give a meaning."""
    for section in page:
        if section.get("drawn"):
            continue
        yield "\n" + click.style(section["title"], bold=True)
        blocks = [list(_lines(block)) for block in section["blocks"] if block["kind"] != "chart"]
        yield "\n\n".join("\n".join(lines) for lines in blocks if lines)
