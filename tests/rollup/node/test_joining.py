"""A node starts from a stranger's snapshot, with no blob from before it, and reads on past a blob that it lacks."""

import pytest

from clearbook.errors import InputError, NodeError
from clearbook_rollup.engine import snapshots
from clearbook_rollup.l1.blob_sources import AnvilBlobs, BlobUnavailable
from clearbook_rollup.node import service, snapshot_sources
from clearbook_rollup.node.node import RollupNode
from clearbook_rollup.node.settings import Settings
from clearbook_rollup.rpc.api import NotSynced
from clearbook_rollup.rpc.server import Server
from clearbook_rollup.rpc.views import Landing
from clearbook_rollup.wire.messages import Kind
from support.rollup_l1 import FALSE
from support.rollup_node import address, ask, pay


def post_blob(market, *transactions):
    data = b"".join(market.sign(market.alice, *transactions))
    market.send(market.rollup.post_blobs(Kind.SIGNED, [data], sender=market.other))


def lose_blobs(patch):
    patch.setattr(AnvilBlobs, "fetch", lambda *_: None)


def test_a_new_node_needs_no_blob_from_before_its_snapshot(market, tmp_path, monkeypatch):
    post_blob(market, ask(1))
    market.confirm_all()
    market.post(market.alice, ask(2))
    market.next_epoch()
    whole = market.start(None, folder=tmp_path / "whole")
    lose_blobs(monkeypatch)
    for module in service, snapshot_sources:
        monkeypatch.setattr(module, "SNAPSHOT_PAGE_BYTES", 100)

    with Server(whole.api) as server:
        for folder in tmp_path / "new", None:
            node = market.start(None, folder=folder, snapshot=server.url)
            assert (node.api.status().pruned, node.api.status().root) == (2, whole.api.status().root)
            assert node.api.offers(address(market.alice)) == whole.api.offers(address(market.alice))


def test_a_validator_asks_for_a_snapshot_from_which_it_can_play_every_dispute(market):
    first, _ = market.confirm_all()
    market.post(market.alice, ask(1))
    market.go_to(market.epoch + 2)
    true = market.assert_root(market.epoch - 2, market.replay().root_at(market.epoch - 2), market.other)
    market.skip_to(true.deadline - 3600)
    market.assert_root(true.epoch + 1, FALSE, market.cheat)
    market.skip_to(true.deadline)
    market.settle(true)
    with Server(market.start(None).api) as server:
        assert market.start(None, snapshot=server.url).api.status().pruned == true.epoch
        node = market.start(roles=("challenge",), snapshot=server.url)
    assert node.api.status().pruned == first.epoch
    node.once()
    assert market.rollup.game(1).challenger == market.validator.address


def test_only_l1_says_what_a_snapshot_is(market, tmp_path, monkeypatch):
    market.confirm_all()
    market.post(market.alice, ask(1))
    market.go_to(market.epoch + 2)
    engine = market.start(None)._replica.engine
    pending = market.assert_root(market.epoch - 2, engine.root, market.other)
    file = tmp_path / "state"
    for number, words in (pending.id, "not confirmed"), (99, "not confirmed"), (1, "does not have the root"):
        file.write_bytes(engine.snapshot(pending.epoch, number))
        with pytest.raises(InputError, match=words):
            market.start(None, snapshot=file)
    with pytest.raises(InputError, match="there is no file"):
        market.start(None, snapshot=tmp_path)

    monkeypatch.setattr(snapshots, "MAX_BYTES", 100)
    with Server(market.start(None).api) as server:
        for source in file, server.url:
            with pytest.raises(InputError, match="the limit is 100"):
                market.start(None, snapshot=source)


def test_a_bad_file_stops_a_new_node_from_starting_and_its_folder_takes_a_good_one(market, tmp_path):
    market.confirm_all()
    good = snapshot_sources.download(market.start(None).api, for_disputes=False)
    file, folder = tmp_path / "state", tmp_path / "node"
    for data, words in (good.data[:-1], "not as long"), (b"{}", "other kind of file"):
        file.write_bytes(data)
        with pytest.raises(InputError, match=words):
            RollupNode(market.net, market.rollup.address, folder=folder, settings=Settings(snapshot=file))
    file.write_bytes(good.data)
    assert market.start(None, folder=folder, snapshot=file).api.status().pruned == good.epoch > 0


def test_a_node_that_sends_short_pages_is_given_up(market, monkeypatch):
    monkeypatch.setattr(service, "SNAPSHOT_PAGE_BYTES", 1)
    with pytest.raises(InputError, match="page of the wrong length"):
        snapshot_sources.download(market.start(None).api, for_disputes=False)


def test_a_missing_blob_holds_up_only_its_own_block_and_those_after(market, monkeypatch):
    node, alice = market.start(roles=("aggregate",)), address(market.alice)
    market.post(market.alice, ask(1))
    market.go_to(4)
    post_blob(market, ask(2))
    market.next_epoch()
    market.post(market.alice, pay(3))
    market.go_to(8)
    assertion = market.assert_root(5, FALSE, market.cheat)
    true = market.replay().root_at(3)
    with monkeypatch.context() as patch:
        lose_blobs(patch)
        for _ in range(2):
            with pytest.raises(BlobUnavailable):
                node.sync()
        status = node.api.status()
        assert (status.unread, status.head, status.root, status.assertions[0].is_true) == (4, 3, true, None)
        assert node.api.landings(alice, [1, 2, 3]) == [Landing("applied", 2), Landing("unknown"), Landing("posted", 5)]
        with pytest.raises(NotSynced):
            node._replica.root_at(assertion.epoch)
        with pytest.raises(NodeError, match="cannot read block 4"):
            node.api.send(market.sign(market.alice, pay(9)))
    node.sync()
    status = market.require_true_head(node)
    assert (status.unread, status.head, status.assertions[0].is_true) == (None, 6, False)
