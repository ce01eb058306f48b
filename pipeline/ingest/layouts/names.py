"""Compare headers whatever their case, accents, spacing and punctuation."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from pipeline.ingest.containers.sheet import Score
from pipeline.ingest.values.text import fold

# Opens a heading such as "Item: BOLT-M8".
ITEM_LABEL = (
    r"^(?:item|sku|product|material|article|artikel|part)(?: ?(?:code|no\.?|nr\.?|number))? *: *"
)


@lru_cache(maxsize=1 << 14)
def header_key(header: str) -> str:
    return re.sub(
        r"[\W_]+", "", fold(re.sub("[#°№]", lambda m: "o" if m[0] == "°" else "no", header[:200]))
    )


@lru_cache(maxsize=1024)
def keys(names: str) -> frozenset[str]:
    """The keys of "Item|Item No."."""
    return frozenset(map(header_key, names.split("|"))) - {""}


def short_key(header: str, prefixed: bool = False) -> str:
    """The key of "Quantity (pcs)" without its note, or of "MSEG-MENGE" without its table."""
    header = re.sub(r"\s*[(\[][^()\[\]]*[)\]]\s*$", "", header[:200])
    return header_key(re.sub(r"^(?:[^/]*/|[A-Z]{4,6}[-~.])", "", header) if prefixed else header)


def scorer(names: Iterable[str]) -> Score:
    """A count of the different known headers in a row."""
    known = frozenset().union(*map(keys, names))

    def score(row: Sequence[str]) -> int:
        words = [cell for cell in row if cell and not cell[0].isdigit()]
        found = {
            key if (key := header_key(one)) in known else short_key(one, True) for one in words
        }
        return len(found & known)

    return score


def listed(headers: Sequence[str], most: int = 25) -> str:
    shown = [repr(header.strip()[:40]) for header in headers if header.strip()]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "")
