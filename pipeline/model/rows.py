"""Operations on arrays that hold one row an item."""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import fft

from pipeline.core.arrays import Floats, Ints
from pipeline.model.grid import Spectrum


def windows(rows: Floats, first: Ints, length: int) -> Floats:
    """rows[i, first[i] : first[i] + length] for each i."""
    shape = len(rows), rows.shape[1] - length + 1, length
    every = as_strided(rows, shape, (*rows.strides, rows.strides[1]), writeable=False)
    picked: Floats = every[np.arange(len(rows)), first]
    return picked


def transform(rows: Floats) -> Spectrum:
    return fft.rfft(rows, 2 * rows.shape[1])


def convolve(first: Spectrum, second: Spectrum) -> Floats:
    """The leading terms of the convolution of the rows that have these transforms."""
    product: Floats = fft.irfft(first * second)[:, : first.shape[1] - 1]
    return product


def interpolate(rows: Floats, places: Floats) -> Floats:
    """Each row at its own fractional indices, which are held within the row."""
    places = np.fmin(np.fmax(places, 0), rows.shape[1] - 1)
    below = np.minimum(places.astype(np.int64), rows.shape[1] - 2)
    item = np.arange(len(rows))[:, None]
    low, high = rows[item, below], rows[item, below + 1]
    between: Floats = low + (places - below) * (high - low)
    return between


def round_up(values: Floats, unit: Floats) -> Floats:
    """To a whole multiple of the unit where it is above 0, forgiving floating-point dust."""
    multiples = np.ceil(values / np.where(unit > 0, unit, 1) - 1e-7)
    return np.where(unit > 0, np.round(multiples * unit, 9), values) + 0.0
