"""The demand that the run rests on, and the rows that it left out."""

import pandas as pd

from pipeline.core.words import counted
from pipeline.report.figures import figure
from pipeline.report.listing import Past
from pipeline.report.overview.blocks import section, shares_table, table, text
from pipeline.report.series.history import flow_bars
from pipeline.report.wording import Node
from pipeline.runner.folder import Record


def demand_section(items: pd.DataFrame, past: Past) -> Node:
    x, y = past.units["x"], past.units["y"]
    x_count, y_count = int(items["x_count"].sum()), int(items["y_count"].sum())
    bars = flow_bars(x, y, past.timeline)
    labels = {"y": "Y, frequent and small", "x": "X, rare and large"}
    chart = {
        "kind": "chart",
        "title": "All items together",
        "x": {"scale": "time", "from": past.timeline.start, "to": 0},
        "y": {"label": f"units a day, {past.timeline.period}-day average"},
        "layers": [
            {"mark": "bars", "points": bars[f"{name}_flow"].values.tolist()}
            | {"colour": name, "label": label}
            for name, label in labels.items()
        ],
    }
    words = (
        f"X carries {figure(x.sum() / (x + y).sum(), 'share')} of the units in "
        f"{figure(x_count / (x_count + y_count), 'share')} of the "
        f"{counted(x_count + y_count, 'demand')}. Items with an X stream: "
        f"{int((items['x_count'] > 0).sum()):,} of {len(items):,}."
    )
    return section("Demand over time", text(words), chart)


def data_section(record: Record) -> Node | None:
    if "ingest" not in record:
        return None
    read, used, excluded = (record[f"rows_{name}"] for name in ("read", "used", "excluded"))
    words = f"{counted(read, 'row')} read: {used:,} used and {excluded:,} excluded."
    blocks = [text(words + " excluded.csv lists each with its reason." * bool(excluded))]
    if excluded:
        reasons = record["ingest"]["excluded"]
        blocks.append(shares_table(["Excluded as", "Rows", "Of all rows"], reasons, read))
    files = [*record["inputs"], *record["tables"].values()]
    rows = ([entry["file"], figure(entry.get("rows"), "count")] for entry in files)
    blocks.append(table(["File", "Rows"], "lr", rows, narrow=True, long=True))
    recognised = [
        line for line in record["ingest"]["recognised"] if not line.startswith("Excluded:")
    ]
    if notes := [*recognised, *record["notes"]]:
        blocks.append({"kind": "points", "long": True, "points": [{"text": n} for n in notes]})
    return section("The data's health", *blocks)
