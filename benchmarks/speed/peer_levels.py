"""The peers' way from an export to levels: `python peer_levels.py EXPORT LEVELS.csv`.

pandas makes each item's daily series, statsforecast forecasts it by Croston-SBA on all cores, and
stockpyl approximates (s, S). It runs in the peers' environment.
"""

import sys

import pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import CrostonSBA
from stockpyl.ss import s_s_power_approximation


def read(path: str) -> pd.DataFrame:
    if path.endswith(".parquet"):
        return pd.read_parquet(path)
    retail = pd.read_csv(path, dtype={"StockCode": str, "InvoiceNo": str})
    return retail.rename(
        columns={"InvoiceDate": "time", "StockCode": "sku", "Quantity": "quantity"}
    )


def daily_demand(lines: pd.DataFrame) -> pd.DataFrame:
    """Items by days."""
    sales = lines[lines["quantity"] > 0]
    days = pd.to_datetime(sales["time"]).dt.normalize()
    table = sales["quantity"].groupby([sales["sku"], days]).sum().unstack(fill_value=0)
    table = table.reindex(columns=pd.date_range(days.min(), days.max()), fill_value=0)
    return table.rename_axis(index="unique_id", columns="ds")


if __name__ == "__main__":
    demand = daily_demand(read(sys.argv[1]))
    series = demand.stack().astype(float).reset_index(name="y")
    forecasts = StatsForecast([CrostonSBA()], freq="D", n_jobs=-1).forecast(df=series, h=1)
    moments = forecasts.set_index("unique_id")[["CrostonSBA"]].assign(sd=demand.std(axis=1))
    levels = {
        sku: s_s_power_approximation(1, 15, 500, mean, sd)
        for sku, mean, sd in moments.clip(lower=1e-6).itertuples()
    }
    pd.DataFrame.from_dict(levels, "index", columns=["s", "S"]).to_csv(sys.argv[2])
