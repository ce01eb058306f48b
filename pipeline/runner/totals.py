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
    "fill_rate",
    "daily_demand",
    "lead_time",
]


def _counts(column: "pd.Series[str]") -> dict[str, int]:
    return {str(name): int(count) for name, count in sorted(column.value_counts().items())}


def plan_totals(folder: Path) -> Record:
    plan = pd.read_parquet(folder / "recommendations.parquet", columns=_PLAN_COLUMNS)
    priced = plan[plan["expected_cost"].notna()]
    both = priced[priced["paper_true_cost"].notna()]
    served = priced[priced["fill_rate"].notna()]
    flow = served["daily_demand"].sum()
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
        "fill_rate": float(served["fill_rate"] @ served["daily_demand"] / flow) if flow else None,
        "against_paper": {
            "items": len(both),
            "paper_true_cost": float(both["paper_true_cost"].sum()),
            "expected_cost": float(both["expected_cost"].sum()),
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
