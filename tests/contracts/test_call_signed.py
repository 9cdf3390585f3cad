"""Bundles of signed orders on the call market. The rules of every signed message are in test_signed_messages.py."""

import pytest
from eth_account import Account
from eth_utils import keccak

from clearbook.chain.network import node_of
from support.call import CLAIMED, ONE, OPEN, ROUND, RawCall
from support.raw import ASK, BID, fixed
from support.signed import GAS_EACH, SIGNATURE_GAS, call_order, message, outcomes, submit_signed

LOT, FEE, QUOTE = 10**9, 7, 10**12
BAD_ORDER_GAS, FULL_LEVEL_GAS = 40_000, 160_000
"""What docs/guides/signed-orders.md promises."""


@pytest.fixture(scope="module", params=[{}, {"tick": "0.01", "min_price": "0.01"}], ids=["five digits", "a tick size"])
def signed_market(clearbook_devnet, request):
    net = clearbook_devnet
    snapshot = net.snapshot()
    tokens = net.token("B", balance=0), net.token("Q", decimals=6, balance=0)
    market = RawCall.create(net, *tokens, lot=LOT, min_order=1000, fee=FEE, **request.param)
    for trader in net.accounts[1:3]:
        market.fund(trader, 100 * ONE, QUOTE)
    yield market
    net.revert(snapshot)


@pytest.fixture
def market(signed_market, net):
    return signed_market


@pytest.fixture
def relay(net):
    return net.accounts[9]


@pytest.fixture
def send(market, relay):
    return lambda *orders, **options: submit_signed(market, orders, sender=relay, **options)


def placed(market, sent):
    return [event["id"] for event in market.events(sent, "OrderPlaced")]


def test_a_relayed_order_is_an_ordinary_one(market, send, relay, alice, bob):
    direct = market.place(bob, ASK, ONE, 1990)
    bid, ask = (
        call_order(market, alice, BID, ONE, fixed(2010), fee=5),
        call_order(market, bob, ASK, ONE, fixed(3000), fee=2),
    )
    relayed, other = placed(market, send(bid, ask))
    assert other == direct + 1
    assert market.free(alice) == (100 * ONE, QUOTE - 2010 * 10**6 - FEE - 5)
    assert (market.free(bob), market.free(relay)) == ((98 * ONE - 2, QUOTE - 2 * FEE), (2, 5))
    market.cancel(other, sender=bob)
    closed = market.finish()
    assert (closed["price"], closed["volume"], closed["bounty"]) == (fixed(2000), ONE, 3 * FEE)
    assert market.filled(relayed) == market.filled(direct) == ONE


def test_an_order_that_breaks_the_terms_is_skipped_and_opens_no_round(market, send, alice):
    cases = [
        ("AmountTooLarge", ASK, 2**112 // LOT * LOT + LOT, fixed(1)),
        ("PriceOutOfRange", ASK, ONE, fixed("0.000001")),
        ("PriceOutOfRange", ASK, ONE, fixed(2_000_000)),
        ("AmountOffLot", ASK, ONE + 1, fixed(1)),
        ("PriceOffGrid", ASK, ONE, fixed("1.00001")),
        ("OrderTooSmall", ASK, ONE // 1000 - LOT, fixed(1)),
        ("InsufficientBalance", ASK, 100 * ONE + LOT, fixed(1)),
        ("InsufficientBalance", BID, 1000 * ONE, fixed(1000)),  # The market's fee is too much.
    ]
    sent = send(*(call_order(market, alice, *order) for _, *order in cases))
    assert outcomes(market, sent) == [reason for reason, *_ in cases]
    assert (market.currentRound(), market.free(alice)) == ((1, 0, 0), (100 * ONE, QUOTE))
    assert outcomes(market, send(call_order(market, alice, ASK, ONE // 1000, fixed(1)))) == ["done"]


@pytest.mark.parametrize(("side", "locked"), [(BID, 10 * 10**6 + FEE), (ASK, ONE)])
def test_a_fee_that_wraps_round_does_not_make_the_relay_pay_for_the_order(market, alice, bob, side, locked):
    sent = submit_signed(market, [call_order(market, alice, side, ONE, fixed(10), fee=2**256 - locked)], sender=bob)
    assert outcomes(market, sent) == ["InsufficientBalance"]
    assert market.free(alice) == market.free(bob) == (100 * ONE, QUOTE)


def test_a_full_level_skips_the_order_and_keeps_the_book(market, send, alice):
    most = (2**71 - 1) * LOT
    market.fund(alice, 3 * most)
    orders = (most, 5), (LOT * 10**6, 5), (most + LOT, 9000), (ONE, 6)
    sent = send(*(call_order(market, alice, ASK, size, fixed(at), nonce=n) for n, (size, at) in enumerate(orders)))
    assert outcomes(market, sent) == ["LevelFull", "LevelFull", "done", "done"]
    assert market.depth(0, 9) == ((fixed(5), 0, most), (fixed(6), 0, ONE))


def test_an_account_may_not_pass_its_last_place(net, market, send, alice):
    market.place(alice, ASK, ONE, 5)
    rpc, slot = node_of(net).rpc, "0x" + keccak(int(alice.address, 16).to_bytes(32) + bytes(32)).hex()
    word = int(rpc.request("eth_getStorageAt", market.address, slot, "latest"), 16)
    rpc.request("anvil_setStorageAt", market.address, slot, f"0x{word + (2**20 - 3 << 224):064x}")
    sent = send(*(call_order(market, alice, ASK, ONE, fixed(5), nonce=n) for n in range(2)))
    assert outcomes(market, sent) == ["TooManyOrders", "done"]


def test_a_spent_nonce_outlives_its_orders_cancel_claim_and_place(market, send, relay, alice):
    order = call_order(market, alice, BID, ONE, fixed(10))
    (first,) = placed(market, send(order))
    cancel = message(market, alice, "Cancel", first, nonce=1)
    market.cancel(first, sender=alice)
    assert outcomes(market, send(order)) == ["NonceSpent"]
    market.finish()
    second = market.place(alice, BID, ONE, 10)  # It takes the first one's place, which holds the nonces.
    assert outcomes(market, send(order)) == ["NonceSpent"]
    assert outcomes(market, market.relay([cancel], GAS_EACH, sender=relay)) == ["OrderNotOpen"]
    assert market.status_of(second) == OPEN
    market.finish()
    market.claim([second], sender=alice)
    assert outcomes(market, send(order)) == ["NonceSpent"]


def test_a_late_bundle_closes_the_round_and_settles_what_it_replaces(net, market, send, relay, alice, bob):
    old = market.place(alice, ASK, 100 * ONE, 10), market.place(bob, ASK, 100 * ONE, 10)
    net.skip(ROUND)
    sent = send(
        call_order(market, alice, ASK, 100 * ONE, fixed(10)), call_order(market, bob, ASK, 101 * ONE, fixed(10))
    )
    assert outcomes(market, sent) == ["InsufficientBalance", "done"]
    assert [event["id"] for event in market.events(sent, "OrderClaimed")] == list(old)
    assert (market.status_of(old[1]), market.free(bob)[0], market.noncesOf(bob.address)) == (CLAIMED, 100 * ONE, (0, 0))
    assert (market.currentRound()[0], market.free(relay)) == (2, (0, 2 * FEE))


def test_a_bad_order_costs_the_relay_no_more_than_is_stated(net, market, send, alice, bob):
    market.place(alice, BID, 2 * ONE, 10), market.place(bob, BID, ONE, 10), market.place(bob, ASK, ONE, 10)
    market.finish()
    stranger, trap = (Account.from_key(name.rjust(32)) for name in (b"stranger", b"trap"))
    node_of(net).rpc.request("anvil_setCode", trap.address, "0xfe")
    empty = send().gas_used
    for order, most in [
        (call_order(market, stranger, BID, ONE, fixed(10)), BAD_ORDER_GAS // 2),
        (call_order(market, alice, ASK, 200 * ONE, fixed(10)), BAD_ORDER_GAS),  # It settles a share of a level first.
        (call_order(market, stranger, BID, ONE, fixed(10), owner=trap.address), SIGNATURE_GAS + BAD_ORDER_GAS // 2),
    ]:
        sent = send(order, ask_code=most > SIGNATURE_GAS)
        assert outcomes(market, sent) != ["done"]
        assert sent.gas_used - empty < most


def test_an_order_too_large_for_its_level_costs_no_more_than_is_stated(market, send, alice, bob):
    market.place(alice, BID, 2 * ONE, 10), market.place(bob, BID, ONE, 10), market.place(bob, ASK, ONE, 10)
    market.finish()
    market.fund(alice, too_much := 2**71 * LOT)
    sent = send(call_order(market, alice, ASK, too_much, fixed(9000)))  # It settles, and then writes a new branch.
    assert outcomes(market, sent) == ["LevelFull"]
    assert sent.gas_used - send().gas_used < FULL_LEVEL_GAS


@pytest.mark.parametrize("signed_market", [{}], indirect=True)
def test_gas_snapshot(net, market, send, relay, alice, bob, gas_snapshot):
    def bundle(first_nonce):
        sides = [(alice, BID, 2010), (bob, ASK, 1990)]
        return [
            call_order(market, who, side, ONE, fixed(price), nonce=first_nonce + n)
            for n in range(5)
            for who, side, price in sides
        ]

    def relayed(*arguments, **terms):
        sent = market.relay([message(market, alice, *arguments, **terms)], GAS_EACH, sender=relay)
        assert outcomes(market, sent) == ["done"]
        return sent.gas_used

    gas = {"no orders": send().gas_used, "ten orders: the market's first": send(*bundle(0)).gas_used}
    market.finish()
    gas["ten orders that settle ten"] = (sent := send(*bundle(5))).gas_used
    gas["ten orders that are spent"] = send(*bundle(5)).gas_used
    gas["cancel"] = relayed("Cancel", placed(market, sent)[0], nonce=10)
    gas["withdrawal with a fee"] = relayed("Withdrawal", market.quote, 5, alice.address, nonce=11, fee=1)
    gas["kill"] = market.kill(12, False, sender=alice).gas_used
    gas_snapshot("call-signed", gas)
