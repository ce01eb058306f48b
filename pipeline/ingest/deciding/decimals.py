"""Decimal point or decimal comma: whether 1.234 is a little over one, or over a thousand."""

from pipeline.core.settings.ingest import IngestSettings
from pipeline.ingest.deciding.choice import Choice, doubt, given_way, own_way, proven
from pipeline.ingest.deciding.family import Family
from pipeline.ingest.reading.report import Evidence, FileReport

_MEND = "--decimal . or --decimal , (ingest.decimal)"
_MANY = 5


def decimal_choices(
    report: FileReport, family: Family, settings: IngestSettings
) -> tuple[Choice, Choice | None]:
    """For the quantities, and for the prices unless those stay ambiguous."""
    quantities = _for_quantities(report, family, settings)
    prices = report.prices
    given = None if settings.decimal is None else settings.decimal == ","
    ways = (
        proven(prices),
        given,
        quantities.second if quantities.matters else None,
        _elsewhere(report, family),
        False if report.delimiter == "," or not prices.open else None,
    )
    way = next((way for way in ways if way is not None), None)
    return quantities, None if way is None else Choice.of(prices, way)


def _for_quantities(report: FileReport, family: Family, settings: IngestSettings) -> Choice:
    evidence = report.quantities
    if settings.decimal:
        option = f"--decimal {settings.decimal} (ingest.decimal)"
        return given_way(report, evidence, settings.decimal == ",", option)
    way = own_way(report, evidence, "quantities", _MEND)
    if way is None and evidence.open:
        way = _elsewhere(report, family)
    if way is not None or not evidence.open:
        return Choice.of(evidence, bool(way))
    example, grouped = evidence.examples["open"], _is_grouping(report, evidence)
    if grouped is None or evidence.pointed not in (0, evidence.open):
        raise doubt(
            report,
            f"the mark in its quantities could set off decimals or thousands ({example}). "
            f"Name the decimal mark with {_MEND}.",
        )
    meaning = "thousands" if grouped else "decimals"
    warning = f"the mark in {example} was taken to set off {meaning}. To be sure, give {_MEND}."
    return Choice.of(evidence, bool(evidence.pointed) == grouped, warning)


def _elsewhere(report: FileReport, family: Family) -> bool | None:
    """What the file's other numbers show, or else files like it, or else its system's habit."""
    own = {proven(report.prices), proven(report.amounts)} - {None}
    if own:
        return own.pop() if len(own) == 1 else None
    way = family.way("numbers", report)
    return report.decimal == "," if way is None and report.decimal else way


def _is_grouping(report: FileReport, evidence: Evidence) -> bool | None:
    """The few cases in which only one reading is credible, though no cell rules the other out."""
    with_commas = report.delimiter == ","  # nobody with a decimal comma separates by it
    if evidence.open == evidence.cells:  # every quantity has three digits after its mark
        if report.fixed_decimals and (evidence.cells >= _MANY or evidence.rounded == evidence.open):
            return False
        return False if with_commas and evidence.pointed >= 2 * _MANY else None
    if report.fixed_decimals and evidence.in_pieces == evidence.open:
        return True
    return (
        True
        if with_commas and not evidence.pointed and 2 * evidence.open <= evidence.cells
        else None
    )
