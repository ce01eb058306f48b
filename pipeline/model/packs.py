"""Where the position spends an order cycle, allowing for orders in whole packs.

An order that is rounded up lifts the position to somewhere in [I, I + pack). After an X demand
every place there is equally likely. After a fall to s the place follows from the undershoot of s,
which is taken as if the position had been spread evenly over one order quantity above s. That is
exact for unit sizes and for I - s of one unit, and an approximation otherwise.
"""

import numpy as np

from pipeline.core.arrays import Floats, Ints
from pipeline.model.cycle import Cycle
from pipeline.model.grid import trigger_chance
from pipeline.model.rows import convolve, transform, windows


def occupancy(cycle: Cycle, terms: Floats) -> tuple[Floats, Floats]:
    """A cycle's steps at each grid point down from its highest, and how far that is above I."""
    grid, items = cycle.grid, cycle.grid.problems
    index = np.arange(grid.points)
    visits = cycle.visits * (terms[:, None] - index).clip(0, 1)
    packed = items.pack_size > items.lattice
    if not packed.any():
        return visits, np.zeros(len(items))
    pack = np.round(items.pack_size / grid.step).clip(1, grid.points).astype(np.int64)
    cell = np.minimum(grid.step, items.pack_size)
    lift = np.where(packed, (pack - 1) * grid.step + (cell - items.lattice) / 2, 0)

    start = (index < pack[:, None]) / pack[:, None]
    if cycle.policy != "trigger":
        by_x = trigger_chance(items) * visits.sum(axis=1) * (cycle.policy == "guarded")
        share = by_x.clip(0, 1)[:, None]
        start = share * start + (1 - share) * _landing(cycle, terms, pack)
    lifted = convolve(cycle.visits_spectrum, transform(start)).clip(0)
    lifted *= ((terms + pack - 1)[:, None] - index).clip(0, 1)
    return np.where((pack > 1)[:, None], lifted, visits), lift


def _landing(cycle: Cycle, terms: Floats, pack: Ints) -> Floats:
    """The chance that an order after a fall to s lands at each point down from the highest."""
    count, points = cycle.visits.shape
    beyond = cycle.step_tail
    gap = np.round(terms).clip(1, points).astype(np.int64)
    quantity = np.minimum(-(-gap // pack) * pack, points)
    padded = np.concatenate([beyond, beyond[:, -1:].repeat(points, axis=1)], axis=1)
    undershoot = (beyond - windows(padded, quantity, points)).clip(0)
    place = (gap[:, None] - 1 + np.arange(points)) % pack[:, None]
    place += np.arange(count)[:, None] * points
    near = np.bincount(place.ravel(), undershoot.ravel(), count * points).reshape(count, points)
    # A step longer than the grid lands anywhere.
    anywhere = beyond[:, -1] * quantity + 1e-300
    landing = near + (np.arange(points) < pack[:, None]) * (anywhere / pack)[:, None]
    shares: Floats = landing / landing.sum(axis=1, keepdims=True)
    return shares
