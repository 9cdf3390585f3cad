import pytest
import requests
from eth_account import Account

import clearbook
from clearbook.chain.network import node_of
from clearbook.chain.wire import to_hex
from clearbook.errors import InputError
from clearbook_rollup import Rollup
from clearbook_rollup.l1.blob_sources import BlobUnavailable
from clearbook_rollup.l1.blob_transactions import Sidecar
from clearbook_rollup.l1.errors import BlobsNotTaken
from clearbook_rollup.node.node import RollupNode
from clearbook_rollup.node.pages import pages
from clearbook_rollup.node.settings import Settings
from clearbook_rollup.rpc.server import Server
from clearbook_rollup.wire.messages import Kind
from support.beacon import BeaconNode
from support.rollup_node import address, ask, kinds, pay, tick


@pytest.fixture(scope="module")
def sidecar(deployed):
    return Sidecar.of(deployed.sign(deployed.alice, ask(1)))


@pytest.fixture
def posted(market, sidecar):
    market.send(market.rollup.post_blobs(Kind.SIGNED, sidecar, sender=market.other))
    market.go_to(4)
    market.node.rpc.request("anvil_mine", 2)


@pytest.mark.usefixtures("posted")
def test_each_source_gives_its_own_reason_and_none_hides_the_next(market, new_index):
    faults = "prysm", "lighthouse", "newer lighthouse", "pruned", "forged"
    beacons = [market.nodes.enter_context(BeaconNode(market.net.url, each)) for each in faults]
    urls = ",".join(each.url for each in beacons)
    with pytest.raises(BlobUnavailable) as caught:
        market.start(None, beacon_url=urls)
    reasons = "HTTP 404, 'Not found: the node does", "HTTP 500, 'INTERNAL", "HTTP 400, 'BAD", "no blob"
    for beacon, reason in zip(beacons, reasons, strict=False):
        assert f"{beacon.server_port} answered with {reason}" in str(caught.value)
    assert f"{beacons[-1].server_port} served a blob that does not have that hash" in str(caught.value)
    assert str(caught.value).count("--semi-supernode") == 3

    good = market.nodes.enter_context(BeaconNode(market.net.url))
    node = market.start(None, beacon_url=f"{urls}, {good.url}")
    assert len(node.api.offers(address(market.alice))) == 1
    assert (kinds(node.tick()), node.health.problems()) == (["warning"], [])


def test_a_beacon_node_that_serves_no_blobs_is_found_out_before_the_rollup_has_one(market, sidecar):
    elsewhere = Rollup.deploy(market.net, tokens=market.tokens, judge=market.rollup.contract.read("judge"))
    market.send(elsewhere._backend.rollup.post_blobs(Kind.SIGNED, sidecar, sender=market.other))
    market.node.rpc.request("anvil_mine", 2)
    with BeaconNode(market.net.url, "lighthouse") as beacon:
        node = market.start(beacon_url=beacon.url, carrier="blobs")
        node.api.send(market.sign(market.alice, pay(1)))
        warning, post = node.tick()
        assert ("Insufficient data columns" in warning.text, node.health.problems()) == (True, [warning.text])
        assert post.text == "posted 1 transaction as calldata"
        beacon.fault, node._blobs._next_probe = None, 0
        assert (tick(node), node.health.problems()) == ([], [])


@pytest.mark.usefixtures("posted")
def test_a_node_serves_the_blobs_that_it_has_read(market, sidecar, tmp_path, new_index):
    first = market.start(None, folder=tmp_path / "first")
    url = market.nodes.enter_context(Server(first.api, pages=pages(first))).url
    second = market.start(None, beacon_url=url, folder=tmp_path / "second")
    assert (tick(second), second.api.status().root) == ([], market.require_true_head(first).root)

    def status(*hashes):
        return requests.get(f"{url}/eth/v1/beacon/blobs/1", {"versioned_hashes": hashes}).status_code

    known = to_hex(sidecar.versioned_hashes[0])
    assert [status(known), status(to_hex(bytes(32))), status(), status("0x1"), status(known, known)] == [
        *(200, 404, 400, 400, 400)
    ]


def test_a_rollup_that_takes_no_blobs_needs_no_beacon_node(market, sidecar):
    judge = market.rollup.contract.read("judge")
    deployed = Rollup.deploy(market.net, tokens=market.tokens, judge=judge, blobs=False)
    rollup = deployed._backend.rollup
    assert (deployed.takes_blobs, market.rollup.takes_blobs) == (False, True)
    with pytest.raises(BlobsNotTaken, match="post as calldata"):
        market.send(rollup.post_blobs(Kind.SIGNED, sidecar, sender=market.other))
    with pytest.raises(InputError, match="takes no blobs"):
        RollupNode(market.net, deployed, market.validator, settings=Settings(carrier="blobs"))

    net, account = clearbook.connect(market.net.url), Account.create()
    node_of(net).chain_id = 1
    RollupNode(net, rollup.address, account).close()
    with pytest.raises(InputError, match="name a beacon node"):
        RollupNode(net, market.rollup.address, account)
