import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest

import clearbook
from clearbook.chain.lanes import Lanes
from clearbook.chain.network import node_of
from clearbook.chain.sending.gas import GasLimits
from clearbook.services.relay.queue import Queue
from clearbook.services.relay.service import Relay
from clearbook.services.relay.store import Store, StoreError
from clearbook.services.site.parts import HttpError
from support.release import deploying_version_1


def statuses(relay, owner):
    return [fate.status for _, fate in relay.queued("call", owner.address)]


def sent_by(net, account):
    return node_of(net).nonces.counts([account.address], "latest")[account.address]


def before_next_bundle(monkeypatch, action):
    """After the relay's last trial."""
    send_all = Lanes.send_all

    def overtaken(*arguments, **options):
        monkeypatch.setattr(Lanes, "send_all", send_all)
        action()
        return send_all(*arguments, **options)

    monkeypatch.setattr(Lanes, "send_all", overtaken)


def test_messages_are_held_until_the_deadline_is_near_and_share_a_transaction(net, market, start, bid, alice, bob):
    market.ask(2, 10, sender=bob)
    relay, messages = start(hold_seconds=3600, lead_seconds=600), [bid(alice, expiry=2**64 - 1), bid(bob, expiry=2**40)]
    for message in *messages, messages[0]:
        assert relay.accept("call", message).status == "pending"
    assert relay.terms(market.address, alice.address).next_nonce == 1
    relay.once()
    assert statuses(relay, alice) == ["pending"]

    net.skip(3000)
    relay.once()
    fates = [relay.accept("call", message) for message in messages]
    assert fates == market.signed.fates(messages)
    assert fates[0].transaction == fates[1].transaction is not None
    net.skip(600)
    assert (market.close(sender=bob).volume, relay.problems()) == (2, [])


def test_what_would_fail_is_refused_and_not_saved(net, market, start, bid, alice, bob):
    relay, first = start(), bid(alice, 60)
    relay.accept("call", first)
    for message, error in [
        (bid(alice, 60), clearbook.InsufficientFunds),  # Only after the first.
        (bid(alice, 2, nonce=first.nonce), clearbook.NonceSpent),
        (bid(alice).with_signature(first.signature), clearbook.BadSignature),
        (bid(alice, expiry=net.now() - 10), clearbook.OrderExpired),
        (bid(alice, relay=bob), clearbook.WrongRelay),
    ]:
        with pytest.raises(error):
            relay.accept("call", message)
    assert statuses(relay, alice) == ["pending"]


def test_requests_at_the_same_time_cannot_spend_the_same_funds(market, start, bid, alice):
    relay = start()

    def offer(message):
        with suppress(clearbook.InsufficientFunds):
            relay.accept("call", message)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(offer, [bid(alice, 60) for _ in range(4)]))
    assert statuses(relay, alice) == ["pending"]


def test_it_insists_on_its_fee(market, start, bid, alice, operator):
    with pytest.raises(clearbook.InputError, match="no recorded market takes signed orders in 'DAI'"):
        start(fees={"DAI": 1})
    relay, desk = start(fees={"usdc": "0.5"}), market.signed
    for message, words in [
        (bid(alice, fee="0.499999"), "asks a fee of 0.5 USDC"),
        (bid(alice, fee=1, relay=None), "must name this relay"),
        (desk.sign(desk.withdrawal("base", owner=alice, relay=operator), alice), "only in USDC"),
    ]:
        with pytest.raises(clearbook.Refused, match=words):
            relay.accept("call", message)
    relay.accept("call", bid(alice, fee="0.5"))
    relay.once()
    assert market.balance(operator).quote.free == 0.5


def test_the_limits_outlast_a_restart(market, start, bid, alice, bob, monkeypatch):
    start().accept("call", bid(alice))
    for policy, owner, words in [
        ({"signer_per_minute": 1}, alice, "1 messages a minute from each signer"),
        ({"free_per_hour": 1}, bob, "an hour without a fee"),
    ]:
        with pytest.raises(HttpError, match=words):
            start(**policy).accept("call", bid(owner))
    relay = start(signer_per_minute=1)
    relay.accept("call", bid(bob))
    relay = start()
    for limit, words in ("WAITING_PER_MARKET", "waiting for this market"), ("WAITING_PER_SIGNER", "waiting, which"):
        monkeypatch.setattr(f"clearbook.services.relay.quotas.{limit}", 1)
        with pytest.raises(HttpError, match=words):
            relay.accept("call", bid(alice))


def test_what_goes_bad_while_it_waits_costs_no_gas(net, market, start, bid, alice, bob, operator):
    relay, desk = start(), market.signed
    killed, taken, _, unfunded = messages = [
        bid(alice),
        bid(alice, relay=None),
        bid(alice, expiry=net.now() + 50),
        bid(alice, 90, expiry=net.now() + 3000),
    ]
    for message in messages:
        relay.accept("call", message)
    desk.kill(killed, sender=alice)
    desk.relay([taken], sender=bob)
    market.withdraw("quote", 500, sender=alice)
    net.skip(60)
    before = sent_by(net, operator)
    relay.once()
    assert (statuses(relay, alice), sent_by(net, operator)) == (["void", "done", "expired", "skipped"], before)

    market.deposit("quote", 500, sender=alice)
    relay.accept("call", unfunded)
    relay.once()
    assert statuses(relay, alice)[-1] == "done"


def test_failures_in_the_block_bar_their_signer_and_then_pause_it(net, market, start, bid, alice, bob, monkeypatch):
    relay = start(skips_per_hour=6)
    for owner in [alice] * 5 + [bob]:
        relay.accept("call", bid(owner))
    before_next_bundle(monkeypatch, lambda: market.withdraw(sender=alice))
    relay.once()
    assert (statuses(relay, alice), statuses(relay, bob)) == (["skipped"] * 5, ["done"])
    with pytest.raises(HttpError, match=r"5 messages of .* have failed on chain"):
        relay.accept("call", bid(alice))

    relay.accept("call", last := bid(bob))
    before_next_bundle(monkeypatch, lambda: (relay.accept("call", bid(bob)), market.signed.kill(last, sender=bob)))
    relay.once()
    relay.once()
    assert statuses(relay, bob) == ["done", "void", "skipped"]
    assert "has paused" in relay.problems()[0]
    with pytest.raises(HttpError, match="has paused"):
        relay.accept("call", bid(bob))

    later = time.time() + 3601
    monkeypatch.setattr("clearbook.services.relay.store.time", type("Clock", (), {"time": lambda: later}))
    assert relay.accept("call", bid(bob)).status == "pending"


def test_what_has_too_little_time_to_land_is_not_sent(net, market, start, bid, alice, operator):
    order, relay, desk = market.bid(1, 10, sender=alice), start(lead_seconds=600), market.signed
    with pytest.raises(clearbook.OrderExpired, match="needs 300 s"):
        relay.accept("call", bid(alice, expiry=net.now() + 200))
    relay.accept("call", desk.sign(desk.cancel(order, owner=alice, expiry=2**40), alice))
    relay.accept("call", bid(alice, expiry=net.now() + 3500))
    net.skip(3350)
    before = sent_by(net, operator)
    relay.once()
    assert (statuses(relay, alice), sent_by(net, operator)) == (["skipped"] * 2, before)


def test_a_bundle_that_reverts_is_tried_again_only_within_the_bound(
    net, market, start, bid, alice, operator, monkeypatch
):
    relay, before = start(skips_per_hour=2), sent_by(net, operator)
    relay.accept("call", bid(alice))
    monkeypatch.setattr(GasLimits, "of", lambda _, calls: [60_000] * len(calls))
    for _ in range(4):
        relay.once()
    assert (statuses(relay, alice), sent_by(net, operator)) == (["skipped"], before + 2)


def test_a_bundle_that_was_mined_and_never_noted_is_not_sent_again(
    net, market, start, bid, alice, operator, monkeypatch
):
    relay = start()
    relay.accept("call", bid(alice))
    with monkeypatch.context() as patch:
        patch.setattr(Queue, "settle", lambda *_: 1 / 0)
        relay.once()
    assert (statuses(relay, alice), len(relay.problems())) == (["pending"], 1)
    before = sent_by(net, operator)
    (relay := start()).once()
    ((_, fate),) = relay.queued("call", alice.address)
    assert ([order.id for order in market.orders(owner=alice)], sent_by(net, operator)) == ([fate.order_id], before)


def test_what_a_reorg_undoes_is_sent_again(net, market, start, bid, alice):
    relay, mark = start(), net.snapshot()
    relay.accept("call", bid(alice))
    relay.once()
    net.revert(mark)
    for _ in range(3):
        net.skip(1)
    assert market.orders(owner=alice) == []
    relay.once()
    assert (statuses(relay, alice), len(market.orders(owner=alice))) == (["done"], 1)


def test_with_no_ether_it_says_so_and_loses_nothing(net, market, start, bid, alice, operator):
    relay = start()
    relay.accept("call", bid(alice))
    net.set_ether_balance(operator, 0)
    relay.once()
    assert statuses(relay, alice) == ["pending"]
    assert "ETH" in relay.problems()[0]
    net.set_ether_balance(operator, 10)
    relay.once()
    assert (statuses(relay, alice), relay.problems()) == (["done"], [])


def test_it_serves_markets_deployed_later_and_no_others(net, start, base_token, quote_token):
    relay, tokens = start(), {"base": base_token, "quote": quote_token}
    with deploying_version_1():
        clearbook.CallMarket.deploy(net, **tokens, name="old")
    clearbook.CallMarket.deploy(net, **tokens, name="new")
    assert relay.terms("new").fees == {base_token.address: 0, quote_token.address: 0}
    for name in "old", "none":
        with pytest.raises(HttpError, match="serves no market"):
            relay.terms(name)


def test_a_folder_that_is_not_its_own_is_left_as_it_is(net, operator, tmp_path):
    file = tmp_path / "relay.sqlite"
    with closing(Store(tmp_path)), pytest.raises(StoreError, match="another relay is using"):
        Relay(net, operator, tmp_path)
    for change, words in ("user_version = 2", "from a newer Clearbook"), ("application_id = 1", "is not a Clearbook"):
        with closing(sqlite3.connect(file)) as db:
            db.execute(f"PRAGMA {change}")
        before = file.read_bytes()
        with pytest.raises(StoreError, match=words):
            Store(tmp_path)
        assert file.read_bytes() == before
    file.write_text("something else")
    with pytest.raises(StoreError, match="not a database"):
        Store(tmp_path)
    assert file.read_text() == "something else"
