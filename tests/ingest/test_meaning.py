import pytest

from tests.ingest.writing import demands, march, reasons, sizes, text, warned


def lines(header, *rows):
    """Rows start with a day of March 2025."""
    return text("date,sku," + header, *(f"2025-03-{row}" for row in rows))


@pytest.mark.parametrize(
    "ledger",
    [
        lines("qty", "03,A,-5", "03,A,5", "04,A,-6", "05,A,-7"),
        lines(
            "qty,type",
            "03,A,5,Sale",
            "03,A,90,Receipt",
            "04,A,6,ISSUE",
            "05,A,7,sale",
            "06,A,1,Scrap",
        ),
        lines("qty,type", "03,A,-5,Issue", "04,A,-6,Issue", "05,A,-7,Issue", "05,A,-7,Return"),
        lines("in,out", "03,A,90,", "03,A,,5", "04,A,0,6", "05,A,,7"),
        lines("qty,direction", "03,A,90,IN", "03,A,5,OUT", "04,A,6,out", "05,A,7,Out"),
        lines("qty,type", "03,A,5,Sales Order", "04,A,6,Sales Order", "05,A,7,Sales Order"),
        lines("qty,type", "01,A,5,Order", "03,A,5,Invoice", "04,A,6,Invoice", "05,A,7,Invoice"),
    ],
)
def test_plain_ledgers(read, ledger):
    assert demands(read(ledger)) == march((3, "A", 5), (4, "A", 6), (5, "A", 7))


def test_an_unclear_sign_is_refused(read, refusal):
    ledger = lines("qty", *["03,A,50"] * 8, *["09,A,-4"] * 7)
    assert "--issue-sign" in refusal(ledger)
    assert sizes(read(ledger, issue_sign="negative")) == [4] * 7


def test_a_file_of_returns_is_judged_with_its_fellows(read):
    assert sizes(read(lines("qty", "03,A,5", "04,A,6"), lines("qty", "09,A,-4"))) == [5, 6]


def test_types_that_are_all_unknown(read, refusal):
    ledger = lines("qty,type", "03,A,5,Web", "04,A,6,Shop")
    assert "'Shop', 'Web'" in refusal(ledger)
    assert sizes(read(ledger, demand_types="web")) == [5]
    assert sizes(read(ledger, columns={"type": ""})) == [5, 6]


def test_deliveries_and_invoices_may_be_the_same_sales(read):
    assert warned(read(lines("qty,type", "03,A,5,Delivery", "04,A,5,Invoice")), "ignore_types")


@pytest.mark.parametrize(
    ("negative", "cancels"),
    [
        ("04 09:00,A,-9,C1", True),
        ("04 10:01,A,-9,C1", False),
        ("03 09:00,A,-9,C1", False),
        ("03 11:00,A,-9,C2", False),
        ("03 11:00,A,-8,C1", False),
        ("03 11:00,B,-9,C1", False),
    ],
)
def test_what_cancels_a_line(read, negative, cancels):
    table = lines("qty,customer", "01 10:00,A,1,C1", "03 10:00,A,9,C1", negative)
    assert sizes(read(table)) == ([1] if cancels else [1, 9])


def test_the_window_for_cancelling_is_a_setting(read):
    table = lines("qty", "01,A,1", "03,A,9", "06,A,-9")
    assert sizes(read(table, cancel_within_days=3)) == [1]


def test_a_return_cancels_one_line_only_and_the_latest(read):
    result = read(lines("qty", "03 09:00,A,9", "03 10:00,A,9", "03 11:00,A,-9"))
    assert reasons(result) == {3: "cancelled by a later line", 4: "cancels an earlier line"}


def test_one_line_cancels_a_split_order(read):
    table = lines("qty,order,customer", "03,A,1000,1,C", "03,A,250,1,C", "03,A,-1250,C1,C")
    assert read(table).summary.rows_used == 0


def test_nothing_after_the_as_of_date_has_a_say(read):
    table = lines("qty", "01,A,1", "03 23:00,A,9", "04 01:00,A,-9")
    assert sizes(read(table, as_of="2025-03-04")) == [1, 9]


def test_a_reversal_may_span_an_orders_lines(read):
    rows = "03,A,6,1,Sale", "03,A,4,1,Sale", "04,A,8,2,Sale", "29,A,7,1,Reversal"
    assert sizes(read(lines("qty,order,type", *rows))) == [3, 8]


def test_orders_join_by_item_and_number(read):
    rows = (
        "03,A,1,1,N",
        "20,A,2,1,N",
        "03,A,4,1,S",
        "03,A,8,,N",
        "03,A,16,,N",
        "04,A,32,-,N",
        "04,A,64,-,N",
    )
    assert sorted(sizes(read(lines("qty,order,site", *rows)))) == [3, 4, 8, 16, 32, 64]
    assert sizes(read(lines("qty,order", "03,A,1,1", "20,A,2,1"), order_gap_days=7)) == [1, 2]


@pytest.mark.parametrize("items", [1, 10])
def test_a_reference_that_recurs_is_no_order(read, items):
    rows = [f"{day:02},A{day % items},1,CASH" for day in range(1, 21)]
    result = read(lines("qty,reference", *rows))
    assert sizes(result) == [1] * 20
    assert warned(result, "'CASH'")


def test_exclusions_and_pools(read):
    rows = (
        "03,A,1,C1,N1",
        "03,POST,2,C1,N1",
        "04,A,3,Staff 7,N2",
        "09,A,4,C1,N2",
        "10,A,5,,N2",
        "11,A,6,,S",
    )
    result = read(
        lines("qty,customer,location", *rows),
        exclude_skus=["post"],
        exclude_customers=["staff*"],
        exclude_periods=[{"start": "2025-03-08", "end": "2025-03-09"}],
        pool_locations={"North": ["N?"]},
    )
    assert reasons(result) == {3: "excluded code", 4: "excluded customer", 5: "excluded period"}
    assert result.demand["location"].tolist() == ["North", "North", "S"]
    assert read(lines("qty,customer,location", *rows), pool_locations=True).summary.items == 2


def test_units(read, refusal):
    table = lines(
        "qty,unit,price", "03,A,5,pcs,1", "04,A,2,Pallets,40", "05,B,1,Pallet,9", "06,B,1,EA,1"
    )
    assert "row 3" in refusal(table)
    result = read(table, units={"pallet": 40}, item_units={"b*": {"PALLET": 9}})
    assert sizes(result) == [5, 80, 9, 1]
    assert set(result.demand["unit_price"]) == {1}


def test_an_item_with_one_unit_needs_no_table(read, refusal):
    rows = "03,A,2.5,kg", "04,A,1,KG", "05,A,3,", "05,B,2,Box", "06,B,-2,Pallet", "07,C,2,Pack of 6"
    assert sizes(read(lines("qty,unit", *rows))) == [2.5, 1, 3, 2, 12]
    for other in "g", "ea":
        assert "cannot be added up" in refusal(lines("qty,unit", "03,A,2,kg", f"04,A,500,{other}"))
    assert "no unit" in refusal(lines("qty,unit", "03,A,2,Pallet", "04,A,5,"))


@pytest.mark.parametrize("step", [1, -1])
def test_a_row_that_moved_on_between_two_exports(read, step):
    older = lines("qty,order,status", "03,A,1,1,shipped", "03,A,2,2,pending", "03,A,3,3,shipped")
    newer = lines("qty,order,status", "03,A,1,1,cancelled", "03,A,2,2,shipped", "03,A,3,3,shipped")
    assert sizes(read(*[older, newer][::step])) == [2, 3]


def test_files_that_only_seem_to_overlap_are_pointed_out(read):
    north, south = (lines("qty", "03,A,1", *(f"03,{site}{n},1" for n in range(9))) for site in "NS")
    assert warned(read(north, south), "merge_overlap")
    assert read(north, south, merge_overlap=False).excluded.empty
    assert warned(read(north, lines("qty,order", "03,A,1,7")), "different columns")


def test_lines_without_a_price_are_counted_and_can_be_left_out(read):
    prices = "1,2.5", "2,2.5", "900,0", "4,"
    lines = text("date,sku,qty,price", *(f"2025-03-03,A,{cells}" for cells in prices))
    assert "Unpriced: 1 row with a price of 0" in " ".join(read(lines).summary.lines())
    day = {"start": "2025-03-03", "end": "2025-03-03"}
    assert read(lines, exclude_periods=[day]).summary.unpriced_rows == 0
    without = read(lines, exclude_unpriced=True)
    assert without.demand["quantity"].tolist() == [1, 2, 4]
    assert without.excluded["reason"].tolist() == ["price of 0"]
