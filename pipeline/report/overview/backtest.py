"""How the recommendation did on later demand, beside other methods."""

import numpy as np

from pipeline.core.words import counted
from pipeline.report.figures import MISSING, figure
from pipeline.report.overview.blocks import section, table, text
from pipeline.report.timeline import Timeline
from pipeline.report.wording import Node
from pipeline.runner.folder import Record

_HEAD = ["Method", "Items", "Cost", "Recommended, same items", "Which saves", "95% interval"]
_HEAD += ["Fill rate", "Average stock, units"]


def _row(method: Record) -> list[str]:
    low, high = (figure(method[f"saving_share_{end}"], "share") for end in ("low", "high"))
    against = [
        figure(method["recommended_cost"], "count"),
        figure(method["saving_share"], "share"),
        MISSING if low == MISSING else f"{low} to {high}",
    ]
    return [
        method["label"],
        figure(method["items"], "count"),
        figure(method["cost"], "count"),
        *(["", "", ""] if method["method"] == "recommended" else against),
        figure(method["fill_rate"], "share"),
        figure(method["average_stock"], "about"),
    ]


def _chart(result: Record, timeline: Timeline, title: str, y: Node, names: list[str]) -> Node:
    """Two figures of the recommendation in each period: what it promised, and what came."""

    def steps(name: str) -> list[list[float]]:
        own = [p for p in result["periods"] if p["method"] == "recommended" and p[name] is not None]
        days = timeline.days(np.array([[p["start"], p["end"]] for p in own], "datetime64[D]"))
        per = np.diff(days).ravel() if name.endswith("cost") else 1
        values = np.array([p[name] for p in own]) / per
        return [days.ravel().tolist(), values.repeat(2).tolist()]

    promised, achieved = map(steps, names)
    return {
        "kind": "chart",
        "title": title,
        "x": {"scale": "time", "from": min(achieved[0], default=timeline.start)},
        "y": y,
        "layers": [
            {"mark": "line", "points": promised, "label": "promised"}
            | {"colour": "ink", "dash": "dashed"},
            {"mark": "line", "points": achieved, "label": "achieved", "colour": "y"},
        ],
    }


def backtest_section(result: Record, timeline: Timeline) -> Node:
    if not result:
        words = "None yet. twinstock backtest tries the method on later demand, beside other rules."
        return section("Backtest", text(words, "caption"))
    ours = result["methods"][0]
    words = (
        f"From {result['start']}, {counted(result['days'], 'day')} of demand were met with levels "
        f"fitted only on what came before, at {counted(len(result['refits']), 'date')}. The "
        f"recommendation promised a fill rate of {figure(ours['promised_fill_rate'], 'share')} and "
        f"achieved {figure(ours['fill_rate'], 'share')}. Costs are for all those days."
    )
    served = {"label": "share of units served from stock", "percent": True, "to": 1}
    return section(
        "Backtest",
        text(words),
        *(text(warning, "warning") for warning in result["warnings"]),
        table(_HEAD, "lrrrrrrr", map(_row, result["methods"])),
        _chart(result, timeline, "Fill rate", served, ["promised_fill_rate", "fill_rate"]),
        _chart(result, timeline, "Cost", {"label": "cost a day"}, ["promised_cost", "cost"]),
        *(text(note, "caption") for note in result["notes"]),
    )
