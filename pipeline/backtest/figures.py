"""From sums, which add up over items and periods, to the figures that are reported."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipeline.core.arrays import Floats

Sums = Mapping[str, Floats]


def _ratio(above: Floats, below: Floats) -> Floats:
    return above / np.where(below > 0, below, np.nan)


@np.errstate(over="ignore", invalid="ignore")
def figures(sums: Sums, days: Floats, reach: Floats) -> pd.DataFrame:
    """One row for each entry of the sums.

    Stock is averaged over `days`, and `reach` is the interval's half width in the log cost ratio.
    """
    cost, ours = sums["cost"], sums["recommended_cost"]
    savings = {
        "saving": cost - ours,
        "saving_low": cost - ours * np.exp(reach),
        "saving_high": cost - ours * np.exp(-reach),
    }
    columns = {
        **{name: sums[name] for name in ("cost", "holding_cost", "shortage_cost", "order_cost")},
        "promised_cost": np.where(sums["priced_days"] > 0, sums["promised_cost"], np.nan),
        "average_stock": sums["stock_days"] / days,
        "orders": sums["orders"].astype(np.int64),
        "units": sums["units"],
        "promised_units": np.where(sums["promised_units"] > 0, sums["promised_units"], np.nan),
        "promised_fill_rate": _ratio(sums["promised_served"], sums["promised_units"]),
        "fill_rate": _ratio(sums["served"], sums["units"]),
        "recommended_cost": ours,
        "recommended_average_stock": sums["recommended_stock_days"] / days,
        "recommended_fill_rate": _ratio(sums["recommended_served"], sums["units"]),
        **savings,
        **{name.replace("saving", "saving_share"): _ratio(v, cost) for name, v in savings.items()},
    }
    return pd.DataFrame(columns).replace([-np.inf, np.inf], np.nan)
