"""The batch exchange's client, as a trader uses it."""

from collections import Counter
from contextlib import nullcontext
from dataclasses import replace
from decimal import Decimal, localcontext

import pandas
import pytest

import clearbook
from clearbook import BatchExchange, BatchPhase, OrderStatus
from clearbook.chain.network import node_of
from clearbook.venues.batch.settlement import Settlement
from clearbook.venues.client import backend_of
from support.release import deploying_version_1

HOUR = 3600


@pytest.fixture
def exchange(batch_exchange):
    return batch_exchange


def cross(exchange, alice, bob):
    return [
        exchange.place("WETH", "USDC", max_sell=2, min_price=1990, sender=alice),
        exchange.place("USDC", "WETH", max_sell=4000, min_price="0.00049", sender=bob),
    ]


def clear(net, exchange):
    net.skip(HOUR)
    return exchange.close(sender=net.accounts[9])


def assert_history_sums(exchange, owner):
    with localcontext(prec=100):
        total = Counter()
        for row in exchange.history(owner):
            total.update(row.changes)
        assert +total == +Counter(
            {name: b.free + b.locked + b.claimable for name, b in exchange.balance(owner).items()}
        )


def test_a_ring_clears_and_only_rounding_stays(net, base_token, quote_token):
    *traders, prover, second = net.accounts[:5]
    tokens = [base_token, net.token("DAI"), quote_token]
    BatchExchange.deploy(net, tokens=tokens, batch_seconds=HOUR, fee="0.001", name="ring")
    exchange = BatchExchange.at(net, "ring")
    ring = ("WETH", "USDC", 2, 1990), ("USDC", "DAI", 4000, "0.99"), ("DAI", "WETH", 4000, "0.00049")
    orders = [
        exchange.place(sell, buy, max_sell=amount, min_price=limit, sender=trader)
        for (sell, buy, amount, limit), trader in zip(ring, traders, strict=True)
    ]
    assert exchange.balance(traders[0])["WETH"].locked == 2
    net.skip(HOUR)
    assert exchange.status().waiting == {1: BatchPhase.PROVING}

    result = exchange.close(sender=[prover, second])
    assert (result.phase, result.reference, result.left_out) == (BatchPhase.CLEARED, "USDC", 0)
    assert {name: round(price) for name, price in result.prices.items()} == {"WETH": 2000, "DAI": 1, "USDC": 1}
    assert result.volumes == {order.sell: order.sold for order in orders}
    assert exchange.balance(prover)["ETH"].free == Decimal("0.003")
    assert exchange.balance(traders[0])["USDC"].claimable == orders[0].bought > 3999
    assert exchange.claim([orders[1]], sender=prover).claimed == 1
    assert [order.status for order in orders] == [OrderStatus.CLAIMABLE, OrderStatus.CLAIMED, OrderStatus.CLAIMABLE]
    for account in (*traders, prover):
        assert_history_sums(exchange, account)
        exchange.withdraw(sender=account)
    assert quote_token.balance_of(traders[0]) == 1_000_000 + orders[0].bought
    assert all(token.balance_of(exchange.address) <= Decimal("0.000001") for token in tokens)
    assert net.ether.balance_of(exchange.address) == 0
    kinds = [row.kind for row in exchange.history(traders[1])]
    assert kinds[:5] == ["approve", "deposit", "deposit", "order", "fill"]


def test_ether_can_be_traded_and_pay_the_fee(net, quote_token, alice):
    exchange = BatchExchange.deploy(net, tokens=["ETH", quote_token], fee="0.01", minimums={quote_token: 10})
    exchange.cancel(exchange.place("ETH", "USDC", max_sell=1, min_price=2000, sender=alice), sender=alice)
    assert (exchange.balance(alice)["ETH"].free, exchange.minimums["USDC"]) == (1, 10)
    assert_history_sums(exchange, alice)


def test_the_six_order_types(net, exchange, alice):
    def terms(**bounds):
        order = exchange.place("WETH", "USDC", sender=alice, **bounds)
        return order.max_sell, order.max_buy, order.min_price

    for limit in ({"min_price": 2000}, {"price": 2500, "slippage": "0.2"}):
        assert terms(max_sell=1, **limit) == (1, None, 2000)
        assert terms(max_buy=500, **limit) == (Decimal("0.25"), 500, 2000)
        assert terms(max_sell=1, max_buy=500, **limit) == (1, 500, 2000)
    assert terms(max_sell=1, min_price="1990.01")[2] == Decimal("1990.1")


def test_a_market_order_starts_from_the_last_price_at_which_its_tokens_traded(net, exchange, alice, bob):
    cross(exchange, alice, bob)
    price = clear(net, exchange).prices["WETH"]
    order = exchange.place("WETH", "USDC", max_sell=1, slippage="0.01", sender=alice)
    assert abs(order.min_price - price * Decimal("0.99")) < Decimal("0.2")
    with pytest.raises(clearbook.InputError, match="no recent batch traded WETH for DAI"):
        exchange.place("WETH", "DAI", max_sell=1, slippage="0.01", sender=alice)


def test_an_order_is_funded_by_old_fills_before_the_wallet(net, exchange, quote_token, alice, bob):
    old, _ = cross(exchange, alice, bob)
    clear(net, exchange)
    exchange.place("DAI", "WETH", max_sell=1, min_price=1, sender=alice)
    assert old.status is OrderStatus.CLAIMABLE
    exchange.place("USDC", "WETH", max_sell=5000, min_price=1, sender=alice)
    assert old.status is OrderStatus.CLAIMED
    assert quote_token.balance_of(alice) == 1_000_000 - 5000 + old.bought


def test_bad_orders_send_nothing(net, exchange, alice):
    head = node_of(net).head()
    for changes, error, words in [
        ({"buy": "WETH"}, clearbook.InputError, "for itself"),
        ({"buy": "ETH"}, clearbook.InputError, "does not list 'ETH'; use one of WETH, DAI, USDC$"),
        ({"max_sell": None}, clearbook.InputError, "no bound"),
        ({"max_buy": 0}, clearbook.InputError, "greater than zero"),
        ({"min_price": None}, clearbook.InputError, "give a min_price, or a slippage"),
        ({"min_price": None, "slippage": 5}, clearbook.InputError, "like 1% or 0.01"),
        ({"slippage": "0.01"}, clearbook.InputError, "one or the other"),
        ({"max_sell": "0.00001"}, clearbook.OrderTooSmall, "minimum of 0.131072 USDC"),
        ({"max_sell": 2_000_000}, clearbook.InsufficientFunds, "wallet holds 1000000 WETH"),
    ]:
        with pytest.raises(error, match=words):
            exchange.place(**{"sell": "WETH", "buy": "USDC", "max_sell": 1, "min_price": 2000} | changes, sender=alice)
    assert node_of(net).head() == head


def test_cancelling(net, exchange, alice, bob):
    first, theirs = cross(exchange, alice, bob)
    with pytest.raises(clearbook.NotOrderOwner, match="order 1-2"):
        exchange.cancel(theirs, sender=alice)
    exchange.cancel("1-2", sender=bob)
    with pytest.raises(clearbook.OrderNotOpen):
        exchange.cancel(theirs.id, sender=bob)
    net.skip(HOUR)
    with pytest.raises(clearbook.RoundEnded, match="batch 1 is past its deadline"):
        exchange.cancel(first, sender=alice)
    later, _ = cross(exchange, alice, bob)
    assert exchange.orders(owner=alice) == [first, later]
    exchange.cancel_all(sender=alice)
    assert exchange.orders(owner=alice) == [exchange.order("1-1")] == [first]
    assert theirs.status is later.status is OrderStatus.CANCELLED


def test_a_batch_that_nobody_proves_is_refunded(net, exchange, base_token, alice, bob):
    with pytest.raises(clearbook.NothingToClose):
        exchange.close(sender=alice)
    order, _ = cross(exchange, alice, bob)
    for early in (lambda: exchange.close(sender=alice), lambda: exchange.claim([order], sender=alice)):
        with pytest.raises(clearbook.RoundStillOpen):
            early()
    net.skip(HOUR + exchange.proof_seconds)
    result = exchange.close(sender=bob)
    assert (result.phase, result.prices) == (BatchPhase.VOID, {})
    assert exchange.claim(sender=bob, everyone=True).claimed == 2
    exchange.withdraw(sender=alice)
    assert (base_token.balance_of(alice), order.sold) == (1_000_000, 0)


def test_a_file_is_checked_whole(net, exchange, alice, bob, tmp_path):
    path, head = tmp_path / "orders.csv", node_of(net).head()
    path.write_text("trader,sell,buy,max_sell,min_price\na,WETH,USDC,1,2000\na,WBTC,USDC,1,1\nb,USDC,DAI,5,\n")
    with pytest.raises(clearbook.OrderFileError) as caught:
        exchange.submit(path, sender=alice)
    assert [problem[:18] for problem in caught.value.problems] == ["orders.csv, line 3", "orders.csv, line 4"]
    rows = [
        {"trader": "a", "sell": "WETH", "buy": "USDC", "max_sell": "1", "min_price": "1"},
        {"trader": "b", "sell": "USDC", "buy": "WETH", "max_sell": "2e6", "min_price": "1"},
    ]
    with pytest.raises(clearbook.InsufficientFunds):
        exchange.submit(pandas.DataFrame(rows), sender={"a": alice, "b": bob})
    assert node_of(net).head() == head


def test_bids_and_asks_become_orders(exchange, alice, bob):
    rows = [
        {"trader": "a", "side": "bid", "amount": 5, "price": 12},
        {"trader": "b", "side": "ask", "amount": 9, "price": 9, "id": "x"},
        {"trader": "b", "side": "ask", "amount": 5, "price": 10},
        {"type": "cancel", "id": "x"},
    ]
    with pytest.raises(clearbook.InputError, match="give the base and the quote"):
        exchange.submit(rows, sender=alice)
    orders = exchange.submit(rows, sender={"a": alice, "b": bob}, base="WETH", quote="USDC")
    assert [(o.owner, o.sell, o.max_sell, o.max_buy, o.min_price) for o in orders] == [
        (alice.address, "USDC", 60, 5, Decimal("0.083334")),
        (bob.address, "WETH", 5, None, 10),
    ]


def test_fills_resume_from_a_cursor_when_batches_clear_out_of_order(net, base_token, quote_token, alice, bob):
    exchange = BatchExchange.deploy(net, tokens=[base_token, quote_token], batch_seconds=HOUR, proof_seconds=9 * HOUR)
    early = cross(exchange, alice, bob)
    net.skip(HOUR)
    late = cross(exchange, alice, bob)
    net.skip(HOUR)
    feed = exchange.fills(owner=bob, follow=True, poll_seconds=0)
    for batch, orders in ((2, late), (1, early)):
        exchange.close(batch, sender=alice)
        assert next(feed).order_id == orders[1].id
    fills = list(exchange.fills())
    assert [(fill.order_id, fill.sold, fill.bought) for fill in fills] == [
        (o.id, o.sold, o.bought) for o in late + early
    ]
    for n, fill in enumerate(fills, 1):
        assert list(exchange.fills(after=fill.cursor)) == fills[n:]


def test_a_false_solution_is_refused_with_its_rule_and_order(net, exchange, alice, bob):
    first, _ = cross(exchange, alice, bob)
    net.skip(HOUR)
    settlement = Settlement(backend_of(exchange).contract, [alice])
    true = settlement.prove(1)
    (mantissa, exponent, rank), *others = true.valuations
    for changes, rule, order in [
        ({"margins": ()}, 4, first.id),
        ({"margins": true.margins[:1], "most_left_out": 1}, 4, first.id + 1),
        ({"valuations": ((mantissa + mantissa // 1000, exponent, rank), *others)}, 3, None),
        ({"valuations": ((mantissa, exponent - 1, rank), *others)}, 2, first.id),
        ({"valuations": ((mantissa, exponent, rank + 1), *others), "margins": ()}, 4, first.id),
        ({"valuations": others}, None, None),
    ]:
        with pytest.raises(clearbook.SolutionRefused, match=f"rule {rule}" if rule else "malformed") as caught:
            settlement.verify(replace(true, **changes))
        assert (caught.value.rule, caught.value.order) == (rule, order)
        assert ("order 1-" in str(caught.value)) == (order is not None)


def test_every_error_of_the_contract_has_a_sentence(exchange, base_token):
    abi = backend_of(exchange).contract.abi
    samples = {"address": base_token.address, "string": "margins", "bytes32": bytes(32)}
    unexplained = {
        name
        for name, types in abi._errors.values()
        if backend_of(exchange).contract._explainer(name, tuple(samples.get(kind, 1) for kind in types)) is None
    }
    ours = {name for name in unexplained if not name.startswith(("ERC20", "Safe", "Reentran", "Error", "Panic"))}
    skips = {"BadSignature", "MessageExpired", "MessageFailed", "NonceSpent", "WrongRelay"}  # In signed/reasons.py.
    assert ours - skips <= {"InvalidParameter", "WrongEtherAmount", "FailedCall", "AddressEmptyCode", "TooLittleGas"}


def test_a_batch_of_several_chunks_is_closed_and_claimed_by_several_senders(net, exchange, alice, bob):
    rows = [
        {"trader": "a", "sell": "WETH", "buy": "USDC", "max_sell": 1, "min_price": 1900 + n}
        if n % 2
        else {"trader": "b", "sell": "USDC", "buy": "WETH", "max_sell": 2000, "min_price": f"0.000{450 + n // 4}"}
        for n in range(270)
    ]
    orders = exchange.submit(rows, sender={"a": alice, "b": bob})
    net.skip(HOUR)
    result = exchange.close(sender=net.accounts[7:])
    assert result.volumes["WETH"] == sum(fill.sold for fill in exchange.fills(owner=alice)) > 0
    assert exchange.claim(sender=alice).claimed == 135
    assert [order.status for order in orders[-2:]] == [OrderStatus.CLAIMABLE, OrderStatus.CLAIMED]
    assert exchange.claim(sender=net.accounts[7:], everyone=True).claimed == 135
    assert_history_sums(exchange, bob)


@pytest.mark.parametrize(("wait", "left_out"), [(0, 0), (HOUR, 2)])
def test_on_version_1_a_close_beats_an_idle_solution_in_the_window_and_takes_it_after(
    net, base_token, quote_token, wait, left_out
):
    with deploying_version_1():
        exchange = BatchExchange.deploy(net, tokens=[base_token, quote_token], batch_seconds=HOUR)
    assert exchange.version == 1
    alice, bob, rival = net.accounts[:3]
    orders = cross(exchange, alice, bob)
    net.skip(HOUR)
    settlement = Settlement(backend_of(exchange).contract, [rival])
    settlement.verify(replace(settlement.prove(1), margins=(), most_left_out=2))
    assert exchange.status().waiting == {1: BatchPhase.PROVING}
    if wait:
        net.skip(wait)
    result = exchange.close(sender=alice)
    assert (result.phase, result.left_out) == (BatchPhase.CLEARED, left_out)
    assert [order.sold > 0 for order in orders] == [not left_out] * 2
    exchange.claim(sender=alice, everyone=True)
    assert [order.status for order in orders] == [OrderStatus.CLAIMED] * 2
    assert_history_sums(exchange, alice)


@pytest.mark.parametrize("deploying", [nullcontext, deploying_version_1])
def test_an_update_replaces_orders_with_their_own_funds(net, base_token, quote_token, alice, deploying):
    with deploying():
        exchange = BatchExchange.deploy(net, tokens=[base_token, quote_token])
    ask = {"sell": "WETH", "buy": "USDC", "max_sell": 1}
    old = exchange.place(**ask | {"max_sell": 2}, min_price=1990, sender=alice)
    wanted = [ask | {"min_price": 2000}, ask | {"price": 2000, "slippage": "1%"}]
    new = exchange.update(cancel=[old.label], place=wanted, sender=alice)
    assert [(each.label, each.min_price) for each in new] == [("1-2", 2000), ("1-3", 1980)]
    assert (old.status, [row.kind for row in exchange.history(alice)].count("deposit")) == ("cancelled", 1)
    with pytest.raises(clearbook.OrderNotOpen):
        exchange.update(cancel=[old], place=wanted, sender=alice)
    with pytest.raises(clearbook.InputError, match="list of dicts"):
        exchange.update(place=[ask | {"minprice": 1}], sender=alice)
    assert exchange.update(cancel=new, sender=alice) == exchange.orders(owner=alice) == []
