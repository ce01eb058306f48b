"""One series of a chart, for many items."""

from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Points:
    """Points in order of `item`. The rows of `values` are x and y, then a bar's other x and y, or
    a band's other y."""

    item: Ints
    values: Floats

    @staticmethod
    def of(item: Ints, *values: Floats | Ints | float) -> "Points":
        return Points(item, np.array(np.broadcast_arrays(item, *values)[1:], float))

    @staticmethod
    def of_rows(shown: Bools, *values: Floats | float) -> "Points":
        """From arrays with a row an item and a column a point."""
        columns = (np.broadcast_to(column, shown.shape)[shown] for column in values)
        return Points.of(np.nonzero(shown)[0], *columns)

    @staticmethod
    def joined(*parts: "Points") -> "Points":
        """Each item's points from the first part, then those from the next."""
        item = np.concatenate([part.item for part in parts])
        order = np.argsort(item, kind="stable")
        return Points(item[order], np.hstack([part.values for part in parts])[:, order])


def spaced(rank: Ints, count: Ints, most: int) -> Bools:
    """Pick at most `most` of `count` ranks, evenly, and always the last."""
    picked: Bools = (rank + 1) * most // count > rank * most // count
    return picked
