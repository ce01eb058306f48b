"""Every method's levels at one refit date: one row an item, with the terms known by then."""

from datetime import date

import numpy as np
import pandas as pd

from pipeline.backtest.baselines import baseline_levels
from pipeline.backtest.current import RULE
from pipeline.backtest.demand import Demand, item_keys
from pipeline.backtest.methods import CURRENT, FROM_RECOMMENDATIONS
from pipeline.core.matching import rows_for
from pipeline.core.terms import TERMS, numbers
from pipeline.optimize.decision import NO_POLICY

_CARRIED = ["sku", "location", "description", "policy", "flags", *TERMS]


def levels_at(
    refit: date,
    first: date,
    recommendations: pd.DataFrame,
    demand: pd.DataFrame,
    current: pd.DataFrame | None,
) -> pd.DataFrame:
    """The recommendations and the demand are those of a run as of `refit`.

    An item without a recommendation, such as a discontinued one, has no row.
    """
    methods = {
        method: {name: numbers(recommendations, column) for name, column in columns.items()}
        for method, columns in FROM_RECOMMENDATIONS.items()
    }
    lines = Demand.of(demand, item_keys(recommendations), refit)
    methods |= baseline_levels(lines, (refit - first).days, recommendations)
    if current is not None:
        own = rows_for(current, recommendations)
        methods[CURRENT] = {name: numbers(own, name) for name in RULE}
    columns = {
        f"{method}_{name}": np.where(np.isnan(levels["order_up_to"]), np.nan, values)
        for method, levels in methods.items()
        for name, values in levels.items()
    }
    table = recommendations[_CARRIED].assign(**columns)
    table.insert(3, "refit", pd.Timestamp(refit))
    return table[table["policy"] != NO_POLICY]
