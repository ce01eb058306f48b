"""Numbers as text. web/figures.js has the same formats, and a test holds the two together."""

from collections.abc import Callable
from math import floor, isfinite, log10

MISSING = "–"
_HALVES_UP = 1 + 1e-12


def _fixed(value: float, digits: int, least: int = 0, trim: bool = False) -> str:
    """With this many significant digits, and no fewer decimals than `least`."""
    decimals = max(digits - 1 - floor(log10(abs(value))), least) if value and digits else least
    text = f"{abs(value) * _HALVES_UP:,.{min(decimals, 12)}f}"
    if trim and "." in text:
        text = text.rstrip("0").rstrip(".")
    return ("-" if value < 0 and text.strip("0.") else "") + text


def _share(value: float) -> str:
    """A share that is nearly all, or nearly none, must not read as if it were."""
    if 0.9995 <= value < 1 - 1e-9:
        return ">99.9%"
    return "<0.1%" if 1e-9 < value < 0.0005 else _fixed(100 * value, 0, 1) + "%"


FORMATS: dict[str, Callable[[float], str]] = {
    "count": lambda value: _fixed(value, 0),
    "cost": lambda value: _fixed(value, 3, 2),
    "about": lambda value: _fixed(value, 3, trim=True),
    "level": lambda value: _fixed(value, 4, 2, trim=True),
    "exact": lambda value: _fixed(value, 6, trim=True),
    "score": lambda value: _fixed(value, 0, 1),
    "share": _share,
    "change": lambda value: ("+" if value >= 0.0005 else "") + _fixed(100 * value, 0, 1) + "%",
    "p": lambda value: "<0.001" if value < 0.001 else _fixed(value, 0, 3),
}


def present(value: object) -> bool:
    return isfinite(value) if isinstance(value, float) else value not in (None, "")


def figure(value: object, style: str = "") -> str:
    """A number in one of the FORMATS; text as it is."""
    if not present(value):
        return MISSING
    return FORMATS[style](float(value)) if style else str(value)  # type: ignore[arg-type]
