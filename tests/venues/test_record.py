"""Every venue's closed rounds and everyone's trades, against what was sent and paid."""

from collections import Counter
from decimal import Decimal

import pytest

import clearbook
from clearbook.chain.network import node_of
from support.hosted import HostedNode
from support.keeper import Scene
from support.pair_view import HOUR, VENUES
from support.release import deploying_version_1


def time_of(net, block):
    return int(node_of(net).rpc.request("eth_getBlockByNumber", hex(block), False)["timestamp"], 16)


def transactions_of(closed):
    return closed if isinstance(closed, list) else closed.transactions


@pytest.mark.parametrize("name", ["call", "lissy", "batch", "rollup"])
def test_a_round_is_what_its_close_did(net, base_token, alice, bob, name):
    with deploying_version_1():
        venue = VENUES[name](net, base_token)
    market = venue.market
    assert (market.last_round(), list(market.rounds())) == (None, [])
    venue.ask(3, 2, alice)
    venue.bid(3, 2, bob)
    sent = transactions_of(venue.close())

    *_, row = market.rounds()
    assert row == market.last_round()
    assert (row.orders, row.void, row.close_gas) == (2, False, sum(each.gas_used for each in sent))
    assert (row.transaction, row.block, row.time) == (sent[-1].hash, sent[-1].block, time_of(net, row.block))
    assert abs(row.volume - 3) <= 3 * venue.slack
    assert row.price is None if name == "lissy" else abs(row.price - 2) <= 2 * venue.slack
    assert list(market.rounds(after=row.round)) == []

    trades = list(market.trades())
    assert {each.owner for each in trades} == {alice.address, bob.address}
    assert {(each.transaction, each.block, each.time) for each in trades} == {(row.transaction, row.block, row.time)}
    assert list(market.trades(after=trades[0].cursor)) == trades[1:]
    (sale,) = market.trades(owner=alice)
    assert (sale.sold if venue.slack else sale.amount) == row.volume


def test_a_book_has_trades_and_no_rounds(net, base_token, alice, bob):
    venue = VENUES["book"](net, base_token)
    venue.ask(3, 2, alice)
    sent = venue.bid(1, 2, bob).transaction
    assert [(each.transaction, each.time) for each in venue.market.trades()] == [
        (sent.hash, time_of(net, sent.block))
    ] * 2
    assert venue.market.last_round() is None
    with pytest.raises(clearbook.InputError, match="`trades`"):
        venue.market.rounds()


@pytest.fixture
def play(net, call_market, alice):
    def round_of(*orders):
        placed = call_market.update(place=[("ask", 1, 999), *orders], sender=alice)
        call_market.cancel(placed[0], sender=alice)
        net.skip(HOUR)
        return call_market.close(sender=alice)

    return round_of


def test_rounds_are_paged_followed_and_framed(call_market, play):
    stream = call_market.rounds(after=1, follow=True, poll_seconds=0)
    closes = [play(("bid", 2, 10), ("ask", 2, 10)), play(("bid", 1, 10))]
    assert next(stream).round == 2
    closes.append(play(("bid", "0.5", 30), ("ask", 1, 30)))
    assert next(stream).round == 3
    assert [row.round for row in call_market.rounds(after=1, limit=1)] == [2]

    frame = call_market.rounds().to_frame()
    assert frame[["round", "price", "volume", "orders"]].to_numpy().tolist() == [
        [1, 10, 2, 2],
        [2, None, 0, 1],
        [3, 30, Decimal("0.5"), 2],
    ]
    assert frame["close_gas"].tolist() == [each.gas_used for each in closes]
    assert frame["time"].iloc[-1].timestamp() == call_market.last_round().time
    assert call_market.trades().to_frame().groupby("side")["amount"].sum().tolist() == [Decimal("2.5")] * 2
    assert list(call_market.rounds(after=3).to_frame()) == list(frame)
    with pytest.raises(clearbook.InputError, match="never end"):
        stream.to_frame()


@pytest.mark.parametrize("options", [{"after": -1}, {"after": "1"}, {"limit": 1.5}, {"limit": 2**63}])
def test_bad_options_are_refused_at_the_call(call_market, options):
    with pytest.raises(clearbook.InputError, match="whole number"):
        call_market.rounds(**options)


def test_a_close_is_read_once_and_forgotten_in_a_reorg(net, call_market, play):
    play(("bid", 1, 10), ("ask", 1, 10))
    fork = net.snapshot()
    play(("bid", 1, 20), ("ask", 1, 20))
    with HostedNode(net.url) as hosted:

        def read():
            hosted.reset_counts()
            rows = list(clearbook.CallMarket.at(clearbook.connect(hosted.url), call_market.address).rounds())
            return rows, hosted.calls["eth_getTransactionReceipt"]

        rows, receipts = read()
        assert (receipts, read()) == (2, (rows, 0))
    net.revert(fork)
    play(("bid", 1, 30), ("ask", 1, 30))
    assert [row.price for row in call_market.rounds()] == [10, 30]


def test_odd_lots_are_fills_of_their_claims(net):
    seller, *buyers = net.accounts[:4]
    market = clearbook.CallMarket.deploy(net, base=net.token("X", decimals=0), quote="ETH", round_seconds=HOUR)
    stream, streamed = market.fills(follow=True, poll_seconds=0), []
    bids = [market.bid(amount, 5, sender=buyer) for amount, buyer in zip((1, 1, 5), buyers, strict=True)]
    market.ask(4, 5, sender=seller)
    net.skip(HOUR)
    market.close(sender=seller)
    streamed += [next(stream), next(stream)]
    assert [fill.amount for fill in streamed] == [2, 4]

    # The claims fall among the next round's orders, whose fills come after theirs.
    market.update(place=[("bid", 1, 5), ("ask", 1, 5)], sender=seller)
    claims = [market.claim([bid], sender=seller).transactions[0].hash for bid in bids]
    net.skip(HOUR)
    market.close(sender=seller)
    fills, bought = list(market.fills()), Counter()
    for fill in fills:
        bought[fill.owner] += fill.amount
    assert [bought[each.address] for each in buyers] == [market.balance(each).base.free for each in buyers] == [0, 1, 3]
    assert [(fill.round, fill.transaction) for fill in fills[2:4]] == [(1, claims[1]), (1, claims[2])]
    assert [*streamed, *(next(stream) for _ in fills[2:])] == fills
    for position, fill in enumerate(fills, 1):
        assert list(market.fills(after=fill.cursor)) == fills[position:]


def test_batches_are_listed_by_number_with_every_tokens_price(net, base_token, quote_token, alice, bob):
    tokens = [base_token, net.token("IDLE"), quote_token]
    exchange = clearbook.BatchExchange.deploy(net, tokens=tokens, batch_seconds=HOUR, proof_seconds=2 * HOUR)
    for _ in range(2):
        exchange.place(base_token, quote_token, max_sell=1, min_price=1990, sender=alice)
        exchange.place(quote_token, base_token, max_sell=2000, min_price="0.00049", sender=bob)
        net.skip(HOUR)
    closed = exchange.close(2, sender=bob)
    net.skip(HOUR)
    voided = exchange.close(1, sender=bob)

    void, cleared = exchange.rounds()
    assert (void.round, void.void, void.orders, void.volume, void.close_gas) == (1, True, 2, 0, voided.gas_used)
    assert (cleared.prices, cleared.volumes, cleared.reference) == (closed.prices, closed.volumes, "USDC")
    assert (cleared.price, cleared.volume) == (closed.prices["WETH"], closed.volumes["WETH"])
    row = exchange.rounds(after=1).to_frame().iloc[0]
    assert (row["prices.WETH"], row["prices.IDLE"], row["volumes.IDLE"]) == (cleared.price, None, 0)


def test_a_proof_in_several_transactions_counts_them_all(net, monkeypatch):
    monkeypatch.setattr("clearbook.venues.batch.settlement.MOST_CHUNKS", 1)
    exchange = clearbook.BatchExchange.at(net, Scene(net, 257).address)
    closed = exchange.close(sender=net.accounts[5])
    assert len(closed.transactions) == 2
    assert exchange.last_round().close_gas == closed.gas_used


def test_steps_that_leave_no_log_count(net, base_token, alice, monkeypatch):
    monkeypatch.setattr("clearbook.venues.lissy.backend._ORDERS_PER_STEP", 1)
    market = clearbook.LissyMarket.deploy(net, base=base_token, round_seconds=HOUR, variant="amortised")
    closes = []
    for _ in range(2):
        market.update(place=[("bid", 1, 1), ("bid", 1, 1), ("bid", 1, 2), ("ask", 1, 2)], sender=alice)
        net.skip(HOUR)
        closes.append(market.close(sender=alice))
    assert len(closes[0].transactions) > 2
    assert [(row.volume, row.close_gas) for row in market.rounds()] == [(1, each.gas_used) for each in closes]
