"""Saved streams of exchanges, simulators' logs, and tables that only look like orders."""

import json

import pytest

import clearbook

EVENTS = "id,timestamp,price,volume,action,direction"
MOVE = ["bid 3 at 20", "bid 1 at 19", "ask 2 at 22", "amend bid at 20 to 5"]
BIDS, ASKS, CHANGE = [["20", "3"], ["19", "1"]], [["22", "2"]], [["20", "5"]]


def lines(*messages):
    return map(json.dumps, messages)


def objects(levels):
    return [{"price": price, "qty": amount} for price, amount in levels]


@pytest.mark.parametrize(
    "messages",
    [
        [{"e": "depthUpdate", "E": 1, "b": BIDS, "a": ASKS}, {"e": "depthUpdate", "E": 2, "b": CHANGE, "a": []}],
        [
            {"type": "snapshot", "ts": 1, "data": {"s": "X", "b": BIDS, "a": ASKS}},
            {"type": "delta", "ts": 2, "data": {"s": "X", "b": CHANGE, "a": []}},
        ],
        [
            {"type": "snapshot", "data": [{"bids": objects(BIDS), "asks": objects(ASKS), "timestamp": 1}]},
            {"channel": "heartbeat"},
            {"type": "update", "data": [{"bids": objects(CHANGE), "asks": [], "timestamp": 2}]},
        ],
        [
            {"type": "snapshot", "time": 1, "bids": BIDS, "asks": ASKS},
            {"type": "l2update", "time": 2, "changes": [["buy", "20", "5"]]},
        ],
        [{"ts": 1, "bids": BIDS, "asks": ASKS}, {"ts": 2, "bids": [*CHANGE, BIDS[1]], "asks": ASKS}],
        [{"ts": 1, "bids": BIDS, "asks": ASKS}, {"ts": 2, "bids": CHANGE, "asks": [["30", "0.000"]]}],
    ],
    ids=["binance", "bybit", "kraken", "coinbase", "snapshots", "updates that do not say so"],
)
def test_a_stream_of_depth(feed, messages):
    assert feed(*lines(*messages)) == MOVE
    assert ("no depth are passed over: 1 message" in feed.notes) == (len(messages) == 3)
    assert [row.time for row in feed.rows(*lines(*messages))] == [1, 1, 1, 2]


def test_levels_with_times_of_their_own_are_one_snapshot(feed):
    bids = [{"price": "20", "amount": "3", "timestamp": "1"}, {"price": "19", "amount": "1", "timestamp": "2"}]
    assert feed(json.dumps({"bids": bids, "asks": []})) == MOVE[:2]


def test_an_order_may_carry_data_and_a_book(feed):
    order = {"Side": "buy", "size": 3, "px": 20}
    assert feed(*lines({**order, "data": {}}, {**order, "data": {"px": 9}, "bids": BIDS})) == MOVE[:1] * 2


def test_bitstamps_own_messages(feed):
    def message(event, order, side):
        data = {"id": order, "order_type": side, "datetime": "1", "microtimestamp": "1700000000250000"}
        return {"event": f"order_{event}", "data": {**data, "amount": 2, "price": 20 + side}}

    hello = {"event": "bts:subscription_succeeded", "data": {}}
    stream = list(lines(hello, message("created", 7, 0), message("created", 8, 1), message("deleted", 7, 0)))
    assert feed(*stream) == ["bid 2 at 20", "ask 2 at 21", "cancel 7"]
    assert feed.rows(*stream)[0].time == 1700000000.25


def test_fills_in_a_feed_do_not_take_the_orders_from_an_auction(feed):
    events = ["1,0,21,7,created,bid", "2,1,20,4,created,ask", "1,1,21,3,changed,bid", "2,1,20,0,deleted,ask"]
    assert feed(EVENTS, *events, "1,30,21,3,deleted,bid") == ["bid 7 at 21", "ask 4 at 20", "cancel 1"]
    assert "that is a trade" in feed.notes
    assert "probably filled" not in feed.notes
    with pytest.warns(clearbook.ClearbookWarning):
        result = clearbook.compare(feed.path, round_seconds=[12], chain=False)
    assert [row.volume for row in result.rows] == [4, 4]


@pytest.mark.parametrize(("price", "left", "time"), [(22, 3, 1), (20, 2, 1), (20, 3, 7)])
def test_orders_that_do_not_cross_or_shrink_alike_or_together_have_not_traded(feed, price, left, time):
    placed = ["1,0,21,7,created,bid", f"2,1,{price},4,created,ask"]
    rows = feed(EVENTS, *placed, f"1,1,21,{left},changed,bid", f"2,{time},{price},0,deleted,ask")
    assert rows[2:] == [f"amend 1 to {left} at 21", "cancel 2"]
    assert "probably filled" in feed.notes


def test_simulators_logs(feed):
    events = ["ORDER_SUBMITTED,True,7,1,21", "ORDER_ACCEPTED,True,7,1,21", "ORDER_SUBMITTED,False,4,2,20"]
    rows = feed("EventType,is_buy_order,quantity,order_id,limit_price", *events, "ORDER_CANCELLED,True,7,1,21")
    assert rows == ["bid 7 at 21", "ask 4 at 20", "cancel 1"]
    rows = feed("side,type,qty,price", "Side.BUY,OrderType.LIMIT,7,21", "Side.SELL,OrderType.MARKET,4,nan")
    assert rows == ["bid 7 at 21", "market ask 4 at 21"]
    assert "price 'nan' is not a number" in feed.refused("side,type,qty,price", "buy,limit,7,nan")


@pytest.mark.parametrize(
    ("table", "note"),
    [
        ("trade_id,side,size,price 1,buy,1,20", "a list of trades"),
        ("exchange,symbol,timestamp,local_timestamp,id,side,price,amount x,X,1,1,1,buy,20,1", "a list of trades"),
        ("time,side,size,price 1,b,1,20 1,a,1,21 2,b,1,21 2,a,1,22", "snapshots of a book"),
        ("id,side,size,price,status 1,b,1,20,NEW 1,b,1,20,CANCELED", "--columns action=status"),
        ("time,side,size,price 34200000,b,1,20", "read as seconds, though 34,200,000"),
    ],
)
def test_what_may_be_misread_is_noted(feed, table, note):
    feed(*table.split(), by_time=True)
    assert note in feed.notes


def test_plain_orders_get_no_such_note(feed):
    feed("time,side,amount,price", "34200,b,1,20", "34200,a,1,21", "34201,b,1,21", by_time=True)
    assert feed.notes == "No column of feed.csv names a trader, so each order has a trader of its own."


def test_a_date_and_time_of_digits_only(feed):
    rows = feed.rows("time,side,size,price", "20260105093059,b,1,20", "20260105093100.5,a,1,20", by_time=True)
    assert [row.time for row in rows] == [1767605459, 1767605460.5]
