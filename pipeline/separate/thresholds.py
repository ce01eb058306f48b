"""Each item's threshold, by the method in the settings."""

import numpy as np
import pandas as pd

from pipeline.core.arrays import Floats
from pipeline.core.settings import Settings
from pipeline.core.terms import item_terms
from pipeline.separate.batch import Batch
from pipeline.separate.cost_threshold import cheapest_thresholds
from pipeline.separate.distinct import Sizes
from pipeline.separate.split import Split, find_split


def propose(
    batch: Batch, facts: pd.DataFrame, settings: Settings, items: pd.DataFrame | None
) -> Split:
    """A threshold that was given, or chosen for cost, needs no evidence."""
    if settings.separate.method == "mixture":
        return find_split(batch.sizes, batch.unit, batch.spike, settings.separate)
    if settings.separate.method == "cost":
        threshold = cheapest_thresholds(batch, item_terms(facts, settings, items), settings)
    else:
        threshold = where_it_cuts(np.full(len(facts), settings.separate.threshold), batch.sizes)
    return Split(threshold, np.full(len(facts), np.inf))


def where_it_cuts(threshold: Floats, sizes: Sizes) -> Floats:
    """NaN in place of a threshold that has all of an item's sizes on one side."""
    return np.where((sizes.smallest < threshold) & (threshold <= sizes.largest), threshold, np.nan)
