"""Cells as text: cleaned, folded and matched against patterns."""

import fnmatch
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

import pyarrow as pa
import pyarrow.compute as pc

# Opens the text of a number that its file stored as a number, so that its point is never grouping.
EXACT = "\ue000"
_INVISIBLE = f"[{EXACT}\ufeff\u200b\u200e\u200f\u2060\x1a]"


def as_text(cells: pa.Array) -> pa.Array:
    """Cells of any type as text. A whole number has no decimals, so 42.0 is the code 42."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if pa.types.is_floating(cells.type):
        return pa.array([number_text(value) for value in cells.to_pylist()], pa.string())
    if pa.types.is_nested(cells.type) or pa.types.is_duration(cells.type):
        return pa.array(["" if one is None else str(one) for one in cells.to_pylist()], pa.string())
    text = cells.cast(pa.string())
    return text.fill_null("") if text.null_count else text


def number_text(value: float | None) -> str:
    if value is None or value != value:
        return ""
    if abs(value) < 1e15 and value == int(value):
        return str(int(value))
    return f"{EXACT}{value:.15g}"


def clean(values: pa.Array) -> pa.Array:
    """Without outer spaces, invisible marks and the guards that keep a cell from being computed."""
    if not pc.all(pc.string_is_ascii(values), min_count=0).as_py():
        values = pc.utf8_normalize(pc.replace_substring_regex(values, _INVISIBLE, ""), "NFC")
    values = pc.utf8_trim_whitespace(values)
    if pc.any(pc.or_(pc.starts_with(values, "'"), pc.starts_with(values, '="'))).as_py():
        guarded = r"""(?s)^(?:'([=+\-@＝＋－＠\t\r].*|\d+)|="([^"]*)")$"""
        values = pc.utf8_trim_whitespace(pc.replace_substring_regex(values, guarded, r"\1\2"))
    return values


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Lower case, without accents or doubled spaces, and with OData's _x0020_ escapes undone."""
    if "_x00" in text:
        text = re.sub(r"_x(00[0-9A-Fa-f]{2})_", lambda found: chr(int(found[1], 16)), text)
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(text.casefold().split())


@lru_cache(maxsize=512)
def matcher(patterns: tuple[str, ...]) -> Callable[[str], bool]:
    """A test for text against patterns in which only * and ? are special."""
    folded = [fold(pattern) for pattern in patterns]
    literal = {pattern for pattern in folded if "*" not in pattern and "?" not in pattern}
    wild = [fnmatch.translate(one.replace("[", "[[]")) for one in folded if one not in literal]
    regex = re.compile("|".join(wild) or "(?!)")
    return lambda text: (key := fold(text)) in literal or bool(regex.match(key))
