"""What the recommendations come to, and the paper's I beside them."""

import numpy as np
import pandas as pd

from pipeline.core.flags import plan as flags
from pipeline.core.words import counted
from pipeline.report.figures import figure
from pipeline.report.overview.blocks import item_link, section, table, text, tile
from pipeline.report.wording import Node
from pipeline.runner.folder import Record

_COSTLIEST = 5
_MOST_DOTS = 1500
_COMPARED = {
    "The paper's I, under its rule": ("paper_i", "paper_true_cost", "paper_fill_rate"),
    "The exact I, under its rule": ("trigger_i", "trigger_cost", "trigger_fill_rate"),
    "Recommended": ("order_up_to", "expected_cost", "fill_rate"),
}
COLUMNS = [
    *(name for names in _COMPARED.values() for name in names),
    *(f"expected_{part}_cost" for part in ("holding", "shortage", "order")),
    *("average_stock", "unit_price", "daily_demand"),
]


def _stock_note(plan: pd.DataFrame) -> str:
    value = plan["average_stock"] * plan["unit_price"]
    unpriced = int((value.isna() & plan["average_stock"].notna()).sum())
    if not value.notna().any():
        return "on hand, over all items"
    without = f", without {counted(unpriced, 'unpriced item')}" if unpriced else ""
    return f"worth {figure(value.sum(), 'count')} at unit prices{without}"


def plan_section(record: Record, plan: pd.DataFrame) -> Node:
    totals, raised = record["optimize"], record["optimize"]["flags"]
    holding, shortage, ordering = (
        figure(plan[f"expected_{part}_cost"].sum(), "cost")
        for part in ("holding", "shortage", "order")
    )
    parts = f"holding {holding}, shortage {shortage}, ordering {ordering}"
    review = figure(totals["items_to_review"], "count")
    tiles = [
        tile("Expected cost", figure(totals["expected_cost"], "cost"), "a day", parts),
        tile("Fill rate", figure(totals["fill_rate"], "share"), "", "of units served from stock"),
        tile(
            "Average stock",
            figure(plan["average_stock"].sum(), "about"),
            "units",
            _stock_note(plan),
        ),
        tile("To review", review, f"of {counted(len(plan), 'item')}", "Open the queue", "#queue"),
    ]
    warnings = record["warnings"] + [
        f"{flag.meaning[:-1]} for {counted(raised[flag.name], 'item')}. {flag.advice}"
        for flag in flags.DEFAULTS
        if flag.name in raised
    ]
    if failed := raised.get(flags.NOT_COMPUTED.name):
        warnings.append(f"No level for {counted(failed, 'item')}, which the totals leave out.")
    policies = ", ".join(
        f"{name} for {counted(n, 'item')}" for name, n in totals["policies"].items()
    )
    orders = f" orders.csv has {counted(totals['orders'], 'order')}." if "orders" in totals else ""
    return section(
        "Under the recommendation",
        {"kind": "tiles", "tiles": tiles},
        *([{"kind": "warning", "text": "\n".join(warnings)}] if warnings else []),
        text(
            f"Policies: {policies}. Costs are in the currency of the costs given.{orders}",
            "caption",
        ),
    )


def costliest_section(plan: pd.DataFrame) -> Node | None:
    """Money is at stake in these whether or not they are flagged."""
    top = plan[plan["expected_cost"] > 0].nlargest(_COSTLIEST, "expected_cost")
    rows = [
        [
            item_link(number, ""),
            {"history": number},
            figure(row["order_up_to"], "level"),
            figure(row["fill_rate"], "share"),
            figure(row["expected_cost"], "cost"),
            figure(row["expected_cost"] / plan["expected_cost"].sum(), "share"),
        ]
        for number, row in zip(top.index.tolist(), top.to_dict("records"), strict=True)
    ]
    head = ["Item", "Past demand", "I, units", "Fill rate", "Cost a day", "Of all cost"]
    return section("The costliest items", table(head, "llrrrr", rows)) if rows else None


def _scatter(both: pd.DataFrame, title: str, unit: str, across: str, up: str) -> Node:
    shown = both[(both[across] > 0) & (both[up] > 0)]
    sample = shown.iloc[:: -(-len(shown) // _MOST_DOTS) or 1]
    points = [sample[across].tolist(), sample[up].tolist()]
    return {
        "kind": "chart",
        "title": title,
        "x": {"scale": "log", "label": f"recommended, {unit} (log scale)"},
        "y": {"scale": "log", "label": f"the paper's, {unit} (log scale)"},
        "notes": [{"text": "An even sample of the items."}] * (len(sample) < len(shown)),
        "layers": [
            {"mark": "dots", "points": points, "items": sample.index.tolist()}
            | {"colour": "paper", "label": "an item; click to open it"},
            {"mark": "diagonal", "colour": "grey", "label": "the same"},
        ],
    }


def paper_section(plan: pd.DataFrame) -> Node:
    title = "The paper's I beside the recommendation"
    both = plan[plan["paper_true_cost"].notna() & plan["expected_cost"].notna()]
    if both.empty:
        return section(title, text("No item has an X stream, so the paper's I applies to none."))
    rows = [
        [
            label,
            figure(both[level].sum(), "count"),
            figure(both[cost].sum(), "cost"),
            figure(both[cost].sum() / both["expected_cost"].sum() - 1, "change")
            if cost != "expected_cost"
            else "",
            figure(np.average(both[served], weights=both["daily_demand"]), "share"),
        ]
        for label, (level, cost, served) in _COMPARED.items()
    ]
    return section(
        title,
        text(
            f"For the {counted(len(both), 'item')} with an X stream. The paper's rule orders "
            "only when an X demand occurs. All three are priced exactly."
        ),
        table(
            ["Levels", "Sum of I, units", "Cost a day", "Difference", "Fill rate"], "lrrrr", rows
        ),
        _scatter(both, "Each item's level I", "units", "order_up_to", "paper_i"),
        _scatter(both, "Each item's cost", "cost a day", "expected_cost", "paper_true_cost"),
    )
