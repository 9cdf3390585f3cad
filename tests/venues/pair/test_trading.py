"""A script's day: deploy, order, close, claim, withdraw."""

import decimal
from decimal import Decimal

import pytest
from eth_account import Account

import clearbook
from clearbook import Balance, CallMarket, InputError, Level
from clearbook.chain.network import node_of
from support.raw import Raw


def test_the_sketch(any_net):
    net = any_net
    alice, bob = net.accounts[:2]
    weth, usdc = net.token("WETH"), net.token("USDC", decimals=6)
    market = clearbook.CallMarket.deploy(net, base=weth, quote=usdc, round_seconds=60)
    bid = market.bid("2", price="2010", sender=alice)
    market.ask("1.5", price="1990", sender=bob)
    net.skip(seconds=60)
    result = market.close(sender=alice)

    assert (result.price, result.volume, bid.filled) == (2010, Decimal("1.5"), Decimal("1.5"))
    assert 21_000 < result.gas_used < 200_000
    assert [(fill.side, fill.amount) for fill in market.fills()] == [("bid", 1.5), ("ask", 1.5)]
    for trader in (alice, bob):
        market.withdraw(sender=trader)
    assert [token.balance_of(alice) - 10**6 for token in (weth, usdc)] == [1.5, -3015]
    assert [token.balance_of(bob) - 10**6 for token in (weth, usdc)] == [-1.5, 3015]


def test_an_existing_market_is_read_from_the_chain(net, base_token, quote_token):
    terms = {"round_seconds": 7, "fee": "0.25", "lot": "0.01", "min_order": "5", "min_price": "0.001"}
    address = CallMarket.deploy(net, base=base_token.address.lower(), quote=quote_token, **terms).address
    other = clearbook.connect(net.url)
    market = CallMarket.at(other, address)
    assert {name: str(getattr(market, name)) for name in terms} == {name: str(value) for name, value in terms.items()}
    assert (market.base, market.quote, market.max_price) == (base_token, other.token_at(quote_token.address), 10**8)
    assert (market.quote.symbol, market.quote.decimals) == ("USDC", 6)


def test_addresses_of_the_wrong_thing(net, call_market, alice):
    for address in (alice.address, call_market.base.address):
        with pytest.raises(InputError, match="no Clearbook market at"):
            CallMarket.at(net, address)
    for address in (alice.address, call_market.address):
        with pytest.raises(InputError, match="no ERC-20 token at"):
            net.token_at(address)
    with pytest.raises(InputError, match="wrong checksum"):
        net.token_at(alice.address[:-1] + "7")
    with pytest.raises(InputError, match="needs two tokens"):
        CallMarket.deploy(net, base="ETH", quote=net.ether)
    with pytest.raises(InputError, match="holds WETH and USDC"):
        call_market.deposit("ETH", 1, sender=alice)


@pytest.mark.parametrize(("side", "alices_gain"), [("base", 2), ("quote", -22)])
def test_ether_on_either_side(any_net, side, alices_gain):
    alice, bob, closer = any_net.accounts[:3]
    token = any_net.token("T")
    market = CallMarket.deploy(any_net, **{"base": token, "quote": token, side: "ETH"}, sender=closer)
    before = any_net.ether.balance_of(alice)
    with node_of(any_net).journal() as sent:
        market.bid(3, 12, sender=alice)
        market.update(place=[("ask", 2, 10), ("bid", 1, 5), ("ask", 1, 20)], sender=bob)
        market.cancel(market.orders(owner=alice)[0], sender=alice)
        market.bid(2, 12, sender=alice)
        any_net.skip(60)
        market.close(sender=closer)
        for trader in (alice, bob):
            market.withdraw(sender=trader)
    receipts = [node_of(any_net).rpc.request("eth_getTransactionReceipt", each.hash) for each in sent]
    gas = sum(number(r["gasUsed"]) * number(r["effectiveGasPrice"]) for r in receipts if same(r["from"], alice))
    assert any_net.ether.balance_of(alice) - before + Decimal(gas).scaleb(-18) == alices_gain
    assert any_net.ether.balance_of(market) == token.balance_of(market) == 0


def number(value):
    return int(str(value), 0)


def same(address, account):
    return address.lower() == account.address.lower()


@pytest.mark.parametrize("decimals", [3, 6, 18, 24])
def test_amounts_are_exact(net, alice, decimals):
    market = CallMarket.deploy(net, base=net.token("T", decimals=decimals), quote="ETH")
    raw, total = Raw(net, "CallMarket", market.address), 0
    for amount, thousandths in [(0.1, 100), (1.005, 1005), ("1.005", 1005), (Decimal("123456.789"), 123456789)]:
        with decimal.localcontext(prec=3):
            market.ask(amount, 10, sender=alice)
        total += thousandths * 10 ** (decimals - 3)
        assert Raw(net, "TestToken", market.base.address).balanceOf(market.address) == total
    assert raw.freeBalance(alice.address, market.base.address) == 0


@pytest.mark.parametrize(("base", "quote", "paid", "received"), [(0, 6, "7.0368", "7.0368"), (24, 0, "8", "7")])
def test_unusual_decimals(net, alice, bob, base, quote, paid, received):
    market = CallMarket.deploy(net, base=net.token("B", decimals=base), quote=net.token("Q", decimals=quote))
    orders = market.bid(3, "2.3456", sender=alice), market.ask(3, "2.3456", sender=bob)
    net.skip(60)
    market.close(sender=alice)
    assert [(order.filled, str(order.state().value)) for order in orders] == [(3, paid), (3, received)]


def test_approvals_are_for_what_is_missing(net, call_market, alice):
    token = Raw(net, "TestToken", call_market.quote.address)
    call_market.deposit("USDC", 4, sender=alice)
    with node_of(net).journal() as sent:
        call_market.bid(1, 10, sender=alice)
    assert [event["value"] for event in token.events(sent[0], "Approval")] == [6 * 10**6]
    assert token.allowance(alice.address, call_market.address) == 0


def test_old_orders_are_claimed_before_anything_is_deposited(net, call_market, alice):
    old = call_market.update(place=[("bid", 1, 10)] * 2, sender=alice)
    net.skip(3600)
    assert call_market.close(sender=alice).price is None
    call_market.bid(1, 19, sender=alice)
    assert [order.status for order in old] == ["claimed"] * 2
    assert call_market.balance(alice).quote == Balance(wallet=10**6 - 20, free=1, locked=19, claimable=0)


def test_withdrawing_part_to_another_address(call_market, alice):
    cold = Account.create().address
    call_market.deposit("base", 5, sender=alice)
    call_market.withdraw(call_market.base, "1.5", sender=alice, to=cold)
    assert (call_market.base.balance_of(cold), call_market.balance(alice).base.free) == (1.5, 3.5)


def test_status_then_close_then_claim_agree(net, base_token, quote_token, alice, bob):
    market = CallMarket.deploy(net, base=base_token, quote=quote_token, round_seconds=3600, fee="0.5")
    assert (market.status().deadline, market.median_price()) == (None, None)
    orders = [*market.update(place=[("bid", 100, 7), ("bid", 20, 7)], sender=alice), market.ask(60, 7, sender=bob)]
    status = market.status(owner=bob)
    assert (status.round, status.price, status.volume, status.bounty) == (1, 7, 60, 1.5)
    assert (status.levels, status.orders) == ([Level(7, 120, 60)], [orders[2].state()])
    net.skip(status.seconds_left)
    result = market.close(sender=bob)
    assert (result.price, result.volume, result.bounty, market.median_price()) == (7, 60, 1.5, 7)

    promised = [(order.filled, order.state().value) for order in orders], market.balance(alice)
    assert promised[0] == [(50, 350), (10, 70), (60, 420)]
    assert market.claim(sender=net.accounts[5], everyone=True).claimed == 3
    assert [(order.filled, order.state().value) for order in orders] == promised[0]
    after = market.balance(alice)
    assert (after.base.free, after.quote.free) == (promised[1].base.claimable, promised[1].quote.claimable)
    assert market.claim(orders, sender=alice).claimed == market.claim(sender=alice).claimed == 0
