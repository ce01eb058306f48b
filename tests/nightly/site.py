"""A generated warehouse with an inbox and a workspace."""

import json
import shutil
from functools import cache

import numpy as np
import pandas as pd

from pipeline.core.files import sha256

START = pd.Timestamp("2024-01-01")  # a Monday
# Nothing is learned from so small a catalogue, and not trying makes a night much quicker.
SETTINGS = """
lead_time = 5
holding_cost = 0.01
shortage_cost = 0.15
order_cost = 2
separate = {threshold = 50, rate_half_life = 60, size_half_life = 200, size_family = "empirical"}
nightly.settle_seconds = 0
"""


@cache
def sales(items=8, days=100):
    """Each item sells a few units about three times a day, and 100 or so on days 9, 19, ... 49."""
    rng = np.random.default_rng(5)
    count = 3 * items * days
    small = rng.uniform(0, days, count), rng.integers(0, items, count), rng.integers(1, 7, count)
    day, item = np.repeat(np.arange(9.5, 50, 10), items), np.tile(np.arange(items), 5)
    large = day, item, rng.integers(90, 110, len(day))
    day, item, quantity = map(np.concatenate, zip(small, large, strict=True))
    time = (START + pd.to_timedelta(day, "D")).floor("s")
    rows = pd.DataFrame({"time": time, "sku": [f"A{number}" for number in item]})
    rows["customer"] = [f"C{number}" for number in rng.integers(0, 50, len(rows))]
    rows["order_id"] = [f"O{number}" for number in range(len(rows))]
    return rows.assign(quantity=quantity).sort_values("time", ignore_index=True)


def line(day, sku, quantity, order="X1"):
    time = START + pd.Timedelta(days=day)
    row = {"time": time, "sku": sku, "customer": "BIG", "order_id": order, "quantity": quantity}
    return pd.DataFrame([row])


def hashes(folder):
    return {str(p.relative_to(folder)): sha256(p) for p in folder.rglob("*") if p.is_file()}


class Site:
    def __init__(self, folder, twinstock):
        self.folder, self.twinstock = folder, twinstock
        self.inbox, self.workspace = folder / "inbox", folder / "workspace"
        self.latest, self.config = self.workspace / "latest", folder / "settings.toml"
        self.inbox.mkdir(exist_ok=True)
        self.config.write_text(SETTINGS)
        self.options = "--config", self.config, "--no-report", "--workers", 1
        self.command = "nightly", self.inbox, "--workspace", self.workspace, *self.options

    def copy(self, folder):
        shutil.copytree(self.folder, folder, symlinks=True)
        return Site(folder, self.twinstock)

    def set(self, setting):
        self.config.write_text(f"{SETTINGS}{setting}\n")

    @staticmethod
    def days(first, stop):
        day = (sales()["time"] - START).dt.days
        return sales()[(day >= first) & (day < stop)]

    def deliver(self, name, *rows, **how):
        pd.concat(rows).to_csv(self.inbox / name, index=False, **how)
        return self.inbox / name

    def night(self, *options, expect=0):
        return self.twinstock(*self.command, *options, expect=expect)

    def table(self, name):
        return pd.read_parquet(self.latest / f"{name}.parquet")

    def units(self):
        return self.table("demand")["quantity"].sum()

    @property
    def record(self):
        return json.loads((self.latest / "run.json").read_text())

    @property
    def status(self):
        return json.loads((self.workspace / "run.json").read_text())

    @property
    def runs(self):
        return sorted(path.name for path in (self.workspace / "runs").iterdir())

    @property
    def names(self):
        index = json.loads((self.workspace / "workspace.json").read_text())
        return [export["name"] for export in index["exports"]]

    def assert_as_one_run(self, *exports):
        single = self.folder / "single"
        self.twinstock("run", *(exports or [self.inbox]), "--out", single, *self.options)
        for name in "demand", "fits":
            expected = pd.read_parquet(single / f"{name}.parquet")
            pd.testing.assert_frame_equal(self.table(name), expected, check_exact=True)
