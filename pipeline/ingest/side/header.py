"""Match a side table's header to its known columns."""

from difflib import get_close_matches

from pipeline.ingest.containers.sheet import Row, UnreadableError
from pipeline.ingest.layouts.names import header_key, keys, listed, short_key
from pipeline.ingest.side.columns import Column, Kind
from pipeline.ingest.values.text import matcher

_OTHER_PERIOD = "*week*", "*month*", "*year*", "*annu*", "*hour*", "*wochen*", "*jahr*", "*p.a*"


def positions(header: Row, tiers: dict[str, list[str]]) -> dict[str, int]:
    at: dict[str, int] = {}
    for name, names in tiers.items():
        free = [index for index in range(len(header)) if index not in at.values()]
        ranks = [
            [i for i in free if key(header[i]) in keys(tier)]
            for tier in names
            for key in (header_key, short_key)
        ]
        if found := next(filter(None, ranks), None):
            if len(found) > 1:
                rivals = listed([header[index] for index in found])
                raise UnreadableError(f"{rivals} could each be {name}. Rename or remove one.")
            at[name] = found[0]
    return at


def check_header(header: Row, at: dict[str, int], known: dict[str, Column], kind: Kind) -> None:
    missing = [name for name, column in known.items() if column.required and name not in at]
    if missing or at.keys() <= {"sku", "location"}:
        wanted = " and ".join(missing) or "one of " + ", ".join(list(known)[2:])
        raise UnreadableError(
            f"a table of {kind} needs a column for {wanted}, and it has {listed(header)}. "
            "Rename or add one."
        )
    for name, index in at.items():
        if known[name].holds != "text" and matcher(_OTHER_PERIOD)(header[index]):
            raise UnreadableError(
                f"{name} is reckoned in days, but its header is {header[index]!r}. "
                "Convert the values, and rename the column."
            )


def near_misses(header: Row, at: dict[str, int], known: dict[str, Column]) -> list[str]:
    unused = [
        text for index, text in enumerate(header) if index not in at.values() and text.strip()
    ]
    free = {header_key(name): name for name in known if name not in at}
    warnings = []
    for text in unused:
        key = header_key(text)
        close = get_close_matches(key, free, 1, 0.8) or [one for one in free if one in key]
        if close:
            warnings.append(
                f"the column {text!r} was not used. If it is {free[close[0]]}, rename it."
            )
    return warnings
