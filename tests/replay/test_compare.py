"""The measures, worked by hand, and `clearbook.compare`."""

from dataclasses import astuple
from decimal import Decimal
from pathlib import Path

import pandas
import pytest

import clearbook
from clearbook.notes import collecting_notes

NASDAQ = Path(__file__).parents[3] / "shared/data/lobster/AAPL_2012-06-21_message_first_20000.csv"
COLUMNS = ("time", "trader", "side", "amount", "price", "id", "type")

pytestmark = pytest.mark.filterwarnings("ignore::clearbook.notes.ClearbookWarning")


def rows(*lines):
    return [dict(zip(COLUMNS, line.split(","), strict=True)) for line in lines]


def compared(orders, **options):
    return clearbook.compare(orders, **{"round_seconds": 10, "chain": False, **options})


FLOW = rows(
    "0,ann,bid,10,98,a,",  # These two arrive on an empty side, and so have no midpoint.
    "0,ben,ask,10,102,b,",
    "2,cat,ask,4,101,c,",  # It finds a midpoint of 100.
    "5,dan,bid,6,104,d,",  # It finds 99.5, and crosses.
)


def test_the_book_by_hand():
    """Dan takes 4 from Cat at 101, and 2 from Ben at 102."""
    (row,) = compared(FLOW, venues="book").rows
    dan, cat = 1e4 * (4 * 1.5 + 2 * 2.5) / 99.5, 4 * -100
    assert (row.venue, row.round_seconds, row.volume, row.fill_rate) == ("book", None, 6, 12 / 30)
    assert row.wait_seconds == pytest.approx((4 * 3 + 2 * 5 + 6 * 0) / 12)
    assert (row.slippage_bps, row.taker_slippage_bps) == pytest.approx(((dan + cat) / 10, dan / 6))
    assert (row.welfare, row.gas_per_order, row.gas_per_close) == (4 * 3 + 2 * 2, None, None)


def test_the_auctions_by_hand():
    """At 10 s the same amounts trade: on the call market all at 102, and on Lissy's each at its own limit."""
    with collecting_notes() as notes:
        call, lissy = compared(FLOW, venues=["call", "lissy"]).rows
    for row in (call, lissy):
        assert (row.round_seconds, row.volume, row.fill_rate) == (10, 6, 12 / 30)
        assert row.wait_seconds == pytest.approx((4 * 8 + 2 * 10 + 6 * 5) / 12)
    assert call.taker_slippage_bps == pytest.approx(1e4 * 2.5 / 99.5)
    assert call.slippage_bps == pytest.approx((6 * 1e4 * 2.5 / 99.5 - 4 * 200) / 10)
    assert lissy.slippage_bps == pytest.approx((6 * 1e4 * 4.5 / 99.5 - 4 * 100) / 10)
    assert (call.welfare, lissy.welfare) == (6 * 2 + 4 * 1, 0)
    assert any(note.startswith("Slippage leaves out 1 order ") for note in notes)


def test_the_batch_exchange_counts_alike_and_against_the_limits_in_the_file():
    call, batch = compared(FLOW, venues="call,batch").rows
    assert list(map(float, astuple(batch)[1:5])) == pytest.approx(list(map(float, astuple(call)[1:5])), rel=1e-4)
    # The commission, 2^-15 of each side's 612, is all that the traders lose.
    assert float(call.welfare - batch.welfare) == pytest.approx(2 * 612 / 2**15, rel=0.01)


def test_a_seller_who_crosses_slips_too():
    (row,) = compared([*FLOW[:2], *rows("1,cat,ask,1,90,,ioc")], venues="book").rows
    assert (row.slippage_bps, row.taker_slippage_bps, row.welfare) == (200, 200, 8)


def test_a_carried_order_waits_from_its_arrival_and_counts_once():
    flow = rows("0,ann,bid,5,12,,", "25,ben,ask,5,10,,")
    book, call = compared(flow).rows
    assert (book.wait_seconds, call.wait_seconds, call.fill_rate, call.slippage_bps) == (12.5, 17.5, 1, None)
    book, call = compared(flow, carry=False).rows
    assert (book.volume, call.volume, call.fill_rate, call.wait_seconds) == (5, 0, 0, None)


@pytest.mark.parametrize(
    ("change", "fill_rate", "welfare"),
    [
        ("1,,,,,a,cancel", 0, 0),
        ("1,,,3,,a,reduce", 2 / 12, 2),
        ("1,,,1,,a,amend", 2 / 12, 2),
        ("1,,,8,13,a,amend", 16 / 16, 8 * 3),
    ],
)
def test_only_an_amendment_upwards_changes_what_was_submitted(change, fill_rate, welfare):
    for row in compared(rows("0,ann,bid,4,12,a,", change, "2,ben,ask,8,10,,")).rows:
        assert (row.fill_rate, row.welfare) == (pytest.approx(fill_rate), welfare)


def test_an_order_with_no_limit_has_no_welfare():
    with collecting_notes() as notes:
        (row,) = compared(rows("0,ann,ask,1,10,,", "0,stub,ask,1,9999,,", "1,ben,bid,1,,,market"), venues="book").rows
    assert (row.volume, row.welfare) == (1, 0)
    assert "Welfare leaves out 1 order that traded with no limit." in notes


def test_rows_out_of_time_order_meet_the_book_of_their_time():
    assert compared([FLOW[n] for n in (3, 0, 2, 1)]).rows == compared(FLOW).rows
    assert compared(clearbook.read_orders([FLOW[n] for n in (3, 0, 2, 1)])).rows == compared(FLOW).rows


def test_a_file_with_no_times_is_one_round():
    timeless = [{key: value for key, value in row.items() if key != "time"} for row in FLOW]
    with pytest.warns(clearbook.ClearbookWarning, match="no times"):
        _, call = compared(timeless, round_seconds=None).rows
    assert (call.round_seconds, call.volume, call.wait_seconds) == (None, 6, None)
    with pytest.raises(clearbook.InputError, match="--columns time=NAME"):
        compared(timeless)


def test_frames_in_and_out():
    result = compared(pandas.DataFrame(FLOW), round_seconds=[10, "0.5", 10.0])
    table = result.to_frame()
    assert table["venue"].tolist() == ["book", "call", "call"]
    assert table["round_seconds"].fillna(0).tolist() == [0, 0.5, 10]
    assert set(map(str, table.dtypes[1:])) == {"float64"}
    assert result.trades("book").groupby("side")["amount"].sum().to_dict() == {"ask": 6, "bid": 6}
    assert result.rounds("call", 0.5)["round"].tolist() == [1, 5, 11]
    assert result.best_prices()["ask"].fillna(0).tolist() == [0, 102, 101, 102]
    assert "fill_rate" in repr(result)
    with pytest.raises(clearbook.InputError, match=r"book; call, 0\.5 s; call, 10 s"):
        result.trades("call")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"venues": "call,frob"}, "no venue 'frob'"),
        ({"venues": []}, "at least one venue"),
        ({"round_seconds": "1,0"}, "greater than zero"),
        ({"round_seconds": "1;12"}, "not a number"),
        ({"gas_sample": 0}, "whole number of transactions"),
        ({"venues": "call,lissy", "quote_decimals": 6}, "That is on the lissy venue"),
    ],
)
def test_mistakes(options, words):
    with pytest.raises(clearbook.InputError, match=words):
        compared(FLOW, **options)


def test_a_note_is_given_once_and_names_its_venues():
    flow = rows("0,ann,bid,4,12,a,", "0,ben,ask,2,10,,ioc", "5,,,1,,a,reduce", "15,,,1,,a,reduce")
    with collecting_notes() as notes:
        compared(flow, venues="book,call,lissy", round_seconds=[10, 60])
    (reduces,) = (note for note in notes if "no reduce" in note)
    assert reduces.startswith("call and lissy: ")
    assert reduces.endswith("(1 to 2 rows).")


def test_the_example_day_follows_from_its_seed_and_looks_like_a_market():
    day = clearbook.example_day()
    assert day == clearbook.example_day(1) != clearbook.example_day(2)
    assert "09:30:00.000" == day[0]["time"] < day[-1]["time"] < "16:00"
    with collecting_notes() as notes:
        result = compared(day, venues="book")
    assert not [note for note in notes if "passed over" in note or "grid" in note]
    quotes = result.best_prices()
    assert 1 < (1e4 * (quotes["ask"] / quotes["bid"] - 1)).median() < 10
    assert 0.1 < result.rows[0].fill_rate < 0.5


@pytest.mark.skipif(not NASDAQ.exists(), reason="the Nasdaq sample is not beside the project")
def test_the_nasdaq_sample_trades_the_reference_volumes():
    result = clearbook.compare(NASDAQ, chain=False)
    for row, volume in zip(result.rows, ("90512", "80005.5", "70471", "58856"), strict=True):
        assert abs(row.volume / Decimal(volume) - 1) < Decimal("0.001")
