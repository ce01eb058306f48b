"""Which lines must be reconciled together: those whose codes could be one item."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.arrays import Ints
from pipeline.ingest.values.coded import Coded

_FACTORS = pd.util.hash_array(np.arange(1, 65)) | np.uint64(1)  # by a byte's place in its text


def partition_numbers(table: pa.Table, count: int) -> Ints:
    """A number below `count` for each row, whatever its code's case and outer spaces."""
    sku = Coded.raw(table["sku"])
    buckets = _hashes(_folded(sku.values)) % np.uint64(count)
    return np.asarray(buckets.astype(np.int64)[sku.codes])


def _folded(codes: pa.Array) -> pa.Array:
    """A large catalogue has most of its codes in every batch, so only a few may go to Python."""
    codes = pc.utf8_trim_whitespace(codes)
    foreign = pc.invert(pc.string_is_ascii(codes))
    folded = [code.casefold() for code in codes.filter(foreign).to_pylist()]
    return pc.replace_with_mask(pc.ascii_lower(codes), foreign, pa.array(folded, pa.string()))


def _hashes(texts: pa.Array) -> "np.typing.NDArray[np.uint64]":
    letters = pa.concat_arrays([texts]).buffers()
    offsets = np.frombuffer(letters[1], np.int32, len(texts) + 1)
    place = np.arange(offsets[-1], dtype=np.int32) - offsets[:-1].repeat(np.diff(offsets))
    terms = np.zeros(len(place) + 1, np.uint64)
    terms[1:] = _FACTORS[place % len(_FACTORS)] * np.frombuffer(letters[2], np.uint8, len(place))
    return pd.util.hash_array(np.diff(np.cumsum(terms)[offsets]))
