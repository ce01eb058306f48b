"""A generated export with all that can tie rows to each other, and side tables for it."""

import numpy as np
import pandas as pd

TERMS = "--lead-time", 5, "--holding-cost", 0.01, "--shortage-cost", 0.15, "--order-cost", 10


def lines(items=40, seed=1):
    rng = np.random.default_rng(seed)
    item = np.arange(items).repeat(rng.integers(1, 200, items))
    count = len(item)
    large = (rng.random(count) < 0.1) & (item % 3 > 0)
    sales = pd.DataFrame(
        {
            "time": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 9e3, count), "h"),
            "sku": [f"A{number:03}" for number in item],
            "location": np.where((item % 5 == 0) & (rng.random(count) < 0.5), "South", "North"),
            "quantity": np.ceil(rng.lognormal(np.where(large, 5, 1.5), 0.4)).astype(int),
            "customer": [f"C{number}" for number in rng.integers(0, 30, count)],
            "order_id": [f"O{number}" for number in range(count)],
        }
    )
    some = sales.sample(60, random_state=1)
    undone = some[:20].assign(quantity=-some["quantity"], time=some["time"] + pd.Timedelta("1h"))
    lower_case = some[20:40].assign(sku=some["sku"].str.lower())
    rows = pd.concat([sales, undone, lower_case, some[40:].assign(sku="")])
    return rows.sort_values("time", kind="stable", ignore_index=True)


def write_inputs(folder):
    """The arguments of a run on two overlapping exports with all three side tables."""
    rows = lines()
    rows[: len(rows) * 2 // 3].to_csv(folder / "first.csv", index=False)
    rows[len(rows) // 2 :].to_csv(folder / "second.csv", index=False)
    tables = {
        "items": "sku,lead_time,pack_size\na001,20,6\nA010,2,\nGONE,3,\n",
        "stock": "sku,location,on_hand\n" + "".join(f"A{n:03},North,{n}\n" for n in range(1, 42)),
        "overrides": "sku,y_rate,order_up_to\nA002,2,\nA004,,700\n",
    }
    arguments = [folder / "first.csv", folder / "second.csv", *TERMS, "--no-report"]
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
        arguments += [f"--{name}", folder / f"{name}.csv"]
    return arguments


def assert_same_tables(folder, expected):
    names = sorted(path.name for path in expected.glob("*.parquet"))
    assert sorted(path.name for path in folder.glob("*.parquet")) == names
    for name in names:
        found, wanted = (pd.read_parquet(place / name) for place in (folder, expected))
        pd.testing.assert_frame_equal(found, wanted, rtol=1e-9, obj=name)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}
