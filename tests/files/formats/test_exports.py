"""Tables of one pair, as people and exchanges write them."""

import json
import re
from pathlib import Path

import pytest

import clearbook
from clearbook.files import vocabulary
from clearbook.files.batch import read_batch
from clearbook.files.reader import as_rows, standing_orders

OURS = "trader,side,amount,price,id,type"
BITSTAMP = "id,timestamp,exchange.timestamp,price,volume,action,direction"
CROSS = ["bid 7 at 21", "ask 4 at 20"]


@pytest.mark.parametrize(
    "lines",
    [
        ["User ID,Side,Qty,Limit Price", "u1,B,7,21", "u2,S,4,20"],
        ["direction;px;size", "1;21;7", "-1;20;4"],
        ["txid,pair,type,ordertype,price,vol", "x,XBTUSD,buy,limit,21,7", "y,XBTUSD,sell,limit,20,4"],
        ["orderId,side,origQty,price,type,timeInForce", "1,BUY,7,21,LIMIT,GTC", "2,SELL,4,20,LIMIT,GTC"],
        ["trader,side,amount,price,volume", "u,bids,7,21,147", "v,offer,4,20,80"],
        ['"","side","price","size"', '"1","b",21,7', '"2","a",20,4'],
        [json.dumps([{"side": "buy", "size": 7, "price": 21}, {"side": "sell", "size": "4", "price": 20.0}])],
        ['{"side": "buy", "size": 7, "price": 21}', '{"side": "sell", "size": 4, "price": 20}'],
    ],
)
def test_the_usual_names(feed, lines):
    assert feed(*lines) == CROSS


def test_names_that_were_assumed_are_noted_and_ours_are_not(feed):
    rows = feed.rows("side,qty,price,id,status", "b,7,21,x,open", "a,4,20,,open")
    assert [row.trader for row in rows] == ["order x", "row 2"]
    assert all(part in feed.notes for part in ("qty as amount", "a trader of its own", "not read: status"))
    feed(OURS, "u,bid,7,21,x,")
    assert feed.notes == ""


def test_a_note_is_a_warning_at_the_callers_line():
    with pytest.warns(clearbook.ClearbookWarning, match="a trader of its own") as caught:
        outcome = clearbook.preview([{"side": side, "n": 3, "price": 2} for side in "ba"], columns={"amount": "n"})
    assert (outcome.volume, caught[0].filename) == (3, __file__)


@pytest.mark.parametrize(
    ("lines", "advice"),
    [
        (["who,way,lots,cost", "u,buy,7,21", "v,sell,4,20"], "side=way,amount=lots,price=cost"),
        (
            ["n,Bid Price,side,order_volume", "1,21,b,7", "2,20,a,4"],
            "'amount=order_volume,price=bid price'",
        ),
        (["x1,buy,7,21", "x2,sell,4,20"], "side=2,amount=3,price=4"),
    ],
)
def test_an_unknown_format_shows_what_it_has_and_the_columns_that_fit(feed, lines, advice):
    message = feed.refused(*lines)
    assert message.endswith(f"--columns {advice}")
    assert all(cell.casefold() in message for cell in lines[0].split(","))
    assert feed(*lines, columns=advice.strip("'")) == CROSS


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (None, "both size and volume could be the amount; say which, like --columns amount=size"),
        ("amount=lots", "--columns names 'lots', but the columns are side, size, volume, price"),
        ("amount=size,colour=volume", "--columns sets 'colour', which is not one of side, amount, price"),
        ("amount=size,price=size", "one column of the file for two of ours"),
    ],
)
def test_columns_in_doubt(feed, columns, message):
    assert message in feed.refused("side,size,volume,price", "bid,7,147,21", columns=columns)


def test_a_choice_goes_before_our_own_name_and_a_blank_one_hides_a_column(feed):
    lines = ["trader,side,amount,price,lots,type", "u,bid,147,21,7,spot"]
    assert feed(*lines, columns="amount=lots,type=") == CROSS[:1]


@pytest.mark.parametrize("side", ["0", "2", "long"])
def test_a_side_that_exchanges_disagree_on_is_refused(feed, side):
    assert f"side '{side}' is not known" in feed.refused("side,size,price", "1,1,1", f"{side},1,1")


def test_an_action_a_type_and_a_time_in_force(feed):
    assert feed(
        "order_id,side,type,time_in_force,quantity,price,action",
        "1,BUY,LIMIT,GTC,7,21,NEW",
        "2,SELL,LIMIT,IOC,1,20,NEW",
        "3,SELL,MARKET,IOC,2,0,NEW",
        "1,BUY,LIMIT,GTC,6,22,MODIFY",
        "1,BUY,LIMIT,GTC,1,22,TRADE",
        "1,BUY,LIMIT,GTC,6,22,CANCEL",
    ) == ["bid 7 at 21", "ioc ask 1 at 20", "market ask 2 at 20", "amend 1 to 6 at 22", "cancel 1"]
    assert "Reports of trades are passed over" in feed.notes
    assert "action 'x' is not known" in feed.refused("id,side,size,price,action", "1,b,1,1,x")


def test_extra_columns_of_our_own_format_do_not_get_a_file_refused(feed):
    lines = ["trader,side,amount,price,order_id,event,time", "u,bid,7,21,1,launch,soon", "v,ask,4,20,1,,later"]
    assert feed(*lines) == CROSS
    assert all(part in feed.notes for part in ("in the column event", "used again", "The times are not read"))


def test_a_feed_that_starts_in_mid_stream(feed):
    assert feed(
        BITSTAMP,
        "5,1700000000001,1600000000000,20.5,9,changed,bid",
        "6,1700000000002,1700000000000,21,7,created,bid",
        "7,1700000000003,1700000000000,0,4,created,ask",
        "7,1700000000004,1700000000000,0,1,changed,ask",
        "7,1700000000005,1700000000000,0,0,deleted,ask",
        "8,1700000000006,1700000000000,22,2,deleted,ask",
        "8,1700000000007,1700000000000,22,2,created,ask",
        "9,1700000000008,1700000000000,22,0,created,ask",
    ) == ["bid 7 at 21", "ask 4 at 0", "amend 7 to 1", "cancel 7", "ask 2 at 22", "cancel 8"]
    for part in ("mid-stream: 2 rows (first at feed.csv, line 2)", "probably filled", "at zero sells", "for nothing"):
        assert part in feed.notes


def test_stray_cancels_are_counted(feed):
    rows = feed(OURS, ",,,,gone,cancel", "u,bid,1,1,x,", ",,,,x,cancel", ",,,,x,cancel", ",,2,,x,reduce")
    assert rows == ["bid 1 at 1", "cancel x"]
    assert "mid-stream: 3 rows" in feed.notes


@pytest.mark.parametrize(("amount", "is_noted"), [("3", True), ("6", False), ("9", False), ("", False), ("-", False)])
def test_a_cancel_for_part_of_an_order_cancels_all_and_names_reduce(feed, amount, is_noted):
    assert feed(OURS, "u,bid,9,1,x,", ",,3,,x,reduce", f"u,bid,{amount},1,x,cancel")[-1] == "cancel x"
    assert ("use the type reduce" in feed.notes) == is_noted


def test_what_stands_after_reduces_and_amends(feed):
    rows = feed.rows(
        OURS,
        *(f"{name},bid,9,20,{name}," for name in "abcdef"),
        *(",,2,,a,reduce", ",,9,,b,reduce", ",,10,,c,amend", ",,,21,d,amend", ",,8,20,e,amend", ",,0,,f,amend"),
    )
    standing = [(each.number, each.trader, each.amount, each.price) for each in standing_orders(as_rows(rows))]
    assert standing == [(1, "a", 7, 20), (5, "e", 8, 20), (9, "c", 10, 20), (10, "d", 9, 21)]
    assert (read_batch(rows, decimals={"BASE": 0}).max_buy == [7, 8, 10, 9]).all()
    with pytest.raises(clearbook.OrderFileError, match="the order that this row changes is not among"):
        as_rows(rows[1:])


def test_an_ask_at_zero_sells_first_at_the_others_price(feed):
    rows = feed.rows(OURS, "u,bid,6,15", "v,ask,5,11", "w,ask,2,0")
    with pytest.warns(clearbook.ClearbookWarning):
        outcome = clearbook.preview(feed.path)
    assert (outcome.price, [each.filled for each in outcome.orders]) == (11, [6, 4, 2])
    assert read_batch(rows).limit_numerator[2] == 0


def test_several_symbols(feed):
    lines = ["ticker,side,size,price,id,type", "X,b,7,21,1,", "Y,a,bad,900,1,", "X,a,4,,2,market", ",,,,1,cancel"]
    assert "holds 2 instruments: 'X' (2 rows), 'Y' (1 row); choose one with --symbol" in feed.refused(*lines)
    assert feed(*lines, symbol="X") == ["bid 7 at 21", "market ask 4 at 21", "cancel 1"]
    assert "no row of feed.csv has the symbol 'x'; it has 'X'" in feed.refused(*lines, symbol="x")
    assert "--symbol needs a column of symbols" in feed.refused(OURS, symbol="X")


def test_both_spellings_of_an_accent_are_one_symbol(feed):
    assert feed("symbol,side,size,price", "\u00c9,b,7,21", "E\u0301,a,4,20", symbol="E\u0301") == CROSS


def test_several_venues_are_noted(feed):
    assert feed("exchange,side,size,price", "p,b,7,21", "q,a,4,20") == CROSS
    assert "come from 2 venues" in feed.notes


def test_the_manual_lists_every_name_and_word():
    manual = (Path(__file__).parents[3] / "docs/reference/exchange-files.md").read_text()
    listed = {re.sub(r"[\W_]", "", word).casefold() for word in re.findall(r"`([^`\n]+)`", manual)}
    names = {name for names in vocabulary.ALIASES.values() for name in names}
    assert {*names, *vocabulary.UNREAD, *vocabulary.SIDES, *vocabulary.ACTIONS} - listed == set()
