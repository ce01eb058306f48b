"""Generated exports of benchmark size, as Parquet files of time, sku and quantity."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.random import Generator

from pipeline.core.arrays import Bools, Floats, Ints

DAYS = 730
START = np.datetime64("2023-01-01", "ms")
SCHEMA = pa.schema(
    {"time": pa.timestamp("ms"), "sku": pa.dictionary(pa.int32(), pa.string()), "quantity": "int64"}
)


def _write(
    path: Path,
    rng: Generator,
    rates: Floats,
    draw_sizes: Callable[[Ints], Floats],
    item_of_stream: Ints,
) -> None:
    """Poisson streams in time order, drawn a million lines at a time."""
    skus = pa.array([f"S{number:07}" for number in range(item_of_stream.max() + 1)])
    periods = int(np.ceil(rates.sum() * DAYS / 1e6))
    seconds = DAYS * 86_400 // periods
    with pq.ParquetWriter(path, SCHEMA) as writer:
        for period in range(periods):
            streams = np.arange(len(rates)).repeat(rng.poisson(rates * DAYS / periods))
            rng.shuffle(streams)
            moments = period * seconds + np.sort(rng.integers(0, seconds, len(streams)))
            codes = pa.DictionaryArray.from_arrays(item_of_stream[streams].astype(np.int32), skus)
            sizes = np.maximum(draw_sizes(streams).round(), 1).astype(np.int64)
            writer.write_table(pa.table([START + 1000 * moments, codes, sizes], schema=SCHEMA))


def two_streams(path: Path, y_rates: Floats, with_x: Bools | bool, rng: Generator) -> None:
    """X comes about a tenth as often as Y and is about 25 times as large."""
    items = len(y_rates)
    x_rates = y_rates * rng.uniform(0.04, 0.15, items) * with_x
    y_medians = rng.uniform(3, 20, items)
    medians = np.concatenate([y_medians, 25 * y_medians * rng.uniform(0.8, 1.25, items)])
    _write(
        path,
        rng,
        np.concatenate([y_rates, x_rates]),
        lambda streams: rng.lognormal(np.log(medians[streams]), 0.35),
        np.tile(np.arange(items), 2),
    )


def catalogue(path: Path, items: int) -> None:
    """A long tail of rates, about 194 lines an item; a third of the items have no X."""
    rng = np.random.default_rng(1)
    two_streams(path, rng.lognormal(-2.1, 1.2, items), rng.random(items) < 2 / 3, rng)


def one_busy_item(path: Path) -> None:
    two_streams(path, np.array([4.6e6 / DAYS]), True, np.random.default_rng(1))


def one_wide_item(path: Path) -> None:
    """20,000 lines with sizes spread evenly over the logarithms from 1 to 10^7."""
    rng = np.random.default_rng(1)
    rates = np.array([20_000 / DAYS])
    _write(path, rng, rates, lambda streams: 10 ** rng.uniform(0, 7, len(streams)), np.array([0]))
