"""Write rows in each kind of file, and put results in a form that is easy to compare."""

import io
import zipfile
from datetime import date
from html import escape

import xlsxwriter


def text(*lines):
    return "\n".join(lines) + "\n"


def demands(result):
    """Sorted (day, code, quantity)."""
    demand = result.demand
    days = demand["time"].dt.strftime("%Y-%m-%d")
    return sorted(zip(days, demand["sku"], demand["quantity"], strict=True))


def march(*entries):
    return sorted((f"2025-03-{day:02}", sku, quantity) for day, sku, quantity in entries)


def sizes(result):
    return result.demand["quantity"].tolist()


def reasons(result):
    return dict(zip(result.excluded["row"], result.excluded["reason"], strict=True))


def warned(result, *words):
    return any(all(word in line for word in words) for line in result.summary.warnings)


def xlsx(**sheets):
    file = io.BytesIO()
    options = {"in_memory": True, "default_date_format": "yyyy-mm-dd", "strings_to_formulas": False}
    with xlsxwriter.Workbook(file, options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return file.getvalue()


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def _markup(rows, row_tag, cell):
    return "".join(f"<{row_tag}>{''.join(map(cell, row))}</{row_tag}>" for row in rows)


def html(rows):
    body = _markup(rows, "tr", lambda value: f"<td>{escape(str(value))}</td>")
    return f"<html><body><table>{body}</table></body></html>"


def spreadsheet_ml(rows):
    def cell(value):
        kind = "Number" if isinstance(value, int | float) else "String"
        return f'<Cell><Data ss:Type="{kind}">{escape(str(value))}</Data></Cell>'

    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}">'
        f'<Worksheet ss:Name="S"><Table>{_markup(rows, "Row", cell)}</Table></Worksheet></Workbook>'
    )


def ods(rows):
    def cell(value):
        kind = '"string"'
        if isinstance(value, date):
            kind = f'"date" office:date-value="{value.isoformat()}"'
        elif isinstance(value, int | float):
            kind = f'"float" office:value="{value}"'
        shown = f"<text:p>{escape(str(value))}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{shown}</table:table-cell>"

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="S">{_markup(rows, "table:table-row", cell)}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def bordered(rows):
    width = max(map(len, rows))
    cells = [[*map(str, row), *[""] * (width - len(row))] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["|" + "|".join(map(str.ljust, row, widths)) + "|" for row in cells]
    rule = "-" * len(lines[0])
    return text(rule, lines[0], rule, *lines[1:], rule)
