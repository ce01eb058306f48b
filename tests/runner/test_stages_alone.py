"""Each stage from the files of the one before."""

import json
import shutil

import pandas as pd
import pytest

from tests.runner.exports import TERMS, assert_same_tables, contents, lines


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "lines.csv"
    lines(12).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def whole(twinstock, export, tmp_path_factory):
    out = tmp_path_factory.mktemp("whole")
    twinstock("run", export, *TERMS, "--no-report", "--out", out)
    return out


@pytest.fixture
def out(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "out")


def plan(folder):
    return pd.read_parquet(folder / "recommendations.parquet").set_index("sku")


def test_three_stages_equal_a_run(twinstock, export, whole, tmp_path):
    assert "twinstock separate" in twinstock("ingest", export, "--out", tmp_path).stdout
    twinstock("separate", "--out", tmp_path)
    twinstock("optimize", *TERMS, "--out", tmp_path)
    assert_same_tables(tmp_path, whole)
    found, wanted = (json.loads((place / "run.json").read_text()) for place in (tmp_path, whole))
    for key in "rows_read", "inputs", "settings", "as_of", "separate", "optimize":
        assert found[key] == wanted[key]


def test_a_bare_demand_table_will_do(twinstock, whole, tmp_path):
    shutil.copy(whole / "demand.parquet", tmp_path)
    twinstock("separate", "--out", tmp_path)
    twinstock("optimize", *TERMS, "--out", tmp_path)
    pd.testing.assert_frame_equal(plan(tmp_path), plan(whole))


def test_a_stage_removes_what_was_made_from_its_old_results(twinstock, export, out):
    twinstock("separate", "--out", out)
    assert not list(out.glob("recommendations*"))
    assert "optimize" not in json.loads((out / "run.json").read_text())
    twinstock("ingest", export, "--out", out)
    names = {path.name for path in out.iterdir()}
    assert names == {"demand.parquet", "excluded.csv", "excluded.parquet", "run.json"}
    assert "twinstock separate" in twinstock("optimize", "--out", out, expect=1).stderr


def test_settings_and_items_last_but_stock_does_not(twinstock, out, tmp_path):
    (tmp_path / "items.csv").write_text("sku,lead_time\nA001,9\n")
    (tmp_path / "stock.csv").write_text("sku,on_hand\nA001,0\n")
    tables = "--items", tmp_path / "items.csv", "--stock", tmp_path / "stock.csv"
    twinstock("optimize", *tables, "--out", out)
    assert pd.read_csv(out / "orders.csv")["sku"].tolist() == ["A001"]
    (tmp_path / "items.csv").unlink()
    twinstock("optimize", "--order-cost", 99, "--out", out)
    assert plan(out).loc[["A001", "A002"], "lead_time"].tolist() == [9, 5]
    assert set(plan(out)["order_cost"]) == {99}
    assert not (out / "orders.csv").exists()


def test_a_pin_on_a_fit_makes_optimize_fit_again(twinstock, out, tmp_path):
    (tmp_path / "pins.csv").write_text("sku,y_rate\nA001,3\n")
    result = twinstock("optimize", "--overrides", tmp_path / "pins.csv", "--out", out)
    assert "separate ran again" in result.stderr
    assert plan(out).loc["A001", "y_rate"] == 3
    assert "separate ran again" not in twinstock("optimize", "--out", out).stderr


def test_an_earlier_date_makes_optimize_fit_again(twinstock, out):
    twinstock("optimize", "--as-of", "2024-06-01", "--out", out)
    assert pd.read_parquet(out / "streams.parquet")["time"].max() < pd.Timestamp("2024-06-01")


def test_days_that_ingest_cut_off_are_not_taken_as_empty(twinstock, export, tmp_path):
    twinstock("ingest", export, "--as-of", "2024-06-01", "--out", tmp_path)
    result = twinstock("separate", "--as-of", "2024-09-01", "--out", tmp_path, expect=1)
    assert "was cut off before 2024-06-01" in result.stderr


def test_settings_that_come_too_late_are_named(twinstock, out, tmp_path):
    (tmp_path / "s.toml").write_text('lead_time = 90\n[ingest]\nexclude_skus = ["A001"]')
    result = twinstock("optimize", "--config", tmp_path / "s.toml", "--out", out)
    assert "other settings (ingest.exclude_skus)" in result.stderr
    assert "predict 28 days ahead" in result.stderr
    assert json.loads((out / "run.json").read_text())["settings"]["ingest"]["exclude_skus"] == []


def test_a_damaged_table_is_named(twinstock, out):
    (out / "fits.parquet").write_text("no")
    before = contents(out)
    assert "fits.parquet" in twinstock("optimize", "--out", out, expect=1).stderr
    assert contents(out) == before


def test_the_previous_run_may_be_the_same_folder(twinstock, out):
    twinstock("optimize", "--previous", out, "--out", out)
    assert pd.read_csv(out / "changes.csv").empty
    twinstock("optimize", "--previous", out, "--order-cost", 500, "--out", out)
    assert set(pd.read_csv(out / "changes.csv")["cause"]) == {"order_cost changed"}
