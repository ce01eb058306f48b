"""Apply a profile's rules to the lines of a block."""

import numpy as np

from pipeline.core.arrays import Bools
from pipeline.core.settings.profile import Profile, Rule
from pipeline.ingest import reasons
from pipeline.ingest.layouts import PLAIN, built_in
from pipeline.ingest.reading.fields import Fields, extracted
from pipeline.ingest.reasons import Verdicts
from pipeline.ingest.values.readings import Readings

_OUT = "h", "haben", "credit", "c", "o", "out*", "issue*", "-", "aus*", "ab*", "sortie", "salida"
_IN = "s", "soll", "debit", "d", "i", "in", "inbound", "incoming", "inward", "receipt*", "+"
_IN_ELSEWHERE = "ein*", "zu*", "entree", "entrada"


def give_meanings(fields: Fields, profile: Profile, verdicts: Verdicts) -> None:
    """Every line that is not plain demand gets a word. `fields` gets its final values."""
    texts = fields.texts
    for role, pattern in profile.extract.items():
        if role in texts:
            texts[role] = extracted(texts[role], pattern)
    verdicts.give(fields.block.broken, reasons.BROKEN)
    meanings = Verdicts(len(fields))
    if "direction" in texts:
        meanings.give(~_sign_by_direction(fields), reasons.UNKNOWN)
    rules = profile.rules or built_in()[PLAIN].rules
    for rule in rules:
        if all(name in texts or name == "sign" for name in rule.when):
            meanings.give(_matches(fields, rule), rule.then)
    if "type" in texts and any("type" in rule.when for rule in rules):
        meanings.give(meanings.open, reasons.UNKNOWN)
    if "return_location" in texts:
        back = meanings.are(reasons.RETURN)
        texts["location"] = fields.text("location").replaced(back, texts["return_location"])

    counts = meanings.are("", reasons.DEMAND, reasons.ORDER, reasons.RETURN, reasons.REVERSAL)
    verdicts.give(counts & ~fields.time.readable, reasons.NO_DATE)
    verdicts.give(counts & ~fields.quantity.readable, reasons.NO_QUANTITY)
    verdicts.give(counts & fields.text("sku").blank, reasons.NO_CODE)
    for word in meanings.words[1:]:
        if word != reasons.DEMAND:
            verdicts.give(meanings.are(word), word)


def _matches(fields: Fields, rule: Rule) -> Bools:
    found = np.ones(len(fields), bool)
    for name, patterns in rule.when.items():
        found &= _test(fields, name, patterns)
    for name, patterns in rule.unless.items():
        found &= ~_test(fields, name, patterns)
    return found


def _test(fields: Fields, name: str, patterns: list[str]) -> Bools:
    if name != "sign":
        return fields.text(name).matches(patterns)
    quantity = fields.quantity.either
    signs = {"+": quantity > 0, "-": quantity < 0, "": fields.quantity.blank}
    return np.asarray(np.any([rows & (sign in patterns) for sign, rows in signs.items()], axis=0))


def _sign_by_direction(fields: Fields) -> Bools:
    """Make what goes out negative. Returns the rows whose direction is understood."""
    direction, old = fields.texts["direction"], fields.quantity
    out, into = direction.matches(_OUT), direction.matches((*_IN, *_IN_ELSEWHERE))
    # Where issues are written without a sign, a minus on one turns it round.
    unsigned = np.sum(old.either[out] > 0) > np.sum(old.either[out] < 0)
    sign = np.where(out & unsigned, -1.0, 1.0)
    first = old.first * sign
    fields.quantity = Readings(first, first if old.alike else old.second * sign, old.blank)
    return out | into
