"""HTML, MHTML and XML, all of which systems save as .xls."""

import email
import re
from html.parser import HTMLParser

from pipeline.core.settings.ingest import IngestSettings
from pipeline.ingest.containers.code_pages import guess_code_page
from pipeline.ingest.containers.decoding import Text
from pipeline.ingest.containers.sheet import (
    INCOMPLETE,
    Row,
    RowSheet,
    Sheet,
    UnreadableError,
    check_width,
)
from pipeline.ingest.containers.spreadsheet_ml import read_spreadsheet_ml
from pipeline.ingest.containers.unpacking import Content


def read_markup(content: Content) -> list[Sheet]:
    declared = re.search(
        rb"""(?i)(?:charset|encoding)=["']?((?:windows|iso)-[\d-]+)""", content.start()
    )
    text = Text(content, declared[1].decode() if declared else None).whole()
    if re.search(r"<(?:\w+:)?Workbook\b", text[:4096]):
        return read_spreadsheet_ml(text, content.limits)
    return [_html(text, content.limits)]


def read_mhtml(content: Content) -> list[Sheet]:
    sheets: list[Sheet] = []
    for part in email.message_from_bytes(content.whole().lstrip(b"\xef\xbb\xbf\r\n ")).walk():
        body = part.get_payload(decode=True)
        if part.get_content_type() == "text/html" and isinstance(body, bytes):
            try:
                text = body.decode(content.limits.encoding or part.get_content_charset("utf-8"))
            except UnicodeError:
                text = guess_code_page(body).decode(body)
            if "<table" in text.lower():
                sheets.append(_html(text, content.limits))
                sheets[-1].name = f"page {len(sheets)}"
    return sheets


def _html(text: str, limits: IngestSettings) -> Sheet:
    parser = _Tables(limits)
    parser.feed(text)
    parser.close()
    if parser.depth > 0:
        raise UnreadableError(f"its HTML table is never closed, {INCOMPLETE}")
    if not parser.rows:
        raise UnreadableError("it is HTML or XML with no table. Export it as CSV or a workbook.")
    return RowSheet("HTML table", parser.rows)


class _Tables(HTMLParser):
    """The rows of all tables, one after another: a long list is often one table a page."""

    def __init__(self, limits: IngestSettings) -> None:
        super().__init__()
        self.limits, self.depth = limits, 0
        self.rows: list[Row] = []
        self._cell: list[str] | None = None
        self._attributes: dict[str, str | None] = {}
        self._spanning: dict[int, tuple[int, str]] = {}  # column -> its last row, and the text

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._close_cell()
        if tag == "table":
            self.depth += 1
        elif tag == "tr":
            self.rows.append([])
            self._continue_spans()
        elif tag in ("td", "th") and self.rows:
            self._cell, self._attributes = [], dict(attrs)
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._close_cell()
        self.depth -= tag == "table"

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self._cell.append(data)

    def _close_cell(self) -> None:
        if self._cell is None:
            return
        row, text = self.rows[-1], " ".join("".join(self._cell).split())
        check_width(len(row) + self._span("colspan"), self.limits)
        self._spanning[len(row)] = len(self.rows) + self._span("rowspan") - 1, text
        row += [text] + [""] * (self._span("colspan") - 1)
        self._cell = None
        self._continue_spans()

    def _continue_spans(self) -> None:
        row = self.rows[-1]
        while self._spanning.get(len(row), (0, ""))[0] >= len(self.rows):
            row.append(self._spanning[len(row)][1])

    def _span(self, name: str) -> int:
        value = self._attributes.get(name) or ""
        return max(int(value), 1) if value.isdecimal() else 1
