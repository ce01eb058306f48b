"""One written day, such as 03/04/2025, 4-Mar-25, 3. März 2025 or 20250304."""

import re
from datetime import date
from functools import lru_cache

from pipeline.ingest.values.text import fold

# English, German, French, Spanish, Portuguese, Italian and Dutch. A unique start of a name counts.
_MONTHS = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|mo|di|mi|do|fr|sa|so"
    r"|(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch|(?:lun|mar|mercre|jeu|vendre|same)di"
    r"|dimanche|lunes|martes|miercoles|jueves|viernes|sabado|domingo)\b[.,]* *"
)
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of|at|um)\b|[年月日]")
_PART = re.compile(r"[0-9]+|[^\W\d_]+")
_EPOCH = date(1970, 1, 1)
BothWays = tuple[date | None, date | None]


@lru_cache(maxsize=1 << 16)
def read_day(text: str, order: str | None) -> BothWays:
    """The day if the day comes first, and if the month does. `order` unlocks two-digit forms."""
    if len(text) > 60:
        return None, None
    parts = _PART.findall(_FILLER.sub(" ", _WEEKDAY.sub("", fold(text))))
    if len(parts) == 1 and parts[0].isdigit():
        parts = _cut(parts[0], order)
    if len(parts) != 3:
        return None, None
    words = [part for part in parts if not part.isdigit()]
    if words:
        numbers = [part for part in parts if part.isdigit()]
        if len(words) > 1:
            return None, None
        year_first = len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) < 4)
        year, day = numbers if year_first else numbers[::-1]
        return (_date(year, _month(words[0]), day),) * 2
    one, two, three = parts
    if len(one) == 4 or (order == "ymd" and len(three) < 4):
        return (_date(one, two, three),) * 2
    return _date(three, two, one), _date(three, one, two)


def _cut(digits: str, order: str | None) -> list[str]:
    """Compact dates. No month is 19 or 20, so the year shows at which end it stands."""
    if len(digits) in (7, 8):
        digits = digits.zfill(8)
        if digits[4:6] in ("19", "20"):
            return [digits[:2], digits[2:4], digits[4:]]
        return [digits[:4], digits[4:6], digits[6:]]
    return [digits[:2], digits[2:4], digits[4:]] if len(digits) == 6 and order else []


def _month(word: str) -> str:
    found = [
        str(number)
        for number, names in enumerate(_MONTHS, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(word) >= 3 and len(found) == 1 else "0"


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None


def number_of(day: date) -> int:
    """Days since 1970."""
    return (day - _EPOCH).days


def day_of(number: int) -> date:
    """The day with this number, or the nearest that Python has."""
    return date.fromordinal(min(max(_EPOCH.toordinal() + number, 1), date.max.toordinal()))
