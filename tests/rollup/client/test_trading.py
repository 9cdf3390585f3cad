from dataclasses import astuple, replace
from decimal import Decimal

import pytest

import clearbook
from clearbook.chain.network import node_of
from clearbook.venues.client import backend_of
from clearbook_rollup import Rollup
from clearbook_rollup.client import backend as client
from clearbook_rollup.client import view
from clearbook_rollup.wire.messages import Kind
from clearbook_rollup.wire.transactions import Withdraw
from support.rollup_trading import served

EPOCH = 3600


def inside(rollup, owner, token):
    """Arriving, free, locked, leaving and claimable."""
    return astuple(rollup.balance(owner)[token])[1:]


def ask(rollup, sender, amount=2, price=1990, **options):
    return rollup.place("WETH", "USDC", max_sell=amount, min_price=price, sender=sender, **options)


def test_a_life_through_a_node_costs_the_trader_only_a_deposit_and_a_claim(net, through, node, alice, bob):
    nonce = node_of(net).rpc.request("eth_getTransactionCount", alice.address, "latest")
    sold = ask(through, alice, 3, 2000)
    bid = through.place("USDC", "WETH", max_sell=4000, price="0.0005", slippage="2%", sender=bob)
    assert (sold.status, sold.transaction, bid.min_price) == ("pooled", None, Decimal("0.00049"))
    assert inside(through, alice, "WETH") == (0, 7, 3, 0, 0)
    node.work()
    assert (sold.status, sold.state().epoch) == ("posted", 2)
    net.skip(EPOCH)
    assert (sold.status, through.status().waiting) == ("open", 2)

    node.work()
    assert (bid.status, bid.sold, sold.status) == ("filled", 4000, "open")
    assert 1.99 < bid.bought <= sold.sold < 2.01
    assert sold.bought >= 2000 * sold.sold - Decimal("0.01")
    assert through.orders(owner=alice) == [sold] == [through.order(sold.id)] == [through.order(sold.label, owner=alice)]
    (fill,) = through.fills(owner=alice)
    assert (fill.order_id, fill.batch, fill.sold, fill.bought) == (sold.id, 2, sold.sold, sold.bought)
    assert not list(through.fills(owner=alice, after=fill.cursor))
    price = through.status().prices["WETH"]
    assert 2000 <= price < 2003
    market_order = through.place("WETH", "USDC", max_sell=1, slippage="1%", sender=alice)
    assert abs(market_order.min_price / price - Decimal("0.99")) < 0.0001

    cancel, leaving = through.cancel(sold, sender=alice), through.withdraw("USDC", sender=alice)
    assert (sold.status, cancel.status, leaving.gas_used) == ("cancelling", "pooled", 0)
    for seconds in EPOCH, EPOCH, 2 * EPOCH:  # Applied, asserted, confirmed.
        node.work()
        assert inside(through, alice, "USDC") == (0, 0, 0, fill.bought, 0)
        net.skip(seconds)
    node.work()
    assert (sold.status, sold.sold, leaving.status) == ("cancelled", fill.sold, "applied")
    assert inside(through, alice, "WETH") == (0, 9 - fill.sold, 1, 0, 0)
    assert inside(through, alice, "USDC") == (0, 0, 0, 0, fill.bought)
    assert node_of(net).rpc.request("eth_getTransactionCount", alice.address, "latest") == nonce

    assert through.claim(sender=alice).amounts == {"USDC": fill.bought}
    assert astuple(through.balance(alice)["USDC"]) == (1_000_000 + fill.bought, 0, 0, 0, 0, 0)
    assert through.claim(sender=alice).transactions == []


def test_an_ape_account_signs_and_posts(net, rollup, through, node, accounts):
    trader = accounts[0]
    orders = [ask(through, trader, 1), ask(rollup, trader, 1)]
    node.work()
    net.skip(EPOCH)
    assert [each.status for each in orders] == ["open", "open"]


def test_a_deposit_or_a_payment_is_free_only_from_the_next_epoch(net, rollup, alice, carol):
    rollup.deposit("ETH", "1.5", sender=alice, to=carol)
    paid = rollup.pay("WETH", 2, to=carol, sender=alice)
    assert (inside(rollup, carol, "ETH"), paid.status) == ((Decimal("1.5"), 0, 0, 0, 0), "posted")
    with pytest.raises(clearbook.InsufficientFunds, match=r"1.5 ETH deposited in this epoch is free from the next, in"):
        rollup.withdraw("ETH", 1, sender=carol)
    with pytest.raises(clearbook.InsufficientFunds, match="has 0 WETH free"):
        ask(rollup, carol)
    net.skip(EPOCH)
    ask(rollup, carol)
    rollup.withdraw("ETH", 1, sender=carol)
    assert (inside(rollup, carol, "ETH"), paid.status) == ((0, Decimal("0.5"), 0, 1, 0), "applied")


def test_separate_clients_never_overdraw_or_share_a_number(net, deployed, node, alice):
    """As commands do. The direct ones cannot see the node's pool."""

    def direct():
        return Rollup.at(net, deployed)

    def signed():
        return Rollup.at(net, deployed, node=node.url)

    orders = [ask(way(), alice) for way in (direct, signed, direct, signed)]
    assert len({each.id for each in orders}) == 4
    with pytest.raises(clearbook.InsufficientFunds, match=r"needs 3 WETH, and 0x\w+ has 2 WETH free"):
        ask(signed(), alice, 3)
    node.work()
    with pytest.raises(clearbook.InsufficientFunds, match="has 2 WETH free"):
        direct().pay("WETH", 3, to=net.accounts[5], sender=alice)
    net.skip(EPOCH)
    orders.append(ask(direct(), alice))
    net.skip(EPOCH)
    assert [each.status for each in orders] == ["open"] * 5
    assert direct().status(owner=alice).dropped == []


def test_a_block_that_drops_the_account_is_shown_and_loses_nothing(net, rollup, alice):
    order = ask(rollup, alice)
    overdraft = Withdraw(100, 100, 0, 9 * 10**9).encode()
    node_of(net).send(backend_of(rollup).rollup.post(Kind.DIRECT, overdraft, sender=alice))
    with pytest.raises(clearbook.InsufficientFunds):
        ask(rollup, alice, 1)
    net.skip(EPOCH)
    assert (order.status, rollup.status(owner=alice).dropped) == ("dropped", [2])
    assert inside(rollup, alice, "WETH") == (0, 10, 0, 0, 0)
    assert ask(rollup, alice).label.endswith("-101")


def test_an_order_is_cancelled_once_by_its_owner_even_in_its_own_epoch(net, rollup, alice, bob):
    first, second, third = (ask(rollup, alice) for _ in range(3))
    with pytest.raises(clearbook.NotOrderOwner):
        rollup.cancel(first.id, sender=bob)
    assert len(rollup.cancel(first, first.label, hex(first.id), sender=alice).sequences) == 1
    with pytest.raises(clearbook.OrderNotOpen, match="already has its cancel"):
        rollup.cancel(second, first, sender=alice)
    with pytest.raises(clearbook.OrderNotOpen, match="never placed"):
        rollup.cancel("99", sender=alice)
    net.skip(EPOCH)
    assert [each.status for each in (first, second, third)] == ["cancelled", "open", "open"]
    assert len(rollup.cancel_all(sender=alice).sequences) == 2
    assert rollup.cancel_all(sender=alice).transactions == []
    net.skip(EPOCH)
    assert [each.status for each in rollup.status(owner=alice).orders] == ["cancelled"] * 3
    assert inside(rollup, alice, "WETH") == (0, 10, 0, 0, 0)


def test_a_pooled_order_cannot_be_cancelled_until_it_is_posted(through, node, alice, monkeypatch):
    monkeypatch.setattr(client, "POOLED_SECONDS", 0)
    order = ask(through, alice)
    with pytest.raises(clearbook.NodeError, match="yet to post the order"):
        through.cancel(order, sender=alice)
    node.work()
    through.cancel(order, sender=alice)
    assert order.status == "cancelling"


def test_an_order_that_is_posted_too_late_takes_no_funds(net, through, node, alice):
    with pytest.raises(clearbook.InputError, match="expires only with an epoch"):
        ask(through, alice, expiry=net.now() + 5)
    order = ask(through, alice, expiry=net.now() + EPOCH)
    net.skip(EPOCH)
    node.work()
    assert (order.status, inside(through, alice, "WETH")) == ("dropped", (0, 10, 0, 0, 0))


def test_a_file_is_checked_whole_and_a_bid_offers_its_budget(net, rollup, alice, bob):
    rows = [
        {"trader": "a", "side": "ask", "amount": 2, "price": 1990},
        {"trader": "b", "side": "bid", "amount": 2, "price": 2500},
        {"trader": "b", "side": "bid", "amount": 3, "price": 2000},
    ]
    choices, head = {"sender": {"a": alice, "b": bob}, "base": "WETH", "quote": "USDC"}, node_of(net).head()
    with pytest.raises(clearbook.InsufficientFunds, match="needs 11000 USDC"):
        rollup.submit(rows, **choices)
    with pytest.raises(clearbook.OrderFileError, match=r"(?s)not a multiple.*under the minimum"):
        rollup.submit([{**rows[0], "amount": "1e-10"}, {**rows[0], "amount": "1e-5"}], **choices)
    assert node_of(net).head() == head

    _, bid = rollup.submit(rows[:2], **choices)
    assert (bid.sell, bid.max_sell, bid.min_price) == ("USDC", 5000, Decimal("0.0004"))
    with pytest.raises(clearbook.NothingToClose, match="this epoch's orders can be cleared in"):
        rollup.close(sender=alice)
    net.skip(EPOCH)
    assert len(rollup.close(sender=alice)) == 1
    assert 1.999 < bid.bought <= 2


@pytest.mark.parametrize(
    ("terms", "error", "words"),
    [
        ({"max_sell": "1.0000000005"}, clearbook.OffGrid, "use 1 or 1.000000001"),
        ({"max_sell": "0.0001"}, clearbook.OrderTooSmall, "minimum of 0.000131072 WETH"),
        ({"max_sell": 1, "min_price": "0.1"}, clearbook.OrderTooSmall, "minimum of 0.131072 USDC"),
        ({"max_sell": "1e10"}, clearbook.OrderTooLarge, "holds at most 9223372036.854775807 WETH"),
        ({"max_sell": 1, "min_price": "1e24"}, clearbook.OffGrid, "minimum prices from"),
        ({"max_sell": 1, "max_buy": 2000}, clearbook.InputError, "no max_buy"),
        ({"max_buy": 2000}, clearbook.InputError, "no max_buy"),
        ({"max_sell": 1, "min_price": None}, clearbook.InputError, "could be bought for dust"),
    ],
)
def test_what_the_block_would_skip_in_silence_is_refused(rollup, alice, terms, error, words):
    with pytest.raises(error, match=words):
        rollup.place("WETH", "USDC", **{"min_price": 2000, **terms}, sender=alice)


def test_funds_are_not_sent_where_they_would_be_lost(rollup, alice):
    for to in "0x" + "0" * 40, rollup.address, rollup.tokens["USDC"]:
        for verb in rollup.pay, rollup.deposit:
            with pytest.raises(clearbook.InputError, match="would be lost"):
                verb("WETH", 1, to=to, sender=alice)


def test_a_node_that_only_reads_is_read_and_the_inbox_takes_the_order(net, deployed, alice):
    with served(net, deployed, roles=()) as node:
        order = ask(Rollup.at(net, deployed, node=node.url), alice)
        assert (order.status, order.transaction.gas_used > 21_000) == ("posted", True)


def test_a_node_cannot_have_a_trader_use_up_their_numbers(through, node, rollup, alice):
    true = node.api.account
    node.api.account = lambda owner: replace(true(owner), next_sequence=2**40 - 2)
    with pytest.raises(clearbook.NodeError, match="few would be left"):
        ask(through, alice)
    assert ask(rollup, alice).label == "f39f-1"


def test_a_node_that_lags_is_gone_or_serves_another_rollup_is_not_trusted(net, rollup, alice, monkeypatch):
    monkeypatch.setattr(view, "CATCH_UP_SECONDS", 0)
    with served(net, rollup.address, follows=False) as node:
        ask(rollup, alice, 10)
        with pytest.raises(clearbook.NodeError, match="L1 has moved on"):
            ask(Rollup.at(net, rollup.address, node=node.url), alice)
        other = Rollup.deploy(net, tokens=list(rollup.tokens.values()), judge=rollup.judge)
        with pytest.raises(clearbook.InputError, match=f"serves the rollup at {rollup.address.lower()}"):
            Rollup.at(net, other.address, node=node.url).balance(alice)
    with pytest.raises(clearbook.NodeError, match="leave the node out"):
        Rollup.at(net, rollup.address, node=node.url).balance(alice)
