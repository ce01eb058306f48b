"""What changed since the last run."""

import pandas as pd

from pipeline.core.matching import row_numbers
from pipeline.core.words import counted
from pipeline.report.figures import figure
from pipeline.report.overview.blocks import item_link, section, shares_table, table, text
from pipeline.report.wording import Node

_MOST_LISTED = 100


def _move(old: object, new: object, style: str = "") -> str:
    before, after = figure(old, style), figure(new, style)
    return after if before == after else f"{before} → {after}"


def changes_section(changes: pd.DataFrame | None, plan: pd.DataFrame) -> Node | None:
    title = "Since the last run"
    if changes is None:
        return None
    if changes.empty:
        return section(title, text("No item's policy or levels changed."))
    ranked = changes.assign(saving=changes["old_cost"] - changes["new_cost"])
    ranked = ranked.sort_values("saving", ascending=False, key=abs).head(_MOST_LISTED)
    rows = [
        [
            item_link(number, f"{row['sku']} {row['location']}".strip()),
            row["cause"],
            _move(row["old_policy"], row["new_policy"]),
            _move(row["old_order_up_to"], row["new_order_up_to"], "level"),
            _move(row["old_reorder_point"], row["new_reorder_point"], "level"),
            figure(row["saving"], "cost"),
        ]
        for number, row in zip(row_numbers(plan, ranked), ranked.to_dict("records"), strict=True)
    ]
    causes = {str(cause): int(n) for cause, n in changes["cause"].value_counts().items()}
    head = ["Item", "Cause", "Policy", "I, units", "s, units", "Saves a day"]
    return section(
        title,
        text(f"{counted(len(changes), 'item')} changed. changes.csv lists each, old and new."),
        shares_table(["Cause", "Items", "Of the changes"], causes, len(changes)),
        table(head, "lllrrr", rows, long=True),
    )
