"""The usual ERP rule, on a plain average and on a Croston-SBA forecast.

With daily demand of mean μ and deviation σ, and T the lead time plus the review period:

    s = μT + z √(σ²T + μ² sd(L)²)        I = s + √(2Kμ / h)

z is the normal quantile of p / (h + p), or the one at which the normal loss function promises the
item's fill target. Nothing here comes from Twinstock's own fits.
"""

import numpy as np
import pandas as pd
from scipy import special

from pipeline.backtest.demand import Demand, run_starts
from pipeline.core.arrays import Bools, Floats
from pipeline.core.terms import numbers

SMOOTHING = 0.1
# One line yesterday must not pass for that much every day.
_LEAST_WINDOW = 28


def baseline_levels(
    demand: Demand, history: int, terms: pd.DataFrame
) -> dict[str, dict[str, Floats]]:
    """Each baseline's columns, from `history` days that end at time 0. Every item has demand."""
    daily = demand.by_day()
    first = run_starts(daily.item, np.zeros_like(daily.item))
    window = np.maximum(-daily.time[first], min(_LEAST_WINDOW, history))
    mean = daily.total(daily.quantity) / window
    squares = daily.total(daily.quantity**2) - window * mean**2
    deviation = np.sqrt(squares.clip(0) / np.maximum(window - 1, 1))
    whole = demand.total(demand.quantity % 1) == 0
    forecasts = {"textbook": mean, "croston_sba": _croston_sba(daily, window.astype(float))}
    return {name: _min_max(rate, deviation, whole, terms) for name, rate in forecasts.items()}


def _croston_sba(daily: Demand, window: Floats) -> Floats:
    """Smoothed size over smoothed interval, less Syntetos and Boylan's bias.

    Both start from the item's own averages, as most items have too few days to forget a bad start.
    """
    count = np.bincount(daily.item, minlength=daily.items)
    age = (count.cumsum() - 1)[daily.item] - np.arange(len(daily.item))
    weight = SMOOTHING * (1 - SMOOTHING) ** age
    size = daily.total(weight * daily.quantity)
    size += (1 - SMOOTHING) ** count * daily.total(daily.quantity) / count
    follows = age < count[daily.item] - 1
    interval = daily.total(weight * np.diff(daily.time, prepend=0) * follows)
    interval += (1 - SMOOTHING) ** (count - 1) * window / count
    return (1 - SMOOTHING / 2) * size / interval


def _loss(z: Floats) -> Floats:
    """E[(Z − z)⁺] for a standard normal Z."""
    loss: Floats = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) - z * special.ndtr(-z)
    return loss


@np.errstate(all="ignore")  # An item with impossible terms has no recommendation, and is left out.
def _min_max(
    mean: Floats, deviation: Floats, whole: Bools, terms: pd.DataFrame
) -> dict[str, Floats]:
    def term(name: str) -> Floats:
        return numbers(terms, name, 0)

    holding, shortage, target = term("holding_cost"), term("shortage_cost"), term("fill_target")
    span = term("lead_time") + term("review_days")
    spread = np.sqrt(deviation**2 * span + (mean * term("lead_time_sd")) ** 2).clip(1e-9 * mean)
    lot = np.sqrt(2 * term("order_cost") * mean / holding)
    least = np.max([term("min_order"), term("pack_size"), mean * term("review_days"), whole], 0)
    ordered = np.maximum(lot, least)

    ladder = np.append(np.linspace(7, -7, 1401), -1e18)
    for_target = np.interp((1 - target) * ordered / spread, _loss(ladder), ladder)
    z = np.where(target > 0, for_target, special.ndtri(shortage / (holding + shortage)))
    point = mean * span + z * spread
    point = np.where(whole, np.where(target > 0, np.ceil(point - 1e-6), point.round()), point)
    short = spread * _loss((point - mean * span) / spread)
    return {
        "order_up_to": (point + np.where(whole, lot.round().clip(1), lot)).clip(0),
        "reorder_point": point,
        "fill_rate": (1 - short / ordered).clip(0),
        "daily_demand": mean,
    }
