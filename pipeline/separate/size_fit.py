"""Choose each stream's size distribution by Akaike's criterion, and blend it with the pool."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from pipeline.core.arrays import Floats
from pipeline.separate.atoms import Cut, blend, empirical_atoms, pooled_atoms, smooth_atoms
from pipeline.separate.distinct import Sizes
from pipeline.separate.families import FAMILIES
from pipeline.separate.family_fit import fit_family
from pipeline.separate.histogram import histogram
from pipeline.separate.size_pool import SizeModel, term_means

BINS = 12
NAMES = (*(family.name for family in FAMILIES), "empirical")
MIN_SMOOTH_LINES = 5
MIN_SMOOTH_SIZES = 3
MIN_EXPECTED = 3


@dataclass(frozen=True)
class SizeFits:
    atoms: Sizes
    family: NDArray[np.object_]
    text: NDArray[np.object_]
    scores: Floats  # NAMES by rows: AIC above the best
    pooled_share: Floats  # among ordinary sizes; it grows along the tail
    p_fit: Floats  # of the best smooth family
    misfit: Floats  # its greatest distance from the sizes' distribution function


def fit_sizes(
    seen: Sizes, unit: Floats, cut: Cut, base: Floats, model: SizeModel, wanted: str
) -> SizeFits:
    """`seen` has no empty row, and its weights add up to each row's effective number of lines."""
    smooth = (seen.lines >= MIN_SMOOTH_LINES) & (np.diff(seen.offsets) >= MIN_SMOOTH_SIZES)
    some, some_cut = seen.take(smooth), (cut[0][smooth], cut[1][smooth])
    binned = histogram(some, unit[smooth], some_cut, BINS)
    fits = [fit_family(family, some, unit[smooth], binned) for family in FAMILIES]
    free = (np.diff(binned.edges, axis=1) > 0).sum(axis=1) - 1
    saturated = binned.log_likelihood(binned.counts / some.lines[:, None])
    criteria = np.array([*(4 - 2 * fit.log_likelihood for fit in fits), 2 * (free - saturated)])
    criteria = np.where(np.isnan(criteria), np.inf, criteria)

    choice = np.full(seen.rows, len(FAMILIES))
    choice[smooth] = criteria.argmin(axis=0) if wanted == "best" else NAMES.index(wanted)
    text = np.full(seen.rows, "", object)
    kind, scale = model.place(term_means(seen), seen.lines, base)
    pull = model.known(kind) * model.pull
    pooled_share = pull / (pull + seen.lines)
    parts = []
    for number, fit in enumerate(fits):
        chosen = choice[smooth] == number
        atoms = smooth_atoms(fit, chosen, some, unit[smooth], some_cut)
        atoms = Sizes(seen.rows, np.flatnonzero(smooth)[atoms.row], atoms.size, atoms.weight)
        # A family that breaks down on a row leaves it to the empirical, under that name.
        choice[(choice == number) & ~(np.abs(atoms.lines - 1) < 1e-6)] = len(FAMILIES)
        parts.append(atoms.where(choice[atoms.row] == number))
        pairs = np.array([fit.a, fit.b]).T[choice[smooth] == number].tolist()
        text[choice == number] = [f"{fit.family.name}:{a:.5g},{b:.5g}" for a, b in pairs]
    plain = empirical_atoms(seen, unit)
    parts.append(plain.where(choice[plain.row] == len(FAMILIES)))
    pooled = pooled_atoms(model.shapes[kind] * scale[:, None], unit, cut)
    atoms = blend(parts, pooled, seen.lines, pull)

    scores = np.full((len(NAMES), seen.rows), np.nan)
    scores[:, smooth] = criteria - criteria.min(axis=0)
    best = np.array([fit.chances for fit in fits])[
        criteria[:-1].argmin(axis=0), np.arange(some.rows)
    ]
    p_fit, misfit = np.full((2, seen.rows), np.nan)
    p_fit[smooth], misfit[smooth] = goodness_of_fit(binned.counts, best)
    family = np.array(NAMES, object)[choice]
    family[(seen.lines < MIN_SMOOTH_LINES) & (pull > 0)] = "pooled"
    return SizeFits(atoms, family, text, scores, pooled_share, p_fit, misfit)


def goodness_of_fit(counts: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """Pearson's test with two degrees of freedom spent on the fit, and the greatest gap between
    the distribution functions. Bins that expect few lines count as one."""
    lines = counts.sum(axis=1, keepdims=True)
    expected = chances * lines
    full = expected >= MIN_EXPECTED
    rest, rest_expected = (counts * ~full).sum(axis=1), (expected * ~full).sum(axis=1)
    statistic = (full * (counts - expected) ** 2 / np.maximum(expected, MIN_EXPECTED)).sum(axis=1)
    statistic += (rest - rest_expected) ** 2 / np.maximum(rest_expected, MIN_EXPECTED)
    freedom = full.sum(axis=1) + (rest_expected > 0.1) - 3
    p_value = np.where(freedom >= 1, special.chdtrc(np.maximum(freedom, 1), statistic), np.nan)
    return p_value, np.abs(np.cumsum(counts / lines - chances, axis=1)).max(axis=1)
