"""The levels of all refits, laid out as items by periods."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np
import pandas as pd

from pipeline.backtest.demand import item_keys
from pipeline.backtest.methods import RECOMMENDED
from pipeline.backtest.ordering import Rules
from pipeline.backtest.replay import Supply
from pipeline.core.arrays import Bools, Floats
from pipeline.core.terms import TERMS, numbers


class Grid:
    """Tables from `levels_at`, one for each refit. An item goes by its name in the last of them."""

    def __init__(self, refits: Sequence[pd.DataFrame], fold: bool) -> None:
        keys = [item_keys(table, fold) for table in refits]
        every = keys[0].append(keys[1:])
        last = ~every.duplicated(keep="last")
        names = pd.concat([table[["sku", "location", "description"]] for table in refits])
        self.keys, self.names = every[last], names[last].reset_index(drop=True)
        self._refits = refits
        self._places = [self.keys.get_indexer(found) for found in keys]

    def column(self, name: str) -> Floats:
        """NaN where the item had no row at that refit, or no such value."""
        values = np.full((len(self.keys), len(self._refits)), np.nan)
        for period, (table, places) in enumerate(zip(self._refits, self._places, strict=True)):
            values[places, period] = numbers(table, name)
        return values

    def has_level(self, method: str) -> Bools:
        return ~np.isnan(self.column(f"{method}_order_up_to"))

    def rules(self, method: str) -> Rules:
        def values(name: str) -> Floats:
            if name in TERMS:
                return self._in_force(name, RECOMMENDED)
            return self._in_force(f"{method}_{name}", method)

        return Rules(*(values(field.name) for field in fields(Rules)))

    def supply(self) -> Supply:
        days = (self._in_force(name, RECOMMENDED) for name in ("lead_time", "lead_time_sd"))
        return Supply(next(days), next(days), pd.util.hash_array(self.keys.to_numpy(object)))

    def _in_force(self, name: str, method: str) -> Floats:
        """A column with the warm-up as a period before the others, and no gaps.

        Stock needs a rule even while it is not scored. Where a refit gave the method no level it
        keeps its last one, and its first one serves for all the time before.
        """
        given = self.has_level(method)
        first = given.argmax(axis=1)[:, None]
        latest = np.maximum.accumulate(np.where(given, np.arange(given.shape[1]), first), axis=1)
        return np.take_along_axis(self.column(name), np.hstack([first, latest]), axis=1)
