"""Exports with invented values in the layouts of real systems, and faults that tools have had."""

import csv
from pathlib import Path

import pytest

from pipeline.core.errors import TwinstockError
from pipeline.core.settings import Settings
from pipeline.ingest import ingest
from pipeline.separate import separate
from tests.ingest.writing import demands, march, sizes, text, warned

CASES = sorted(path for path in (Path(__file__).parent / "exports").iterdir() if path.is_dir())


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_case(folder):
    files = [path for path in folder.iterdir() if path.stem not in ("expected", "refusal")]
    if (folder / "refusal.txt").exists():
        word = (folder / "refusal.txt").read_text().strip()
        with pytest.raises(TwinstockError, match=f"(?i){word}") as error:
            ingest(files)
        assert "--" in str(error.value)
        return
    rows = list(csv.reader((folder / "expected.csv").read_text().splitlines()))[1:]
    result = ingest(files)
    assert demands(result) == sorted((day, sku, float(size)) for day, sku, size in rows)
    assert result.summary.rows_read == result.summary.rows_used + len(result.excluded)


ODOO = "Date,Reference,Product,From,To,Quantity,Status"


def test_pick_pack_and_ship_are_one_demand(read):
    moves = text(
        ODOO,
        "2025-03-03,WH/PICK/1,[A] Part,WH/Stock,WH/Packing Zone,10,Done",
        "2025-03-03,WH/PACK/1,[A] Part,WH/Packing Zone,WH/Output,10,Done",
        "2025-03-03,WH/OUT/1,[A] Part,WH/Output,Partners/Customers,10,Done",
    )
    assert sizes(read(moves)) == [10]


def test_out_and_in_on_one_voucher_are_no_demand(read):
    header = "date,sku,warehouse,voucher,quantity"
    result = read(text(header, "2025-03-03,A,North,V1,-50", "2025-03-03,A,South,V1,50"))
    assert result.summary.excluded == {"transfer": 2}
    assert warned(result, "No row is demand")


def test_lines_marked_cancelled_are_no_demand(read):
    result = read(text("date,sku,quantity,is cancelled", "2025-03-03,A,-8,1", "2025-03-03,A,8,1"))
    assert result.summary.excluded == {"cancelled": 2}


def test_dozens_are_converted(read):
    lines = text("date,sku,qty,unit,order", "2025-03-03,A,2,Dozens,1", "2025-03-03,A,3,Units,1")
    assert sizes(read(lines)) == [27]


@pytest.mark.parametrize("days", [(3, 3, 3), (3, 4, 5), (3, 10, 20)])
@pytest.mark.parametrize("sign", [1, -1])
def test_out_back_and_out_again_is_one_demand(read, days, sign):
    lines = [f"2025-03-{day:02},A,{sign * q},SO1" for day, q in zip(days, (4, -4, 4), strict=True)]
    assert sizes(read(text("date,sku,quantity,order", *lines))) == [4]


def test_weekday_demand_is_spread_over_calendar_days(read):
    days = [f"2025-03-{day:02}" for day in range(3, 31) if (day - 3) % 7 < 5]
    demand = read(text("date,sku,quantity", *(f"{day},A,10" for day in days))).demand
    fit = separate(demand, Settings(as_of="2025-03-31")).fits.iloc[0]
    assert fit["y_rate"] * fit["y_mean"] == pytest.approx(50 / 7, rel=0.01)


def test_identical_rows_in_overlapping_files(read):
    twins = ["2025-03-02,A,5"] * 2
    first = text("date,sku,quantity", "2025-03-01,A,1", *twins)
    second = text("date,sku,quantity", *twins, "2025-03-03,A,2")
    assert sizes(read(first, second)) == [1, 5, 5, 2]


def test_codes_are_text(read):
    codes = ["0042", "42", "7.50", "7.5", "1E5", "100000", "NA", "NULL"]
    result = read(text("date,sku,quantity", *(f"2025-03-03,{code},1" for code in codes)))
    assert result.demand["sku"].tolist() == sorted(codes)
    assert not result.summary.warnings


def test_a_damaged_code_is_warned_of(read):
    assert warned(read(text("date,sku,qty", "2025-03-03,4.01E+12,1")), "spreadsheet", "4.01E+12")


def test_one_cell_settles_the_decimal_mark_of_its_column(read):
    assert sizes(read(text("date;sku;qty", "2025-03-03;A;1.200", "2025-03-04;A;2,5"))) == [
        1200,
        2.5,
    ]


def test_a_serial_date(read):
    assert demands(read(text("date,sku,quantity", "45658,A,1"))) == [("2025-01-01", "A", 1)]


@pytest.mark.parametrize(
    "extra", [("", "", ""), (";Referenz", ";80", ";80"), (";MBLNR", ";1", ";2")]
)
def test_a_partial_reversal(read, extra):
    lines = text(
        "Material;BwA;Buch.dat.;Menge" + extra[0],
        "A;601;03.03.2025;1.250,000-" + extra[1],
        "A;602;05.03.2025;250,000" + extra[2],
    )
    assert demands(read(lines)) == march((3, "A", 1000))
