from decimal import Decimal

import pandas as pd
import pytest

from clearbook.errors import OrderFileError
from clearbook.files.reader import as_rows, read_for_market, read_orders
from clearbook.orders.limit import Cancellation, LimitOrder, Side
from clearbook.orders.terms import Terms, Unit

HEADER = "trader,side,amount,price,id,type"


@pytest.fixture
def read(tmp_path):
    def read_lines(*lines, **options):
        path = tmp_path / "orders.csv"
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return read_orders(path, **options)

    return read_lines


@pytest.fixture
def problems(read):
    def refused(*lines, **options):
        with pytest.raises(OrderFileError) as caught:
            read(*lines, **options)
        return caught.value.problems

    return refused


def test_orders_and_cancels_are_numbered_without_empty_rows(read):
    bid, cancel, ask = read(HEADER, "alice,Buy,5,12.5,a,", "", ",,,,a,CANCEL", "bob,ask,1e3,10,,Limit")
    assert bid == LimitOrder(
        trader="alice", side=Side.BID, amount=Decimal(5), price=Decimal("12.5"), number=1, origin="orders.csv, line 2"
    )
    assert cancel == Cancellation(order=bid, number=2, origin="orders.csv, line 4")
    assert (ask.number, ask.side, ask.amount) == (3, Side.ASK, 1000)


def test_a_header_alone_holds_no_orders(read):
    assert read(HEADER) == read_orders([]) == read_orders(pd.DataFrame(columns=HEADER.split(","))) == []


@pytest.mark.parametrize("name", ["=1+1", "<script>", "007", "NA", "nan", "1.0", "trader", "Zoë  B", "\x1b[1mx"])
def test_a_name_stays_text(read, name):
    assert read(HEADER, f" {name} ,bid,1,1")[0].trader == name


def test_the_trader_option_stands_in_for_a_missing_column_only(read, problems):
    assert read("side,amount,price", "bid,1,1", trader="me")[0].trader == "me"
    assert read(HEADER, "alice,bid,1,1", trader="me")[0].trader == "alice"
    assert "trader is blank" in problems(HEADER, ",bid,1,1", trader="me")[0]


def test_a_european_spreadsheet(read):
    (order,) = read("Aufträge;;;", "Price;Amount;Side;Trader", "2.010,25;0,125;sell;Jörg")
    assert (order.trader, order.amount, order.price) == ("Jörg", Decimal("0.125"), Decimal("2010.25"))


def test_a_decimal_comma_further_down_makes_a_point_ambiguous(read, problems):
    top = ("trader;side;amount;price;note", "alice;bid;1.234;10.5;1,5")
    assert read(*top)[0].amount == Decimal("1.234")
    assert problems(*top, "bob;ask;1;9,5") == [
        "orders.csv, line 2: amount 1.234 is ambiguous in a file with decimal commas; write 1234 or 1,2340"
    ]


def test_three_decimals_after_a_comma_follow_the_rest_of_the_file(read):
    rows = read("trader;side;amount;price", "alice;bid;1,005;2010", "bob;ask;0,125;1990")
    assert [row.amount for row in rows] == [Decimal("1.005"), Decimal("0.125")]


def test_thousands_points_between_semicolons_are_not_read_as_decimals(problems):
    assert problems("trader;side;amount;price", "alice;bid;2;2.010") == [
        "orders.csv, line 2: price 2.010 is ambiguous in a file with semicolons; write 2010 or 2.0100"
    ]


def test_both_spellings_of_an_accent_are_one_trader(read):
    first, second, cancel = read(HEADER, "Jose\u0301,bid,1,1", "Jos\u00e9,ask,1,1,a", "Jos\u00e9,,,,a,cancel")
    assert first.trader == second.trader == cancel.order.trader == "Jose\u0301"


def test_a_file_copied_from_markdown(read):
    assert [row.amount for row in read("```csv", HEADER, "alice,bid,5,1", "```")] == [5]


def test_unreadable_rows_and_rows_that_the_market_refuses_are_listed_together():
    terms = Terms.choose(Unit("BASE", 0), Unit("QUOTE", 2), min_order=5)
    cells = [("1", "2345.67"), ("x", "1"), ("1", "4"), ("1.5", "10"), ("1", "10")]
    with pytest.raises(OrderFileError) as caught:
        read_for_market([{"side": "bid", "amount": a, "price": p} for a, p in cells], terms, trader="me")
    assert [problem.partition(";")[0] for problem in caught.value.problems] == [
        "row 1: price 2345.67 is off the grid",
        "row 2: amount 'x' is not a number",
        "row 3: the order is worth 4 QUOTE, under the market's minimum of 5 QUOTE",
        "row 4: amount 1.5 has too many decimals",
    ]


BAD_ROWS = {
    ",bid,1,1": "trader is blank",
    "a,hold,1,1": "side 'hold' is not known",
    "a,\x1b[2J,1,1": r"side '\x1b[2J' is not known",
    "a,bid,#DIV/0!,1": "amount '#DIV/0!' is not a number",
    'a,bid,"1,234",1': "amount 1,234 is ambiguous; write 1234 or 1.234",
    "a,bid,0,1": "amount 0 must be greater than zero",
    "a,bid,1e999,1": "amount 1e999 has more than 100 digits",
    "a,bid,1": "price is blank",
    "a,bid,1,5,12,,limit": "the row has 7 cells and the header has 6",
    "a,bid,1,5,12,5,": "the row has 7 cells",
    "a,bid,1,1,,stop": "type 'stop' is not known",
    ",,,,,cancel": "the cancel has no id",
    "a,bid,1,0": "price 0 must be greater than zero",
    **{f"a,bid,1,,,{kind}": "price is blank" for kind in ("IOC", "fok", "post")},
}


def test_every_bad_row_is_reported_with_its_line(problems):
    found = problems(HEADER, "good,bid,1,1", *BAD_ROWS)
    expected = [f"orders.csv, line {line}: {cause}" for line, cause in enumerate(BAD_ROWS.values(), 3)]
    assert [problem[: len(start)] for problem, start in zip(found, expected, strict=True)] == expected


def test_an_id_is_free_again_after_its_cancel(read):
    rows = read(HEADER, "a,bid,1,1,7", "a,,,,7,cancel", "b,ask,2,2,7", "b,ask,2,2,7,cancel")
    assert (rows[1].order, rows[3].order) == (rows[0], rows[2])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["b,ask,1,1,7"], "line 3: id '7' is already in use at orders.csv, line 2"),
        ([",ask,1,1,7,amend"], "line 3: an amend cannot change the order's side"),
        ([",,,,7,amend"], "line 3: the amend has neither an amount nor a price"),
        ([",,,0,7,amend"], "line 3: price 0 must be greater than zero"),
        ([",,,,7,reduce"], "line 3: amount is blank"),
        (["b,,,,7,cancel", "a,,,,7,cancel"], "line 3: id '7' belongs to 'a', not 'b'"),
        (["b,ask,x,1,8", ",,,,8,cancel"], "line 3: amount 'x' is not a number"),
    ],
)
def test_one_fault_with_an_id_is_one_problem(problems, rows, message):
    (problem,) = problems(HEADER, "a,bid,1,1,7", *rows)
    assert message in problem


def test_an_order_above_the_header_is_not_a_title(problems):
    assert problems("Orders, Monday, desk 2, final", "alice,bid,1,1", HEADER, "zoe,ask,1,1") == [
        "orders.csv, line 2: this order is above the header; move the header to the top"
    ]


def test_a_single_pair_market_names_multi_token_orders_as_such(tmp_path):
    path = tmp_path / "orders.csv"
    path.write_text("trader,sell,buy,max_sell,max_buy,min_price\nalice,WETH,USDC,2,,1990")
    with pytest.raises(OrderFileError, match="line 1: this is a multi-token order file; a single-pair market needs"):
        as_rows(path)
    with pytest.raises(OrderFileError, match="these are multi-token orders"):
        as_rows(read_orders(path))


@pytest.mark.parametrize("form", [list, pd.DataFrame])
def test_dicts_and_frames(form):
    bid, ask, cancel = read_orders(
        form(
            [
                {"trader": "alice", "side": Side.BID, "amount": 0.1, "price": Decimal("12.5"), "id": 1},
                {"trader": "bob", "side": "sell", "amount": 1e-7, "price": "10"},
                {"type": "cancel", "id": 1.0},
            ]
        )
    )
    assert (bid.amount, bid.price, ask.amount) == (Decimal("0.1"), Decimal("12.5"), Decimal("1e-7"))
    assert cancel == Cancellation(order=bid, number=3, origin="row 3")


def test_a_market_order_with_no_price_goes_as_far_as_any_price_in_the_file(read, problems):
    rows = read(HEADER, "a,bid,1,,,Market", "b,ask,1,2345.67,,post", "c,ask,1,,,market", "d,bid,1,7.00009,,market")
    assert [(row.type, str(row.price)) for row in rows[::2]] == [("market", "2345.7"), ("market", "7.0000")]
    assert "give this market order the worst price" in problems(HEADER, "a,bid,1,,,market")[0]
