"""Write a backtest's files into a run's folder."""

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from pipeline.backtest.schedule import Schedule
from pipeline.backtest.tasks import ITEM_FIGURES, levels_name
from pipeline.core.csv_file import write_csv
from pipeline.core.lists import to_table
from pipeline.runner.folder import Record
from pipeline.runner.outputs import write_output
from pipeline.runner.partition import Partition
from pipeline.runner.workers import Workers

FORMAT = 1
RECORD = "backtest.json"


def rows_of(table: pd.DataFrame) -> list[Record]:
    """For JSON, which has no NaN."""
    rows: list[Record] = to_table(table).to_pylist()
    return rows


def write_totals(
    folder: Path, record: Record, methods: pd.DataFrame, periods: pd.DataFrame
) -> None:
    write_csv([to_table(methods)], folder / "backtest.csv")
    write_csv([to_table(periods)], folder / "backtest_periods.csv")
    text = json.dumps({"format_version": FORMAT, **record}, indent=2, allow_nan=False)
    (folder / RECORD).write_text(text + "\n")


def write_items(
    folder: Path, workers: Workers, parts: Sequence[Partition], schedule: Schedule
) -> None:
    figures = [path for part in parts if (path := part.path(ITEM_FIGURES)).exists()]
    pieces = {
        "backtest_items.csv": figures,
        "backtest_items.parquet": figures,
        "backtest_levels.parquet": [
            part.path(levels_name(refit)) for refit in schedule.refits for part in parts
        ],
    }
    jobs = [partial(write_output, folder / name, paths) for name, paths in pieces.items()]
    workers.run("Writing the results", jobs)
