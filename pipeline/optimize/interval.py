"""A 95% interval for I, from the intervals of the two rates.

The best I is found again, on a coarse grid, at the two points of the rates' joint 95% region that
move the demand most. Where the sizes are uncertain too, the true interval is wider.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.core.arrays import Floats, Ints
from pipeline.core.terms import numbers
from pipeline.model.one_grid import rough_level
from pipeline.model.problem import POLICIES, Problems
from pipeline.model.rows import round_up


def _unconstrained(problems: Problems) -> Problems:
    """A stand-in that is quick to solve and whose I moves with the rates in the same way."""
    none = np.zeros(len(problems))
    shortage = problems.holding_cost * problems.shortage_ratio
    return replace(
        problems, shortage_cost=shortage, fill_target=none, pack_size=none, min_order=none
    )


def level_interval(
    problems: Problems, fits: pd.DataFrame, policy: Ints, level: Floats
) -> tuple[Floats, Floats]:
    """The interval around `level`, the best I of each item's policy."""
    rates = np.array([problems.x.rate, problems.y.rate])
    ends = np.array([[numbers(fits, f"{s}_rate_{end}") for s in "xy"] for end in ("low", "high")])
    ends = np.where(np.isfinite(ends) & (rates > 0), np.maximum(ends, rates / 100), rates)
    doubt = (ends[1] - ends[0]) * [problems.x.sizes.mean, problems.y.sizes.mean]
    moves = (ends - rates) * doubt / np.maximum(np.hypot(*doubt), 1e-300)

    low, high = level.copy(), level.copy()
    for number, name in enumerate(POLICIES):
        rows = np.flatnonzero((policy == number) & (doubt > 0).any(axis=0))
        items = _unconstrained(problems.take(rows))
        shift = np.zeros(len(rows))
        bound = np.flatnonzero(problems.constrained[rows])
        shift[bound] = level[rows[bound]] - rough_level(items.take(bound), name)
        # Under `trigger` a rarer X can raise I, as Y then drains the stock for longer.
        for x_end, y_end in [(0, 0), (1, 1)] + [(0, 1), (1, 0)] * (name == "trigger"):
            x_rate, y_rate = rates[:, rows] + [moves[x_end, 0, rows], moves[y_end, 1, rows]]
            found = rough_level(items.with_rates(x_rate, y_rate), name) + shift
            low[rows], high[rows] = np.fmin(low[rows], found), np.fmax(high[rows], found)
    return 0 - round_up(-low.clip(0), problems.pack_size), round_up(high, problems.pack_size)
