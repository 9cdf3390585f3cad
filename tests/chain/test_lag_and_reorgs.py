"""Reads that meet a backend which lags, or a reorg between two requests."""

import os

import pytest

import clearbook
from clearbook.chain import rpc
from clearbook.chain.logs.headers import first_block_at, read_header
from clearbook.chain.network import node_of
from clearbook.chain.seen import SeenBlock
from clearbook.chain.sending.attempts import empty_transfer
from support.hosted import HostedNode
from support.proxy import refusal, result

URL = "http://127.0.0.1:1/secret"


@pytest.fixture
def hosted(net, monkeypatch):
    monkeypatch.setattr(rpc, "RETRY_PAUSES", [0] * len(rpc.RETRY_PAUSES))
    with HostedNode(net.url) as running:
        yield running


@pytest.fixture
def node(hosted):
    return node_of(clearbook.connect(hosted.url))


@pytest.mark.parametrize("requests_before", [1, 2, 3, 4, 10, 11])
def test_a_transaction_that_a_reorg_moves_is_never_taken_for_lost(net, hosted, node, alice, requests_before):
    """If it were, it would be sent again with the next nonce."""
    since, fork = node.head(), net.snapshot()
    hash = node.send(empty_transfer(alice)).hash
    raw = hosted.ask("eth_getRawTransactionByHash", hash)
    nonce = int(hosted.ask("eth_getTransactionByHash", hash)["nonce"], 16)

    def reorg(_):
        if next(countdown) == requests_before:
            net.revert(fork)
            net.skip(1)
            hosted.ask("eth_sendRawTransaction", raw)

    countdown, hosted.on_request = iter(range(99)), reorg
    assert node.nonces.was_used_by([hash], alice.address, nonce, since) is not False


def test_a_nonce_that_another_transaction_used_is_known_for_that(node, alice):
    since, nonce = node.head(), node.nonces.next([alice.address])[alice.address]
    assert node.nonces.was_used_by(["0x00"], alice.address, nonce, since) is None
    node.send(empty_transfer(alice))
    assert node.nonces.was_used_by(["0x00"], alice.address, nonce, since) is False


@pytest.mark.parametrize("estimate", [None, "0x1"])
def test_a_trial_is_not_believed_if_a_block_has_come_since(net, hosted, node, alice, estimate):
    old = hex(node.send(empty_transfer(alice)).block)

    def reorg(request):
        if request["method"] == "eth_estimateGas" and request["params"][1] == old:
            net.skip(1)
            return result(request, estimate) if estimate else refusal(request, "execution reverted", data="0x")
        return None

    hosted.on_request = reorg
    assert node.send(empty_transfer(alice)).block == int(old, 16) + 2


@pytest.mark.parametrize("words", ["header not found", "header for hash not found", "17 could not be found"])
def test_a_read_is_repeated_on_a_backend_that_lacks_its_block(hosted, node, alice, words):
    refusals = [words]
    hosted.on_request = lambda request: refusals and refusal(request, refusals.pop())
    assert node.read_state("eth_getCode", [alice.address], 0) == ["0x"]


def test_a_block_is_asked_for_again(hosted, node):
    blanks = [None]
    hosted.on_request = lambda request: blanks and result(request, blanks.pop())
    assert node.block(0)["number"] == "0x0"


def test_a_block_that_a_backend_lacks_for_a_moment_is_not_taken_for_pruned(net, hosted, node):
    """Where blocks share a time, as on Arbitrum, the market's first logs would be passed over."""
    for _ in range(4):
        net.skip(1)
    first, asked = node.head() - 3, set()

    def lag_once_and_share_a_time(request):
        if (number := int(request["params"][0], 16)) not in asked:
            return asked.add(number) or result(request, None)
        return result(request, {**hosted.forward(request)["result"], "timestamp": hex(number >= first)})

    head = read_header(node.rpc, "latest")._replace(time=1)
    hosted.on_request = lag_once_and_share_a_time
    assert first_block_at(node.rpc, 1, head).number == first


def test_the_next_command_on_the_same_node_starts_from_the_newest_block_seen(new_index):
    folder = new_index()
    for number in 7, 5:
        SeenBlock(1, URL).add(number)
    assert [SeenBlock(*each).number for each in [(1, URL), (2, URL), (1, URL + "/other")]] == [7, 0, 0]
    (path,) = folder.rglob("*.json")
    assert "secret" not in path.name + path.read_text()
    os.utime(path, (0, 0))
    assert SeenBlock(1, URL).number == 0


@pytest.mark.parametrize("damage", [b"", b"\xff", b"[]", b"{}", b'{"block": null}', b'{"block": 1e999}'])
def test_a_damaged_note_of_the_newest_block_is_ignored(new_index, damage):
    folder = new_index()
    SeenBlock(1, URL).add(7)
    next(folder.rglob("*.json")).write_bytes(damage)
    assert SeenBlock(1, URL).number == 0
