"""A validator, and a client's own node, behind an L1 node that leaves logs out."""

import pytest

import clearbook
from clearbook.chain.logs import sync
from clearbook.chain.logs.follower import View
from clearbook_rollup.wire.messages import Kind
from support.hosted import HostedNode
from support.proxy import result
from support.rollup_l1 import FALSE
from support.rollup_node import address, ask, kinds, tick


@pytest.fixture
def hosted(market):
    with HostedNode(market.net.url, client=None) as node:
        yield node


@pytest.mark.parametrize("lost_by", ["the L1 node", "the index"])
def test_a_false_assertion_whose_log_is_lost_is_challenged(market, hosted, monkeypatch, lost_by):
    market.go_to(4)
    node = market.start(net=clearbook.connect(hosted.url), roles=("challenge",))
    if lost_by == "the index":
        monkeypatch.setattr(View, "events", lambda *_, **__: [])
    else:
        hosted.on_request = lambda request: request["method"] == "eth_getLogs" and result(request, [])
    market.send(market.rollup.assert_root(2, FALSE, sender=market.cheat))
    assert "challenge" in kinds(node.tick())
    assert market.rollup.game(1).challenger == market.validator.address


def test_a_challenge_whose_log_is_lost_is_seen(market, monkeypatch):
    market.go_to(4)
    node = market.start(roles=("assert",))
    assert tick(node) == ["assert"]
    monkeypatch.setattr(View, "events", lambda *_, **__: [])
    market.send(market.rollup.challenge(market.rollup.assertion(1), sender=market.cheat))
    assert "dispute" in kinds(node.tick())


def test_a_node_with_no_folder_fetches_each_blob_once(market, hosted):
    market.node.send(market.rollup.post_blobs(Kind.SIGNED, market.sign(market.alice, ask(1)), sender=market.other))
    market.go_to(4)
    fetched = []
    for _ in range(2):
        hosted.reset_counts()
        node = market.start(None, net=clearbook.connect(hosted.url))
        assert len(node.api.offers(address(market.alice))) == 1
        fetched.append(sum(count for method, count in hosted.calls.items() if "Blob" in method))
    assert fetched == [1, 0]


def test_an_old_message_that_was_left_out_is_taken_in_once_it_is_found(market, hosted, monkeypatch):
    market.post(market.alice, ask(1))
    market.node.rpc.request("anvil_mine", hex(100))
    market.go_to(50)
    hosted.on_request = lambda request: request["method"] == "eth_getLogs" and result(request, [])
    node = market.start(None, net=clearbook.connect(hosted.url))
    assert not node.api.offers(address(market.alice))
    hosted.on_request = lambda _: None
    monkeypatch.setattr(sync, "RECHECK_SECONDS", 0)
    market.next_epoch()
    node.sync()
    market.require_true_head(node)
    assert len(node.api.offers(address(market.alice))) == 1
