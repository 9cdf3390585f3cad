"""Signed orders on the batch exchange. What the venues share is tested in tests/venues/signed."""

from collections import Counter
from dataclasses import replace
from decimal import Decimal, localcontext

import pytest

import clearbook
from clearbook import BatchExchange
from clearbook.chain.network import node_of
from clearbook.venues.client import backend_of
from clearbook.venues.signed.desk import next_call
from support.release import deploying_version_1

ASK = {"max_sell": 2, "min_price": 1990}


def assert_history_sums(exchange, owner):
    with localcontext(prec=100):
        total = Counter()
        for row in exchange.history(owner):
            total.update(row.changes)
        for name, funds in exchange.balance(owner).items():
            assert total[name] == funds.free + funds.locked + funds.claimable


def test_a_signed_order_trades_with_a_direct_one_and_its_owner_gets_out_by_signing(net, batch_exchange, alice, bob):
    exchange, desk, relay = batch_exchange, batch_exchange.signed, net.accounts[3]
    exchange.deposit("WETH", 5, sender=alice)
    asks = [desk.sign(desk.order("WETH", "USDC", **ASK, owner=alice, fee="0.25"), alice) for _ in range(2)]
    kept, dropped = (exchange.order(fate.order_id) for fate in desk.relay(asks, sender=relay).fates)
    desk.relay([desk.sign(desk.cancel(dropped.label, owner=alice, fee="0.5"), alice)], sender=relay)
    exchange.place("USDC", "WETH", max_sell=4000, min_price="0.00049", sender=bob)
    net.skip(3600)
    exchange.close(sender=bob)
    assert (kept.owner, kept.sold, dropped.status) == (alice.address, 2, "cancelled")

    before = exchange.balance(alice)["USDC"].wallet
    desk.relay([desk.sign(desk.withdrawal("USDC", owner=alice), alice)], sender=relay)
    assert exchange.balance(alice)["USDC"].wallet - before == kept.bought > 3980
    assert [exchange.balance(each)["WETH"].free for each in (alice, relay)] == [2, 1]
    assert [fate.status for fate in desk.fates(asks)] == ["done", "done"]
    for each in (alice, relay):
        assert_history_sums(exchange, each)


def test_each_bad_order_is_skipped_for_its_reason_and_changes_nothing(net, base_token, quote_token, alice, bob):
    exchange = BatchExchange.deploy(net, tokens=[base_token, quote_token], fee="0.001")
    desk, relay = exchange.signed, net.accounts[3]
    for trader in (alice, bob):
        exchange.deposit("WETH", 3, sender=trader)
    exchange.deposit("ETH", "0.002", sender=alice)

    def order(owner=alice, fee="0.1", fields=(), **envelope):
        message = desk.order("WETH", "USDC", **ASK, owner=owner, fee=fee, **envelope)
        return desk.sign(replace(message, fields={**message.fields, **dict(fields)}), owner)

    good = order()
    bad = [
        ("signature", order().with_signature(good.signature)),
        ("expired", order(expiry=net.now() - 1)),
        ("another relay", order(relay=bob)),
        ("for itself", order(fields={"buy": base_token.address})),
        ("does not take that token", order(fields={"buy": bob.address})),
        ("minimum", order(fields={"maxSell": 1})),
        ("minimum", order(fields={"maxBuy": 1})),
        ("minimum", order(fields={"minPriceExponent": -44})),
        ("five digits", order(fields={"minPriceDigits": 9_999})),
        ("five digits", order(fields={"minPriceExponent": 36})),
        ("25 significant digits", order(fields={"maxSell": 10**26 + 1})),
        ("25 significant digits", order(fields={"maxBuy": 2**256 - 1})),
        ("free balance", order(fee="1.1")),
        ("free balance", order(fee=4)),
        ("free balance", order(owner=bob)),
    ]
    sent = desk.relay([message for _, message in bad], sender=relay)
    assert [words in fate.reason for (words, _), fate in zip(bad, sent.fates, strict=True)] == [True] * len(bad)
    assert desk.relay([bad[-1][1]], sender=relay).gas_used < 21_000 + 40_000  # It gets the furthest.
    assert exchange.status().deadline is None
    assert [exchange.balance(each)["WETH"].free for each in (alice, bob, relay)] == [3, 3, 0]

    fates = desk.relay([bad[0][1], good, good], sender=relay).fates
    assert ([fate.status for fate in fates], exchange.status().placed) == (["skipped", "done", "skipped"], 1)
    assert [exchange.balance(alice)[name].free for name in ("WETH", "ETH")] == [Decimal("0.9"), Decimal("0.001")]
    assert backend_of(exchange).contract.read("noncesOf", alice.address) == (1, 1)


def test_a_bundle_tried_on_used_slots_has_gas_for_new_ones_in_the_next_batch(net, batch_exchange, alice, bob):
    exchange, desk, node = batch_exchange, batch_exchange.signed, node_of(net)
    exchange.deposit("WETH", 500, sender=alice)
    ask = desk.order("WETH", "USDC", **ASK, owner=alice, expiry=net.now() + 10**6)
    asks = [desk.sign(replace(ask, nonce=nonce), alice) for nonce in range(200)]
    desk.relay(asks[:100], sender=bob)
    net.skip(3600)
    exchange.close(sender=bob)
    exchange.claim(sender=alice)
    exchange.place("WETH", "USDC", **ASK, sender=alice)  # Its batch takes the only spare shelf.

    call, count = next_call(desk, asks[100:], bob)
    call = replace(call, gas=node.gas.of([call])[0])
    net.skip(3600)
    assert node.send(call).gas_used > node.gas.for_slots(count)
    assert [fate.status for fate in desk.fates(asks[100:])] == ["done"] * 100


def test_parsing_checks_the_tokens(batch_exchange, alice, bob):
    desk = batch_exchange.signed
    message = desk.sign(desk.order("WETH", "USDC", **ASK, owner=alice), alice)
    document = message.to_json()
    assert desk.parse(document) == message
    for change in ({"feeToken": document["message"]["buy"]}, {"buy": bob.address}):
        with pytest.raises(clearbook.InputError):
            desk.parse(document | {"message": document["message"] | change})


def test_version_1_says_that_it_lacks_signed_orders(net, base_token):
    with deploying_version_1():
        exchange = BatchExchange.deploy(net, tokens=[base_token, "ETH"])
    with pytest.raises(clearbook.InputError, match="version 1, which lacks signed orders"):
        _ = exchange.signed
