"""The figures for the whole catalogue: by method, and by method and period."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipeline.backtest.figures import figures
from pipeline.backtest.interval import COMPARED, Scatter, by_stretch, total_reach
from pipeline.backtest.methods import LABELS, RECOMMENDED
from pipeline.backtest.schedule import Schedule
from pipeline.backtest.scoring import Score


def by_method(scores: Mapping[str, Score], schedule: Schedule) -> pd.DataFrame:
    tables = []
    for method, score in scores.items():
        sums = {name: values.sum(keepdims=True) for name, values in score.periods.items()}
        compared = np.array([score.periods[name] for name in COMPARED])
        stretches = Scatter.of(by_stretch(compared))
        reach = total_reach(compared[:2].sum(axis=1), score.items, stretches, score.cells)
        reaches = np.array([np.nan if method == RECOMMENDED else reach])
        about = {"method": [method], "label": LABELS[method], "items": score.items.count}
        found = figures(sums, np.array([schedule.days], float), reaches)
        tables.append(pd.concat([pd.DataFrame(about), found], axis=1))
    return pd.concat(tables, ignore_index=True)


def by_period(scores: Mapping[str, Score], schedule: Schedule) -> pd.DataFrame:
    days = np.diff(schedule.edges).astype(float)
    dates = [day.isoformat() for day in (*schedule.refits, schedule.end)]
    tables = []
    for method, score in scores.items():
        items = (score.periods["days"] / days).astype(int)
        about = {"method": method, "start": dates[:-1], "end": dates[1:], "items": items}
        found = figures(score.periods, days, days * np.nan)
        tables.append(pd.concat([pd.DataFrame(about), found], axis=1).iloc[np.flatnonzero(items)])
    return pd.concat(tables, ignore_index=True)
