"""Which lines must be reconciled together: those whose codes could be one item."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.core.arrays import Ints
from pipeline.ingest.values.coded import Coded

_FIRST_BYTES = np.array([256**count - 1 for count in range(9)], np.uint64)


def partition_numbers(table: pa.Table, count: int) -> Ints:
    """A number below `count` for each row, whatever its code's case and outer spaces."""
    sku = Coded.raw(table["sku"])
    buckets = _hashes(_folded(sku.values)) % np.uint64(count)
    return np.asarray(buckets.astype(np.int64)[sku.codes])


def _folded(codes: pa.Array) -> pa.Array:
    """A large catalogue has most of its codes in every batch, so only a few may go to Python."""
    codes = pc.utf8_trim_whitespace(codes)
    foreign = pc.invert(pc.string_is_ascii(codes))
    if not foreign.true_count:
        return pc.ascii_lower(codes)
    folded = [code.casefold() for code in codes.filter(foreign).to_pylist()]
    return pc.replace_with_mask(pc.ascii_lower(codes), foreign, pa.array(folded, pa.string()))


def _hashes(texts: pa.Array) -> NDArray[np.uint64]:
    """Of each text's bytes, taken eight at a time."""
    _, bounds, letters = pa.concat_arrays([texts]).buffers()
    offsets = np.frombuffer(bounds, np.int32, len(texts) + 1)
    padded = letters.to_pybytes() + bytes(8)
    words = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
    hashes, rows = np.zeros(len(texts), np.uint64), np.arange(len(texts))
    at, left = offsets[:-1], np.diff(offsets)
    while len(rows):
        word = words[at] & _FIRST_BYTES[np.minimum(left, 8)]
        hashes[rows] = pd.util.hash_array(hashes[rows] ^ word)
        more = left > 8
        rows, at, left = rows[more], at[more] + 8, left[more] - 8
    return hashes
