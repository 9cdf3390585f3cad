"""A trader's own sync: it resumes, and neither a lost blob nor pruning keeps her in."""

import gc
from collections import Counter
from decimal import Decimal

import pytest

import clearbook
from clearbook.chain.network import node_of
from clearbook.notes import ClearbookWarning, collecting_notes
from clearbook.venues.client import backend_of
from clearbook_rollup import Rollup
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.errors import Pruned
from clearbook_rollup.l1.blob_sources import AnvilBlobs, BlobUnavailable
from clearbook_rollup.node import store
from clearbook_rollup.node.follower import Follower
from clearbook_rollup.wire.messages import Kind
from support.rollup_trading import served

EPOCH, WINDOW = 3600, 7200


@pytest.fixture(autouse=True)
def own_cache(new_index):
    new_index()


def post_blob(net, rollup, sender):
    node_of(net).send(backend_of(rollup).rollup.post_blobs(Kind.SIGNED, [b""], sender=sender))


def mine(net, blocks):
    node_of(net).rpc.request("anvil_mine", blocks)


def confirm(net, node):
    net.skip(2 * EPOCH)
    node.work()
    net.skip(WINDOW)
    node.work()


def total(rows):
    sums = Counter()
    for row in rows:
        sums.update(row.changes)
    return {name: amount for name, amount in sums.items() if amount}


def test_it_resumes_and_a_second_client_works_on_a_copy(net, deployed, alice, bob, monkeypatch):
    first = Rollup.at(net, deployed)
    post_blob(net, first, bob)
    first.withdraw("WETH", 1, sender=alice)
    net.skip(2 * EPOCH)
    funds = first.balance(alice)
    monkeypatch.delattr(AnvilBlobs, "fetch")
    assert Rollup.at(net, deployed).balance(alice) == funds

    del first
    gc.collect()
    begun, begin = [], Engine.begin
    monkeypatch.setattr(Engine, "begin", lambda *given, **more: begun.append(given[1]) or begin(*given, **more))
    assert (Rollup.at(net, deployed).balance(alice), begun) == (funds, [3])  # Only the open block.


@pytest.mark.parametrize("is_in_use", [False, True], ids=["idle", "in use"])
def test_a_damaged_sync_is_passed_over(net, deployed, alice, new_index, is_in_use):
    cache, first = new_index(), Rollup.at(net, deployed)
    funds = first.balance(alice)
    if not is_in_use:
        del first
        gc.collect()
    (saved,) = cache.rglob("node.sqlite")
    saved.write_bytes(b"damaged" * 1000)
    with pytest.warns(ClearbookWarning, match="This sync starts afresh and is not saved"):
        assert Rollup.at(net, deployed).balance(alice) == funds


@pytest.mark.parametrize("slow", [(AnvilBlobs, "fetch"), (Follower, "_first_wrong_epoch")], ids=["blobs", "logs"])
def test_l1_may_drop_its_state_during_a_sync(net, rollup, alice, bob, monkeypatch, slow):
    post_blob(net, rollup, bob)
    net.skip(EPOCH)
    step, waits = getattr(*slow), [70]  # A devnet keeps the state of 64 blocks.
    monkeypatch.setattr(*slow, lambda *given: (waits and mine(net, waits.pop()), step(*given))[1])
    assert rollup.balance(alice)["WETH"].free == 10


def test_she_leaves_past_a_blob_that_she_cannot_read(net, rollup, alice, bob, monkeypatch):
    rollup.place("WETH", "USDC", max_sell=4, min_price=2000, sender=alice)
    net.skip(EPOCH)
    with served(net, rollup.address, archive=True) as node:
        post_blob(net, rollup, bob)
        monkeypatch.setattr("clearbook_rollup.node.follower._IndexedBlobs.fetch", _not_kept)
        node.sync()
        monkeypatch.setattr(AnvilBlobs, "fetch", lambda *_: None)
        net.skip(EPOCH)
        with pytest.raises(BlobUnavailable, match="You can still cancel and withdraw"):
            rollup.place("WETH", "USDC", max_sell=1, min_price=2000, sender=alice)
        with pytest.warns(ClearbookWarning, match="Block 3 cannot be read"):
            rollup.cancel_all(sender=alice)
        with collecting_notes():
            rollup.withdraw("WETH", 1, sender=alice)
            net.skip(EPOCH)
            assert backend_of(rollup).withdrawn(rollup.withdraw(sender=alice)) == {"WETH": 5}
            assert rollup.claim(sender=alice).amounts == {}
            confirm(net, node)
            with pytest.raises(clearbook.NodeError, match="--snapshot"):
                rollup.claim(sender=alice)
        past = Rollup.at(net, rollup.address, snapshot=node.url)
        assert past.claim(sender=alice).amounts == {"WETH": 6}
    assert past.balance(alice)["WETH"].free == 4


def _not_kept(blobs, *wanted):
    """So that the node does not leave the blob in the index that it shares with her."""
    return blobs._source.fetch(*wanted)


def test_history_adds_up_before_and_after_pruning(net, rollup, node, through, alice, bob, carol, monkeypatch):
    monkeypatch.setattr(store, "KEPT_BLOCKS", 4)
    order = rollup.place("WETH", "USDC", max_sell=5, min_price=2000, sender=alice)
    through.place("USDC", "WETH", max_sell=4000, min_price="0.00049", sender=bob)
    through.pay("USDC", 7, to=alice, sender=bob)
    node.work()
    net.skip(EPOCH)
    node.work()
    receipt = through.withdraw("WETH", 1, sender=alice)
    node.work()
    rollup.pay("WETH", 2, to=carol, sender=alice)
    net.skip(EPOCH)
    rows, traded = rollup.history(alice), order.state()
    kinds = ["approve", "deposit", "post", "receive", "order", "fill", "post", "pay", "withdraw"]
    assert ([row.kind for row in rows], through.history(alice)) == (kinds, rows)
    assert [row.gas_used > 0 for row in rows] == [kind in ("approve", "deposit", "post") for kind in kinds]
    assert total(rows) == {"WETH": 7 - traded.sold, "USDC": 7 + traded.bought}
    (fill,) = through.fills(owner=alice)

    confirm(net, node)
    mine(net, 5)
    net.skip(EPOCH)
    rollup.deposit("WETH", "0.5", sender=alice)
    with collecting_notes() as notes:
        short = through.history(alice)
        assert list(through.fills(owner=alice)) == list(through.rounds()) == []
    assert (short[0].kind, total(short), len(notes)) == ("carried", total(rollup.history(alice)), 2)
    assert total(short)["WETH"] == Decimal("7.5") - traded.sold
    for asking in lambda: list(through.fills(owner=alice, after=fill.cursor)), lambda: receipt.status:
        with pytest.raises(Pruned):
            asking()
    (state,) = through.status(owner=alice).orders
    assert (state.is_partial, state.max_sell, state.status) == (True, 5 - traded.sold, "open")
    assert through.cancel_all(sender=alice).status == "pooled"


def test_a_cancel_that_was_overtaken_shows_until_it_is_sent_again(net, rollup, node, through, alice, carol):
    order = through.place("WETH", "USDC", max_sell=5, min_price=2000, sender=alice)
    node.work()
    receipt = through.cancel(order, sender=alice)
    for _ in range(2):  # She cannot see the pool from L1, and the second takes a higher number than the cancel's.
        rollup.pay("WETH", 1, to=carol, sender=alice)
    net.skip(EPOCH)
    assert (receipt.status, order.status, order.state().cancel_failed) == ("dropped", "open", True)
    through.cancel(order, sender=alice)
    assert (order.status, order.state().cancel_failed) == ("cancelling", False)
