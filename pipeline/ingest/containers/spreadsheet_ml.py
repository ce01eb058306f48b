"""SpreadsheetML 2003: the XML that some systems save as .xls."""

import re
from xml.etree import ElementTree

from pipeline.core.settings.ingest import IngestSettings
from pipeline.ingest.containers.sheet import (
    INCOMPLETE,
    Row,
    RowSheet,
    Sheet,
    UnreadableError,
    check_width,
)
from pipeline.ingest.values.text import number_text

_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
_LAST_ROW = 1 << 20


def read_spreadsheet_ml(text: str, limits: IngestSettings) -> list[Sheet]:
    if "<!ENTITY" in text:
        raise UnreadableError("its XML defines entities, as no export does. Save it as CSV.")
    try:
        book = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise UnreadableError(f"its XML is broken ({error}), {INCOMPLETE}") from None
    sheets: list[Sheet] = []
    for sheet in book.iterfind("{*}Worksheet"):
        rows: list[Row] = []
        for element in sheet.iterfind("{*}Table/{*}Row"):
            rows += [[]] * (min(_count(element, "Index"), _LAST_ROW) - 1 - len(rows))
            rows.append(_xml_row(element, limits))
        sheets.append(RowSheet("XML spreadsheet", rows, _attribute(sheet, "Name")))
    return sheets


def _xml_row(element: ElementTree.Element, limits: IngestSettings) -> Row:
    row: Row = []
    for cell in element.iterfind("{*}Cell"):
        position, merged = max(_count(cell, "Index") - 1, len(row)), _count(cell, "MergeAcross")
        check_width(position + merged + 1, limits)
        data = cell.find("{*}Data")
        text = "" if data is None else "".join(data.itertext())
        typed = data is not None and _attribute(data, "Type") == "Number"
        if typed and re.fullmatch(r"-?\d*\.?\d+(?:[eE][+-]?\d+)?", text):
            text = number_text(float(text))
        row += [""] * (position - len(row)) + [text] + [""] * merged
    return row


def _attribute(element: ElementTree.Element, name: str) -> str:
    return element.get(_SS + name) or element.get(name) or ""


def _count(element: ElementTree.Element, name: str) -> int:
    value = _attribute(element, name)
    return int(value) if value.isdecimal() else 0
