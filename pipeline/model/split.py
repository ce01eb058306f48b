"""Cut a compound Poisson demand into X and Y at another threshold."""

from dataclasses import replace

import numpy as np

from pipeline.core.arrays import Bools, Floats
from pipeline.model.atoms import Atoms
from pipeline.model.problem import Problems, Stream


def split_at(problems: Problems, threshold: Floats) -> Problems:
    """The same demand, with the sizes at or above the threshold as X."""
    streams = problems.x, problems.y
    owner = np.concatenate([s.sizes.owner for s in streams])
    sizes = np.concatenate([s.sizes.sizes for s in streams])
    rates = np.concatenate([s.sizes.weights * s.rate[s.sizes.owner] for s in streams])
    order = np.lexsort((sizes, owner))
    owner, sizes, rates = owner[order], sizes[order], rates[order]

    def stream(like: Stream, within: Bools) -> Stream:
        kept = within & (rates > 0)
        rate = np.bincount(owner[kept], rates[kept], len(problems)).astype(float)
        offsets = np.searchsorted(owner[kept], np.arange(len(problems) + 1))
        atoms = Atoms(offsets, sizes[kept], rates[kept] / rate[owner[kept]])
        return replace(like, rate=rate, sizes=atoms)

    large = sizes >= threshold[owner]
    return replace(problems, x=stream(problems.x, large), y=stream(problems.y, ~large))
