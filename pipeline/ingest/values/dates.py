"""Columns of dates and times. An offset is dropped, which keeps the export's local day."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.core.arrays import Floats
from pipeline.ingest.values.coded import Coded
from pipeline.ingest.values.days import read_day
from pipeline.ingest.values.readings import Readings
from pipeline.ingest.values.text import clean

TIME = pa.timestamp("us")
DAY = 86_400_000_000  # in the microseconds of TIME
_CLOCK = (
    r"(?P<hour>\d\d?)[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" *(?:(?P<half>[ap])\.? ?m\.?)?"
    r" *(?:[a-z]{1,5})? *(?:[+-]\d\d?(?::?\d\d)?)?(?: *[\[(].*[\])]| [a-z]{2,5})?$"
)
_STAMP = r"^(?P<day>.*?\d)\.?(?:t|_|:|,? +(?:at |um |à |- )?)" + _CLOCK
_REWRITES = (
    (r"^((?:19|20)\d{6})[t _-]?(\d\d)(\d\d)(\d\d)?(?:z|[+-]\d{4})?$", r"\1 \2:\3:\4"),
    (r"^(.*\d{4}.* \d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3"),
    (r"^([a-z]{3} [a-z]{3} +\d\d?) (\d\d:\d\d:\d\d)(?: [a-z]+)? (\d{4})$", r"\1 \3 \2"),
    (r"^(\d{4}-\d\d-\d\d) ?(?:z|[+-]\d\d:\d\d)$|^(\d{8})\.0+$", r"\1\2"),
    (r":$", ""),
)
_SERIAL_OF_1970 = 25569


def read_dates(cells: pa.Array, order: str | None = None) -> Readings:
    """The column read day first, and month first."""
    if pa.types.is_dictionary(cells.type):
        return read_dates(cells.dictionary_decode(), order)
    if pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type):
        if getattr(cells.type, "tz", None):
            cells = pc.local_timestamp(cells)
        return _certain(cells.cast(TIME, safe=False))
    if pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type):
        try:
            cells[:20].cast(TIME)  # a cast that fails is slow, so try a few cells first
            return _certain(cells.cast(TIME))
        except pa.ArrowInvalid:
            pass
    column = Coded.raw(cells)
    return _parse(_plain(column.values), order).take(column.codes)


def add_clock(dates: Readings, cells: pa.Array) -> Readings:
    """Dates that have no time of their own, with that of a separate column."""
    column = Coded.raw(cells)
    text = pc.replace_substring_regex(_plain(column.values), r"^(\d?\d)(\d\d)(\d\d)$", r"\1:\2:\3")
    seconds = _seconds(pc.extract_regex(text, "(?:^|[t ])" + _CLOCK))
    seconds = np.where(np.isnan(seconds), np.round(_number(text, r"^0[.,]\d+$") * 86400), seconds)
    clock = _span(np.nan_to_num(seconds) % 86400)[column.codes]

    def timed(days: NDArray[Any]) -> NDArray[Any]:
        return np.where(days.view(np.int64) % DAY == 0, days + clock, days)

    first = timed(dates.first)
    return Readings(first, first if dates.alike else timed(dates.second), dates.blank)


def _certain(times: pa.Array) -> Readings:
    values = times.to_numpy(zero_copy_only=False)
    return Readings(values, values, np.isnat(values))


def _plain(values: pa.Array) -> pa.Array:
    return pc.utf8_lower(pc.utf8_normalize(clean(values), "NFKC"))


def _parse(text: pa.Array, order: str | None) -> Readings:
    blank = np.asarray(pc.match_substring_regex(text, r"^[0./\- :]*$"))
    for pattern, rewritten in _REWRITES:
        text = pc.replace_substring_regex(text, pattern, rewritten)
    counted = _counted(text)
    stamp = pc.extract_regex(text, _STAMP)
    timed = stamp.is_valid()
    written = pc.if_else(np.isnat(counted), pc.if_else(timed, stamp.field("day"), text), "")
    days = Coded.raw(written)
    both = np.array([read_day(day, order) for day in days.values.to_pylist()], "datetime64[us]")
    clock = _span(np.where(np.asarray(timed), _seconds(stamp), 0))
    first, second = (
        np.where(np.isnat(counted), way[days.codes] + clock, counted)
        for way in both.reshape(-1, 2).T
    )
    return Readings(first, second, blank)


def _counted(text: pa.Array) -> NDArray[Any]:
    """Spreadsheet serials, and seconds or milliseconds since 1970."""
    seconds = np.round((_number(text, r"^[2-7]\d{4}(?:[.,]\d+)?$") - _SERIAL_OF_1970) * 86400)
    seconds = np.fmax(seconds, _number(text, r"^1\d{9}(?:\.\d+)?$"))
    seconds = np.fmax(seconds, _number(text, r"^1\d{12}$") / 1000)
    return np.asarray(np.datetime64(0, "us") + _span(seconds))


def _seconds(clock: pa.StructArray) -> Floats:
    hour, minute, second = (_number(clock.field(part)) for part in ("hour", "minute", "second"))
    half = clock.field("half")
    twelve_hour = np.asarray(pc.not_equal(half, "")) & (hour <= 12)
    hour = np.where(twelve_hour, hour % 12 + 12 * np.asarray(pc.equal(half, "p")), hour)
    second = np.nan_to_num(second)
    seconds = hour * 3600 + minute * 60 + second
    valid = (minute < 60) & (second < 61) & (seconds <= 86400)
    return np.where(valid, np.where(seconds == 86400, 86399, seconds), np.nan)


def _number(text: pa.Array, form: str = r"^\d") -> Floats:
    kept = pc.if_else(pc.match_substring_regex(text, form), text, None)
    numbers = pc.replace_substring(kept, ",", ".").cast(pa.float64())
    return np.asarray(numbers.to_numpy(zero_copy_only=False))


def _span(seconds: Floats) -> NDArray[Any]:
    micros = np.round(np.nan_to_num(seconds) * 1e6).astype("timedelta64[us]")
    return np.where(np.isnan(seconds), np.timedelta64("NaT", "us"), micros)
