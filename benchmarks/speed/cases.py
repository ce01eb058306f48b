"""The cases of the benchmark, and how each is run."""

import json
import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.material import ONLINE_RETAIL
from benchmarks.speed import exports
from benchmarks.speed.measure import Measured, measure

TERMS = "--lead-time 7 --holding-cost 0.01 --shortage-cost 0.15 --order-cost 10".split()  # noqa: SIM905


@dataclass(frozen=True)
class Case:
    """`make` writes the export; without it the export is Online Retail."""

    title: str
    target: str
    make: Callable[[Path], None] | None = None
    with_peers: bool = False
    once: bool = False


CASES = {
    "retail": Case("Online Retail", "1.5 × the peers' time", with_peers=True),
    "50k": Case(
        "50,000 items",
        "the peers' time; 2 GB",
        partial(exports.catalogue, items=50_000),
        with_peers=True,
    ),
    "500k": Case(
        "500,000 items",
        "12 × the time of 50,000; 4 GB",
        partial(exports.catalogue, items=500_000),
        once=True,
    ),
    "busy": Case("One busy item", "seconds", exports.one_busy_item),
    "wide": Case("One item, sizes 1 to 10^7", "seconds", exports.one_wide_item),
}


@dataclass(frozen=True)
class Result:
    """The runs of median time, and the run.json of ours."""

    ours: Measured
    record: dict
    spread: tuple[float, float]
    peers: Measured | None


def export_of(case: Case, scratch: Path) -> Path:
    if case.make is None:
        return ONLINE_RETAIL
    export = scratch / "lines.parquet"
    if not export.exists():
        case.make(export)
    return export


def run_case(case: Case, peers: Path, repeats: int, scratch: Path) -> Result:
    export, out = export_of(case, scratch), scratch / "out"
    ours, theirs = [], []
    for _ in range(1 if case.once else repeats):
        command = sys.executable, "-m", "pipeline.cli", "run", export, "--out", out
        measured = measure(*command, "--no-report", *TERMS)
        ours.append((measured, json.loads((out / "run.json").read_text())))
        shutil.rmtree(out)
        if case.with_peers:
            script = Path(__file__).with_name("peer_levels.py")
            theirs.append(measure(peers, script, export, scratch / "levels.csv"))
    ours.sort(key=lambda run: run[0].seconds)
    theirs.sort(key=lambda run: run.seconds)
    spread = ours[0][0].seconds, ours[-1][0].seconds
    return Result(*ours[len(ours) // 2], spread, theirs[len(theirs) // 2] if theirs else None)


def exact_search(peers: Path) -> tuple[float, float]:
    """Our seconds and stockpyl's, each for a first call in a new process."""
    ours, theirs = (
        json.loads(measure(python, "-m", "benchmarks.speed.exact_search", solver).output)
        for python, solver in ((sys.executable, "twinstock"), (peers, "stockpyl"))
    )
    if not np.allclose(ours["costs"], theirs["costs"], rtol=1e-6):
        raise SystemExit(f"The optimal costs differ: {ours['costs']} and {theirs['costs']}")
    return ours["seconds"], theirs["seconds"]
