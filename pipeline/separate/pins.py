"""An analyst's pins on thresholds and rates."""

import numpy as np
import pandas as pd

from pipeline.core.flags import fit as flags
from pipeline.core.flags import join_flags

PINNED = ["threshold", "x_rate", "y_rate"]


def with_pinned_rates(fits: pd.DataFrame, pins: pd.DataFrame) -> pd.DataFrame:
    """A pinned rate is taken as known. Pins that can have no effect are flagged."""
    fits, single = fits.copy(), (fits["streams"] == 1).to_numpy()
    for name in "x_rate", "y_rate":
        pinned = pins[name].notna() & (~single | (name == "y_rate"))
        for column in name, f"{name}_low", f"{name}_high":
            fits.loc[pinned, column] = pins[name]
        fits.loc[pinned, f"{name}_cv"] = 0.0
    unused = {
        flags.THRESHOLD_UNUSED: single & pins["threshold"].notna().to_numpy(),
        flags.X_RATE_UNUSED: single & (pins["x_rate"] > 0).to_numpy(),
    }
    earlier = np.asarray(fits["flags"], object)
    return fits.assign(flags=pd.array(join_flags(unused, earlier), dtype="str"))
