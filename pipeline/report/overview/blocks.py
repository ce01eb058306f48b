"""Shorthand for a page's blocks."""

from collections.abc import Iterable, Mapping, Sequence

from pipeline.report.figures import figure
from pipeline.report.wording import Node

Cell = str | Node


def section(title: str, *blocks: Node) -> Node:
    return {"title": title, "blocks": list(blocks)}


def text(words: str, kind: str = "text") -> Node:
    return {"kind": kind, "text": words}


def tile(label: str, value: str, unit: str = "", note: str = "", link: str = "") -> Node:
    return {"label": label, "value": value, "unit": unit, "note": note, "link": link}


def table(head: Sequence[str], align: str, rows: Iterable[Sequence[Cell]], **more: bool) -> Node:
    return {
        "kind": "table",
        "head": head,
        "align": align,
        "rows": [{"cells": r} for r in rows],
    } | more


def item_link(number: int, sku: str) -> Cell:
    return {"item": int(number)} if number >= 0 else sku


def shares_table(head: Sequence[str], counts: Mapping[str, int], total: int) -> Node:
    """Counts from the largest down, each with its share of the total."""
    ranked = sorted(counts.items(), key=lambda pair: -pair[1])
    rows = ([name, figure(n, "count"), figure(n / total, "share")] for name, n in ranked)
    return table(head, "lrr", rows, narrow=True)
