"""A run's folder of format 1, made from two items of the generated sample.

Never make the archive anew: users have such folders.
"""

import zipfile
from pathlib import Path

import pandas as pd
import pytest


@pytest.fixture
def old(tmp_path):
    zipfile.ZipFile(Path(__file__).with_name("run_1.zip")).extractall(tmp_path / "old")
    return tmp_path / "old"


def test_it_can_be_explained_and_reported(twinstock, old):
    said = twinstock("explain", "MTR-075", "--out", old).stdout
    assert "Order up to 17 units" in said
    assert "Croston-SBA" in said
    twinstock("report", "--out", old)
    assert "BASE-CASE" in (old / "report" / "index.html").read_text("utf-8")


@pytest.mark.parametrize("stages", [["optimize"], ["separate", "optimize"]])
def test_later_stages_take_up_its_files_settings_and_tables(twinstock, old, stages):
    for stage in stages:
        twinstock(stage, "--out", old)
    plan = pd.read_parquet(old / "recommendations.parquet")
    assert plan[["lead_time", "order_cost", "note"]].to_numpy().tolist() == [
        [5, 40, ""],
        [7, 40, "Agreed"],
    ]
