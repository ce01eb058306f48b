"""The figures of run.json and of the summary, worked out from the finished files."""

from collections import Counter
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from pipeline.core.flags import FLAGS, SEPARATOR
from pipeline.runner.folder import Record

_PLAN_COLUMNS = [
    "policy",
    "flags",
    "expected_cost",
    "paper_true_cost",
    "paper_fill_rate",
    "fill_rate",
    "daily_demand",
    "lead_time",
]


def _counts(column: "pd.Series[str]") -> dict[str, int]:
    return {str(name): int(count) for name, count in sorted(column.value_counts().items())}


def _served(plan: pd.DataFrame, column: str) -> float | None:
    """The share of all these items' units."""
    known = plan[plan[column].notna()]
    flow = known["daily_demand"].sum()
    return float(known[column] @ known["daily_demand"] / flow) if flow else None


def plan_totals(folder: Path) -> Record:
    plan = pd.read_parquet(folder / "recommendations.parquet", columns=_PLAN_COLUMNS)
    priced = plan[plan["expected_cost"].notna()]
    both = priced[priced["paper_true_cost"].notna()]
    flags: Counter[str] = Counter()
    to_review = 0
    for joined, count in _counts(plan["flags"]).items():
        names = [name for name in joined.split(SEPARATOR) if name]
        flags.update(dict.fromkeys(names, count))
        to_review += count * any(FLAGS[name].needs_review for name in names if name in FLAGS)
    totals = {
        "items": len(plan),
        "items_priced": len(priced),
        "expected_cost": float(priced["expected_cost"].sum()),
        "fill_rate": _served(priced, "fill_rate"),
        "against_paper": {
            "items": len(both),
            "paper_true_cost": float(both["paper_true_cost"].sum()),
            "expected_cost": float(both["expected_cost"].sum()),
            "paper_fill_rate": _served(both, "paper_fill_rate"),
            "fill_rate": _served(both, "fill_rate"),
        },
        "median_lead_time": float(plan["lead_time"].fillna(0).median()),
        "policies": _counts(plan["policy"]),
        "flags": dict(sorted(flags.items())),
        "items_to_review": to_review,
    }
    for name in "orders", "changes":
        if (folder / f"{name}.parquet").exists():
            totals[name] = pq.read_metadata(folder / f"{name}.parquet").num_rows
    return totals
