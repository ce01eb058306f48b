"""Values that a line leaves to the rows above it."""

import numpy as np

from pipeline.core.arrays import Bools
from pipeline.core.settings.profile import Profile
from pipeline.ingest.layouts import PLAIN
from pipeline.ingest.reading.fields import Fields
from pipeline.ingest.values.coded import Coded, Positions


def last_where(found: Bools) -> Positions:
    """For each row, the last row up to it at which `found` holds, or -1."""
    return np.maximum.accumulate(np.where(found, np.arange(len(found)), -1))


def fill_down(fields: Fields, roles: list[str], lines: Bools) -> list[int]:
    """Repeat the value above in blank cells. Returns the rows whose values are still in force."""
    in_force = []
    for role in roles:
        above = last_where(lines & ~_blank(fields, role))
        _copy(fields, role, lines & (above >= 0), above)
        in_force += [int(above[-1])] if above[-1] >= 0 else []
    return in_force


def fill_orders(fields: Fields, profile: Profile, lines: Bools) -> list[int]:
    """Give an order's later lines what only its first has. Returns the last such first line."""
    ids = [fields.texts[role] for role in ("document", "order_id") if role in fields.texts]
    if not ids or not profile.order_fields:
        return []
    at = np.flatnonzero(lines)
    order, undated = ids[0].take(at), fields.time.blank[at]
    unnamed = order.blank
    stating = last_where(~(unnamed & undated))  # the last line that says whose it is
    before = np.r_[-1, stating[:-1]][: len(at)]
    same = (order.codes == order.codes[before]) | (unnamed & undated)
    later = same & (before >= 0) & ~unnamed[before]
    first, follows = np.arange(len(fields)), np.zeros(len(fields), bool)
    first[at], follows[at] = at[last_where(~later)], later
    # In a list of unknown make, a blank may be the line's own, unless the line is plainly partial.
    customer = _blank(fields, "customer")
    partial = follows & (fields.time.blank | (customer & ~customer[first]))
    for role in profile.order_fields if later.any() else []:
        own = profile.name == PLAIN and role == "cancelled"
        _copy(fields, role, partial if own else follows, first)
    return [int(first[at[-1]])] if len(at) else []


def _blank(fields: Fields, role: str) -> Bools:
    return fields.time.blank if role == "time" else fields.text(role).blank


def _copy(fields: Fields, role: str, rows: Bools, source: Positions) -> None:
    if role != "time" and role not in fields.texts:
        return
    if not (rows := rows & _blank(fields, role)).any():
        return
    taken = np.where(rows, source, np.arange(len(rows)))
    if role == "time":
        fields.time = fields.time.take(taken)
        if fields.clock is not None:
            own = ~Coded.of(fields.clock).blank
            fields.clock = fields.clock.take(np.where(own, np.arange(len(rows)), taken))
    else:
        fields.texts[role] = fields.texts[role].take(taken)
