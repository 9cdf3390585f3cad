"""The formats of data services and exchanges. The rows are made up."""

import json
from collections import Counter
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pytest

import clearbook

pytestmark = pytest.mark.filterwarnings("ignore::clearbook.ClearbookWarning")

NASDAQ = Path(__file__).parents[4] / "shared/data/lobster/AAPL_2012-06-21_message_first_20000.csv"
MESSAGES = [
    "34200.000000001,1,51,30,2501500,-1",
    "34200.5,4,50,5,2500000,1",
    "34201,2,51,10,2501500,-1",
    "34202.25,5,0,3,2501050,1",
    "34203,4,51,8,2501500,-1",
    "34204,7,0,0,-1,-1",
    "34205,3,51,12,2501500,-1",
]
PLAYED = ["ask 30 at 250.15", "reduce 51 by 10", "ioc bid 8 at 250.15", "cancel 51"]


@pytest.mark.parametrize(
    "lines",
    [
        MESSAGES,
        [
            ",".join(cell if "." in cell or n == 2 else f"{cell}.0" for n, cell in enumerate(line.split(",")))
            for line in MESSAGES
        ],
        [line + ",null" for line in MESSAGES],
        ["Messages, June", *(line.replace(",", ";").replace(".", ",") for line in MESSAGES)],
        ["Time,Event Type,Order ID,Size,Price,Direction", *MESSAGES],
        ["time,type,id,size,price,direction", *(line.replace("2501500", "250.15") for line in MESSAGES)],
    ],
)
def test_lobster_messages(feed, lines):
    assert feed(*lines) == PLAYED
    assert all(part in feed.notes for part in ("LOBSTER", "halts are passed over: 2 rows", "mid-stream: 1 row"))


def test_lobster_times_are_exact_and_a_frame_needs_no_header(feed):
    rows = feed.rows(*MESSAGES)
    assert (rows[0].time, rows[0].trader) == (Decimal("34200.000000001"), "order 51")
    frame = clearbook.read_orders(pd.read_csv(feed.path, header=None))
    assert [(type(row), row.number) for row in frame] == [(type(row), row.number) for row in rows]


def test_bad_lobster_rows_are_listed(feed):
    message = feed.refused(*MESSAGES, "34206,9,1,1,1,1", "34207,1,52,x,100,1")
    assert "line 8: event '9' is not one of LOBSTER's" in message
    assert "line 9: amount 'x' is not a number" in message


def test_other_tables_of_numbers_are_not_lobster(feed):
    assert "has no header" in feed.refused("2501500,30,2500000,10,2501600,5", "2501500,20,2500000,10,2501600,5")
    assert "type '1' is not known" in feed.refused("time,type,id,size,price,side", "1,1,1,5,100,1", "2,2,2,5,100,-1")


@pytest.mark.skipif(not NASDAQ.exists(), reason="needs the shared data")
def test_the_nasdaq_sample_leaves_the_references_rows():
    rows = clearbook.read_orders(NASDAQ)
    assert len(rows) == 19_195
    assert Counter(getattr(row, "type", None) for row in rows)["ioc"] == 1_162


@pytest.mark.parametrize("price", ["{}.250000000", "{}250000000"])
def test_databento_orders(feed, price):
    events = [
        *("R N - 0 0", "A B 9 50 1", "A A 10 40 2", "A A 11 5 3", "C B 9 20 1"),
        *("T B 10 15 0", "F A 10 15 2", "C A 10 15 2"),
        *("T B 10 5 0", "F B 10 5 9", "F A 10 5 2", "M A 10 20 2"),
        *("M A 12 20 2", "C B 9 30 1", "R N - 0 0"),
    ]
    lines = [
        f"2031-03-04T14:30:{n:02}.000000001Z,1,160,7,{action},{side},{price.format(at) * (at != '-')},{size},{order},Q"
        for n, (action, side, at, size, order) in enumerate(map(str.split, events))
    ]
    assert feed("ts_recv,ts_event,rtype,instrument_id,action,side,price,size,order_id,symbol", *lines) == [
        *("bid 50 at 9.25", "ask 40 at 10.25", "ask 5 at 11.25", "reduce 1 by 20"),
        *("ioc bid 15 at 10.25", "ioc bid 5 at 10.25", "amend 2 to 20 at 12.25", "cancel 1", "cancel 2", "cancel 3"),
    ]


def test_coinbase_messages(feed):
    limit, sell = {"order_id": "p", "side": "sell", "price": "30"}, {"side": "sell", "price": "30", "size": "1"}
    messages = [
        {"type": "subscriptions", "channels": [{"name": "full"}]},
        {"type": "received", **limit, "size": "9", "order_type": "limit"},
        {"type": "open", **limit, "remaining_size": "9"},
        {"type": "received", "order_id": "q", "side": "buy", "price": "31", "size": "1"},
        {"type": "match", **sell, "maker_order_id": "p", "taker_order_id": "q"},
        {"type": "done", "order_id": "q", "side": "buy", "price": "31", "reason": "filled"},
        {"type": "received", "order_id": "r", "side": "buy", "funds": "30", "order_type": "market"},
        {"type": "match", **sell, "maker_order_id": "p", "taker_order_id": "r"},
        {"type": "change", **limit, "new_size": "4", "old_size": "7"},
        {"type": "done", **limit, "reason": "canceled"},
    ]
    played = ["ask 9 at 30", "bid 1 at 31", "ioc bid 1 at 30", "amend p to 4", "cancel p"]
    assert feed(*map(json.dumps, messages)) == played
    assert "row 11: type 'recieved' is not one" in feed.refused(*map(json.dumps, [*messages, {"type": "recieved"}]))


@pytest.mark.parametrize(
    "lines",
    [
        ["time,side,level,price,size", "1,b,1,9,5", "1,a,1,10,6", "2,b,1,10,7", "2,a,1,11,8", "2,b,2,9,4"],
        [
            "timestamp,is_snapshot,side,price,amount",
            *("1,true,bid,9,5", "1,true,ask,10.0,6", "2,false,bid,10,7", "2,false,ask,11,8"),
            *("2,false,bid,9,4", "2,false,ask,10,0", "3,false,ask,77,0"),
        ],
        [
            "timestamp,last_update_id,side,update_type,price,qty",
            *("1,1,b,snap,9,5", "1,1,a,snap,10,6", "1,2,b,set,10,7", "1,2,a,set,10,0", "1,2,a,set,11,8"),
            "1,2,b,set,9,4",
        ],
        *(
            [
                "timestamp," + ",".join(form.format(side, rank, part) for side, rank in levels for part in parts),
                "1,9,5,10,6,,",
                "2,10,7,11,8,9,4",
            ]
            for levels in [(("bid", 0), ("ask", 0), ("bid", 1))]
            for form, parts in [
                ("{}s[{}].{}", ("price", "amount")),
                ("{0}_{2}_0{1}", ("px", "sz")),
                ("{0}{2}{1}", ("Price", "Volume")),
                ("{0}{1}{2}", ("", "_qty")),
            ]
        ),
    ],
)
def test_depth_that_moves_does_not_trade_with_itself(feed, lines):
    moved = ["cancel ask at 10", "bid 7 at 10", "ask 8 at 11", "amend bid at 9 to 4"]
    assert feed(*lines) == ["bid 5 at 9", "ask 6 at 10", *moved]
    assert "is read as depth, in " in feed.notes


def test_one_bid_and_one_ask_to_a_row_are_a_ladder_or_the_top_of_the_book(feed):
    header = "bid_price,bid_qty,ask_price,ask_qty"
    assert feed(header, "9,1,10,2", "8,3,11,4") == ["bid 1 at 9", "ask 2 at 10", "bid 3 at 8", "ask 4 at 11"]
    assert feed(header, "9,1,10,2", "9,1,11,4")[2:] == ["cancel ask at 10", "ask 4 at 11"]


def test_half_a_level_does_not_pass_in_silence(feed):
    assert feed("ask_qty,ask_price,bid_qty,bid_price,bid_price_2", "2,10,1,9,8") == ["bid 1 at 9", "ask 2 at 10"]
    assert "the column 'bid_price_2' is not read" in feed.notes
    assert "line 2: a level has an amount and no price" in feed.refused("bid,bid_qty,ask,ask_qty", "9,1,,2")


def test_orders_with_quotes_or_levels_beside_them_are_orders(feed):
    assert feed("side,size,price,bid,bid_size,ask,ask_size", "b,1,2,3,4,5,6") == ["bid 1 at 2"]
    assert feed("trader,side,amount,price,level", "u,b,1,2,gold", "u,b,1,2,gold") == ["bid 1 at 2"] * 2


@pytest.mark.parametrize(
    "document",
    [
        {"lastUpdateId": 1, "bids": [["9.0", "5"]], "asks": [["10", "6"]]},
        {"error": [], "result": {"PAIR": {"asks": [["10", "6", 17]], "bids": [["9", "2", 17], ["9", "3", 18]]}}},
        {"bids": [{"price": 9, "size": 5}], "asks": [{"price": 10, "size": 6}]},
    ],
)
def test_a_book_as_an_exchange_answers_it(feed, document):
    assert feed(json.dumps(document)) == ["bid 5 at 9", "ask 6 at 10"]
