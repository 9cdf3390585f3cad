"""The aggregator pays only for funded accounts, and a cancel that has no effect is noticed."""

import random

from clearbook_rollup.wire.transactions import Cancel, CreateAccount, Pay, Withdraw
from support.rollup_node import FUNDS, LATER, USDC, WETH, address, ask, kinds, pay, tick


def reasons(answers):
    return [each and each.reason for each in answers]


def cancel(sequence, offer=1, epoch=2, last_epoch=LATER):
    return Cancel(sequence, last_epoch, WETH, USDC, ask(offer).limit, epoch, offer)


def failed_cancels(node, market):
    node.sync()
    return [each.failed_cancel for each in node.api.offers(address(market.alice))]


def test_random_signatures_make_no_account(market):
    node, chance = market.start(roles=("aggregate",)), random.Random(1)
    bodies = [CreateAccount(1, LATER).encode(), cancel(2).encode(), pay(1).encode()]
    answers = node.api.send([chance.choice(bodies) + chance.randbytes(64) for _ in range(4000)])
    assert set(reasons(answers)) == {"signature", "overdraft"}
    assert "posts only for accounts that hold a minimum order" in "".join(each.text for each in answers)
    assert tick(node) == []


def test_a_quota_follows_funds_wherever_they_are_and_never_stops_a_trader_leaving(market):
    third = FUNDS // market.rollup.parameters.minimums[WETH] // 3
    market.post(market.alice, ask(1, FUNDS - 10))
    market.next_epoch()
    node = market.start(roles=("aggregate",), min_funds=third)
    signed = market.sign(
        market.alice,
        *(CreateAccount(number, LATER) for number in range(2, 6)),
        *(cancel(6, offer=2), Withdraw(7, LATER, WETH, 9), cancel(8), Withdraw(9, LATER, WETH, 10)),
    )
    answers = node.api.send(signed)
    assert reasons(answers) == [None, None, None, "full", "full", "full", None, None]
    assert "allow it 3 transactions in an epoch" in answers[3].text
    tick(node)
    market.next_epoch()
    node.sync()
    assert node.api.send(market.sign(market.alice, CreateAccount(10, LATER))) == [None]


def test_opening_an_account_is_dear(market):
    least = market.rollup.parameters.minimums[WETH]
    node = market.start(roles=("aggregate",), min_funds=FUNDS // least // 30)
    payments = [(1, b"\1" * 20), (least, b"\2" * 20), (1, address(market.bob))]
    signed = market.sign(market.alice, *(Pay(n, LATER, WETH, *each) for n, each in enumerate(payments, 1)))
    assert reasons(node.api.send(signed)) == [None, "full", None]


def test_a_pooled_cancel_that_a_higher_number_overtakes_is_reported(market, tmp_path):
    market.post(market.alice, ask(1))
    with market.start(roles=("aggregate",), folder=tmp_path / "node") as node:
        assert node.api.send(market.sign(market.alice, cancel(2))) == [None]
        market.post(market.alice, pay(3))
        market.next_epoch()
        actions = node.tick()
        assert (kinds(actions), "1 accepted cancel had no effect" in actions[0].text) == (["warning"], True)
    assert failed_cancels(market.start(None, folder=tmp_path / "node"), market) == [2]


def test_any_node_sees_a_cancel_that_was_stale_expired_misplaced_or_dropped(market):
    market.post(market.alice, ask(1), ask(2), pay(10))
    node = market.start(None)
    for number, sent in {
        4: [cancel(4)],
        11: [cancel(11, last_epoch=2)],
        12: [cancel(12, epoch=3)],
        13: [cancel(13), pay(14, FUNDS)],
    }.items():
        market.next_epoch()
        market.relay(market.sign(market.alice, *sent))
        market.next_epoch()
        assert failed_cancels(node, market) == [number, None]
    market.relay(market.sign(market.alice, cancel(15)))
    market.next_epoch()
    assert failed_cancels(node, market) == [None]
