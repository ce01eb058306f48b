"""The warnings of a whole run."""

from collections import Counter
from collections.abc import Iterator

from pipeline.core.words import counted
from pipeline.ingest import reasons
from pipeline.ingest.deciding import Decision, Decisions
from pipeline.ingest.reconciling.codes import DAMAGED_CODES
from pipeline.ingest.reconciling.ledger import Tally
from pipeline.ingest.reconciling.orders import STANDING
from pipeline.ingest.reconciling.overlap import SHARED_DAYS
from pipeline.ingest.values.days import day_of

_MOST_FILES = 5
_UNCODED = "no item code"  # as profiles say where that is usual, and so never fails the run
_BY_EXAMPLE = {
    DAMAGED_CODES: "A spreadsheet seems to have damaged codes ({count:,}) such as {examples}, so "
    "different items may now share one. Export again with the code column as text.",
    STANDING: "Orders such as {examples} recur on many days ({count:,} rows), so only lines of one "
    "moment were joined. If that column holds no orders, give --column order_id=",
}


def cautions(tally: Tally, decisions: Decisions) -> Iterator[str]:
    by_text: dict[str, list[str]] = {}
    for decision in decisions.files:
        for text in _of_file(decision):
            by_text.setdefault(text, []).append(decision.report.name)
    for text, names in list(by_text.items())[: 2 * _MOST_FILES]:
        more = f" and {counted(len(names) - 1, 'other file')}" if len(names) > 1 else ""
        yield f"{names[0]}{more}: {text}"
    if len(by_text) > 2 * _MOST_FILES:
        yield f"There are {len(by_text) - 2 * _MOST_FILES:,} more such warnings; see excluded.csv."
    if tally.unknown_types:
        ranked = sorted(tally.unknown_types.items(), key=lambda pair: (-pair[1], pair[0]))
        types = ", ".join(f"{kind[:40]!r} ({count:,})" for kind, count in ranked[:8])
        yield (
            f"Left out {counted(tally.unknown_types.total(), 'row')} of unknown type: {types}. "
            "List each under ingest.demand_types or ingest.ignore_types."
        )
    if strays := tally.excluded[reasons.STRAY]:
        days = sorted(
            {day for one in decisions.files for day in one.days if day not in decisions.days}
        )
        yield (
            f"Left out {counted(strays, 'row')} with a stray date, far from all others, such as "
            f"{day_of(days[0])}. If such dates are right, raise ingest.stray_gap_days."
        )
    if orphans := tally.excluded[reasons.NO_ORIGINAL]:
        yield f"No original was found for {counted(orphans, 'reversal')}; see excluded.csv."
    if uncoded := tally.excluded[_UNCODED]:
        yield f"Left out {counted(uncoded, 'row')} of goods without a code; see excluded.csv."
    for what, text in _BY_EXAMPLE.items():
        if tally.counts[what]:
            yield text.format(count=tally.counts[what], examples=", ".join(tally.examples[what]))
    yield from _across_files(tally, decisions)
    if not tally.counts["demands"]:
        yield "No row is demand. See the reasons in the summary, and the columns that were used."


def _of_file(decision: Decision) -> Iterator[str]:
    report = decision.report
    yield from report.warnings
    yield from filter(None, (decision.dates.warning, decision.quantities.warning))
    yield from decision.signs.warnings
    if decision.prices is None:
        yield (
            f"its prices are ambiguous ({report.prices.examples['open']}) and were not used. "
            "Give --decimal (ingest.decimal)."
        )
    for word, count in sorted(decision.unreadable.items()):
        example = f", first at {report.examples[word]}" if word in report.examples else ""
        yield f"left out {counted(count, 'row')}: {word}{example}."


def _across_files(tally: Tally, decisions: Decisions) -> Iterator[str]:
    if len({one.signs.negative for one in decisions.files if one.signs.guessed and one.days}) > 1:
        yield (
            "Issues were taken to be negative in some files and positive in others. If a file "
            "holds only returns or receipts, leave it out or give --issue-sign."
        )
    # Each copy that was dropped has a twin, so in a true overlap they are half the lines or more.
    copies, shared = tally.excluded[reasons.OVERLAP], tally.counts[SHARED_DAYS]
    if 0 < copies < shared / 5:
        yield (
            f"Files cover the same days but share only {counted(copies, 'row')}, which counted "
            "once. If they are from different sites or channels, set ingest.merge_overlap = false."
        )
    families = {(one.report.family, day) for one in decisions.files for day in one.days}
    if (
        both := [day for day, n in Counter(d for _, d in families).items() if n > 1]
    ) and not copies:
        yield (
            f"Files with different columns cover the same days, such as {day_of(min(both))}, and "
            "all their rows were counted. If they show the same sales, leave one out."
        )
