"""Items, stock, overrides and earlier levels: read them, and keep a copy with the run."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.core.files import sha256
from pipeline.core.lists import to_table
from pipeline.core.settings import Settings
from pipeline.ingest import read_table
from pipeline.runner.folder import SIDE_TABLES, Record, RunFolder, table_file
from pipeline.runner.outputs import write_parquet
from pipeline.runner.request import SideTables
from pipeline.runner.spill import Block, spill_stored
from pipeline.runner.work import Work


def load_tables(work: Work, tables: SideTables) -> None:
    """Spill the tables that are given, and those that the draft has kept from an earlier run."""
    draft, given = work.draft, tables.given()
    jobs = {}
    for name in SIDE_TABLES:
        copy = draft.folder / table_file(name)
        if name in given:
            jobs[name] = partial(_read, given[name].absolute(), name, work.settings, copy)
        elif copy.exists():
            jobs[name] = partial(_stored, copy)
    if tables.previous is not None:
        levels = RunFolder.open(tables.previous).file("recommendations")
        jobs["previous"] = partial(_stored, levels.absolute())

    calls = [partial(job, draft.scratch / name) for name, job in jobs.items()]
    listed = work.record["tables"] = {}
    for name, (blocks, about) in zip(jobs, work.workers.run("Reading tables", calls), strict=True):
        work.spilled[name] = blocks
        if name in given:
            listed[name] = {"file": str(given[name]), **about}
            draft.claim(name, [table_file(name)])
        else:
            listed[name] = draft.earlier["tables"][name]


def _read(
    path: Path, kind: Any, settings: Settings, copy: Path, stem: Path
) -> tuple[list[Block], Record]:
    rows = read_table(path, kind, settings)
    copy.parent.mkdir(exist_ok=True)
    write_parquet(iter([to_table(rows)]), copy)
    about = {"rows": len(rows), "sha256": sha256(path) if path.is_file() else None}
    about["warnings"] = rows.attrs.get("warnings", [])
    return spill_stored(copy, stem), about


def _stored(path: Path, stem: Path) -> tuple[list[Block], Record]:
    return spill_stored(path, stem), {}


def fit_pins(folder: Path) -> set[tuple[str, ...]]:
    """The pins in a folder's copy of the overrides that bear on the fits."""
    path = folder / table_file("overrides")
    if not path.exists():
        return set()
    pins = ["threshold", "x_rate", "y_rate"]
    rows = pd.read_parquet(path).reindex(columns=["sku", "location", "until", *pins])
    rows = rows[rows["sku"].isin(rows.dropna(subset=pins, how="all")["sku"])]
    return {tuple(map(str, row)) for row in rows.itertuples(index=False)}
