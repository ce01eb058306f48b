"""Which types are demand, and the sign of a quantity that goes out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.core.settings.ingest import IngestSettings
from pipeline.ingest import reasons
from pipeline.ingest.deciding.choice import DoubtError
from pipeline.ingest.layouts.names import listed
from pipeline.ingest.reading.report import FileReport
from pipeline.ingest.values.text import matcher

_MEND = "--issue-sign positive or --issue-sign negative (ingest.issue_sign)"
_FIXED = {
    *reasons.STRUCTURE, *reasons.UNREADABLE, reasons.NO_CODE, reasons.CANCELLED, reasons.UNFINISHED
}  # fmt: skip
_ENOUGH = 12  # lines, for a near-even split of signs to be more than chance


@dataclass(frozen=True)
class Signs:
    negative: bool
    guessed: bool
    orders_count: bool  # lines of sales orders are the demand
    warnings: tuple[str, ...] = ()


def meaning_of(word: str, kind: str, report: FileReport, settings: IngestSettings) -> str:
    """A line's meaning once the settings' types are applied to what the profile said."""
    word = word or reasons.DEMAND
    if word in _FIXED:
        return word
    if matcher(tuple(settings.ignore_types))(kind):
        return reasons.IGNORED_TYPE
    is_demand = matcher(tuple(settings.demand_types))
    undoing = [undo for done, undo in report.reversed_by.items() if is_demand(done)]
    if matcher((*settings.reversal_types, *undoing))(kind):
        return reasons.REVERSAL
    return reasons.DEMAND if is_demand(kind) else word


def family_signs(reports: Sequence[FileReport], settings: IngestSettings) -> Signs:
    """One verdict for all files with a header: a night's file may hold nothing but returns."""
    first, lines = reports[0], Counter[tuple[str, str]]()
    types: dict[str, Counter[str]] = {reasons.DEMAND: Counter(), reasons.UNKNOWN: Counter()}
    seen = Counter[tuple[str, str]]()
    for report in reports:
        for sign, counts in report.signs.items():
            seen.update({(sign, key): count for key, count in counts.items()})
    for (sign, key), count in seen.items():
        word, _, kind = key.partition("\t")
        meaning = meaning_of(word, kind, first, settings)
        lines[meaning, sign] += count
        types.get(meaning, Counter())[kind] += count
    orders_count = not types[reasons.DEMAND]
    counted = reasons.ORDER if orders_count else reasons.DEMAND
    plus, minus = lines[counted, "+"], lines[counted, "-"]
    if types[reasons.UNKNOWN].total() == lines.total() > 0:
        raise _doubt(
            reports,
            f"none of its types is known: {listed(sorted(types[reasons.UNKNOWN]), 12)}. List those "
            "that are demand as ingest.demand_types, or ignore the column with --column type=",
        )
    warnings = _counted_twice(first, list(types[reasons.DEMAND]))
    stated = first.issue_sign if first.issue_sign != "auto" else None
    stated = "negative" if first.signed_by_columns else settings.issue_sign or stated
    if stated:
        return Signs(stated == "negative", False, orders_count, warnings)
    volume = {sign: sum(one.volumes.get(sign, 0) for one in reports) for sign in "+-"}
    negative = minus > plus or (minus == plus and volume["+"] > volume["-"])
    share = min(plus, minus) / max(plus + minus, 1)
    split = f"{plus:,} of its lines are positive and {minus:,} negative"
    ledger = negative and "type" not in first.columns
    if share >= 1 / 3 and plus + minus >= _ENOUGH and (not ledger or plus == minus):
        raise _doubt(reports, f"{split}, so the sign of an issue is unclear. Give {_MEND}.")
    if share >= 0.2:
        taken = "negative" if negative else "positive"
        warnings += (f"{split}; the {taken} ones were taken for demand. To be sure, give {_MEND}.",)
    return Signs(negative, True, orders_count, warnings)


def _counted_twice(report: FileReport, kinds: list[str]) -> tuple[str, ...]:
    billed = list(filter(matcher(("*invoice*", "rechnung", "facture")), kinds))
    sent = list(
        filter(matcher(("*ship*", "*deliver*", "*fulfil*", "lieferung", "livraison")), kinds)
    )
    if report.layout != "plain" or not (billed and sent):
        return ()
    return (
        f"both {min(sent)!r} and {min(billed)!r} lines were taken for demand. If a sale has both, "
        "list one under ingest.ignore_types.",
    )


def _doubt(reports: Sequence[FileReport], message: str) -> DoubtError:
    return DoubtError(f"{reports[0].name}: {message}", [report.number for report in reports])
