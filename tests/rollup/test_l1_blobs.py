import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import ckzg
import pytest
import rlp

import clearbook
from clearbook import InputError, NodeError
from clearbook.chain.network import node_of
from clearbook.chain.wire import to_bytes, to_hex, to_int
from clearbook_rollup.disputes.cheat import Cheat
from clearbook_rollup.l1.blob_sources import BlobUnavailable, blob_source
from clearbook_rollup.l1.blob_transactions import GAS_PER_BLOB, Sidecar, blobs_for
from clearbook_rollup.l1.reading import checked_blob_message, read
from clearbook_rollup.l1.views import Verdict
from clearbook_rollup.stepper.machine import Phase
from clearbook_rollup.wire import blobs
from clearbook_rollup.wire.hashing import ZERO
from clearbook_rollup.wire.messages import Kind, Message, chain_head
from clearbook_rollup.wire.transactions import CreateAccount
from support.hosted import SEND, HostedNode
from support.proxy import result
from support.raw import Raw, reverts
from support.rollup_l1 import World
from support.tokens import Habit, awkward_token

DATA = CreateAccount(1, 99).encode()
ONE = Sidecar.of([DATA])  # Its proofs are made once, when they are first needed.


def test_several_blobs_go_in_one_transaction_with_their_cell_proofs(world, monkeypatch):
    raws, batch = [], world.node.rpc.batch

    def spy(requests):
        raws.extend(params[0] for method, params in requests if method == SEND)
        return batch(requests)

    monkeypatch.setattr(world.node.rpc, "batch", spy)
    with world.node.journal() as journal:
        sent = world.node.send(world.rollup.post_blobs(Kind.SIGNED, [b"first", b"second"], sender=world.alice))
    packed = [blobs.pack(b"first"), blobs.pack(b"second")]
    messages = [Message.in_blob(Kind.SIGNED, to_bytes(world.alice.address), blob) for blob in packed]
    assert journal == [sent]
    assert world.read().blocks == {1: messages}
    assert world.rollup.chain_of(1) == chain_head(messages)
    assert to_int(world.node.rpc.request("eth_getTransactionReceipt", sent.hash)["blobGasUsed"]) == 2 * GAS_PER_BLOB

    # anvil also takes the older wrapper, so that it took this one does not show that a real node would.
    _, version, carried, commitments, proofs = rlp.decode(to_bytes(raws[0])[1:])
    cells = [cell for blob in carried for cell in ckzg.compute_cells(blob, blobs.trusted_setup())]
    for_each_cell = [commitment for commitment in commitments for _ in range(128)]
    assert (version, carried) == (b"\x01", packed)
    assert ckzg.verify_cell_kzg_proof_batch(for_each_cell, [*range(128)] * 2, cells, proofs, blobs.trusted_setup())


def test_blobs_go_under_prague_too():
    with clearbook.devnet(hardfork="prague") as net:
        world = World(net)
        world.node.send(world.rollup.post_blobs(Kind.DIRECT, ONE, sender=world.alice))
        assert world.read().postings[0].message.data.startswith(DATA)


def test_an_ape_account_signs_for_blobs(world, accounts):
    world.node.send(world.rollup.post_blobs(Kind.DIRECT, ONE, sender=accounts[0]))
    assert world.read().postings[0].message.sender == to_bytes(accounts[0].address)


def test_a_stuck_blob_transaction_is_replaced_at_twice_the_fees(world):
    offers = []

    def keep_the_first(request):
        if request["method"] == "eth_blockNumber":
            world.node.rpc.request("evm_mine")
        if request["method"] != SEND:
            return None
        fields = rlp.decode(to_bytes(request["params"][0])[1:])[0]
        if (offer := [int.from_bytes(fields[n]) for n in (2, 3, 9)]) not in offers:
            offers.append(offer)
        return len(offers) == 1 and result(request, "0x")

    with HostedNode(world.net.url) as hosted:
        hosted.on_request = keep_the_first
        call = world.rollup.post_blobs(Kind.DIRECT, ONE, sender=world.alice)
        node_of(clearbook.connect(hosted.url)).send(call)
    assert all(new >= 2 * old for old, new in zip(*offers, strict=True))
    assert len(world.read().postings) == 1


def test_what_would_be_refused_is_not_sent(world):
    head = world.node.head()
    with reverts("WrongEpoch", 5, 1):
        world.node.send(world.rollup.post_blobs(Kind.DIRECT, ONE, sender=world.alice, epoch=5))
    for messages, words in (([], "1 to 6 blobs"), ([b""] * 7, "1 to 6 blobs"), ([bytes(blobs.CAPACITY + 1)], "holds")):
        with pytest.raises(InputError, match=words):
            world.node.send(world.rollup.post_blobs(Kind.DIRECT, messages, sender=world.alice))
    assert world.node.head() == head


def with_one_blob(world, contract, *call):
    call = contract.call(*call, sender=world.alice, step="submit", blobs=blobs_for(world.node, ONE))
    return world.node.send(call)


def test_a_call_names_exactly_the_blobs_that_it_posts(world):
    (carried,) = ONE.versioned_hashes
    for named, index in (([b"\x01" * 32], 0), ([carried, carried], 1), ([carried, ZERO], 1)):
        with reverts("BlobMissing", index):
            with_one_blob(world, world.rollup.contract, "postBlobs", Kind.DIRECT, 0, named)


def test_one_blob_is_not_posted_twice(world):
    token = awkward_token(world.net, Habit.CALLS_BACK)
    first, second = (Raw.deploy(world.net, "TestWallet") for _ in range(2))
    posting = world.raw.encode("postBlobs", Kind.DIRECT, 0, ONE.versioned_hashes)
    for wallet in (first, second):
        token.mark(wallet.address, True, sender=world.alice)
        wallet.prepareCallback(world.rollup.address, posting, sender=world.alice)
    with_one_blob(world, first.contract, "execute", token.address, token.encode("transfer", second.address, 0))
    assert [each.message.sender for each in world.read().postings] == [to_bytes(first.address)]
    assert world.raw.contract.abi.decode_error(second.callbackResult()) == ("BlobMissing", (1,))


def test_a_lie_about_a_blob_is_refuted(world):
    world.node.send(world.rollup.post_blobs(Kind.DIRECT, ONE, sender=world.alice))
    world.go_to(3)
    truth = world.replay()
    cheat = Cheat(truth, 1, 2)
    assert truth.trace(1).machine(2).phase is Phase.TALLY
    game = world.challenge(world.assert_root(1, cheat.root, world.cheat), world.validator)
    game = world.play(game, world.lying(cheat, world.cheat), world.honest(truth, world.validator))
    assert (game.verdict, game.low) == (Verdict.REFUTED, 2)


@contextmanager
def beacon_node(answers):
    """`answers` has a status and a body for each path."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = answers.get(self.path, (404, {"message": "not found"}))
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/secret/"
        server.shutdown()


def test_blobs_come_from_a_beacon_node_and_are_checked(world):
    sent = world.node.send(world.rollup.post_blobs(Kind.DIRECT, ONE, sender=world.alice))
    genesis = to_int(world.node.block(sent.block)["timestamp"]) - 12 * 777
    path = f"/secret/eth/v1/beacon/blobs/777?versioned_hashes={to_hex(ONE.versioned_hashes[0])}"
    answers = {"/secret/eth/v1/beacon/genesis": (200, {"data": {"genesis_time": str(genesis)}})}

    def reading(url):
        return read(world.rollup, sent.block, sent.block, url and blob_source(world.node, url))

    with beacon_node(answers) as url:
        answers[path] = 200, {"data": [to_hex(ONE.blobs[0])]}
        for spec in ({"SECONDS_PER_SLOT": "12"}, {"SLOT_DURATION_MS": "12000"}):
            answers["/secret/eth/v1/config/spec"] = 200, {"data": spec}
            assert reading(url).blocks == world.read().blocks

        for answers[path], error, words in (
            ((200, {"data": [to_hex(blobs.pack(b"forged"))]}), BlobUnavailable, "does not have that hash"),
            ((200, {"data": ["0x" + "ff" * 131072]}), BlobUnavailable, "does not have that hash"),
            ((200, {"data": ["0x00"]}), BlobUnavailable, "does not have that hash"),
            ((200, {"data": []}), BlobUnavailable, "name an archive"),
            ((404, {}), BlobUnavailable, "name an archive"),
            ((200, {"data": [7]}), NodeError, "does not answer as a beacon node"),
            ((200, "hello"), NodeError, "does not answer as a beacon node"),
            ((503, {}), NodeError, "HTTP 503"),
            ((500, {"message": f"no {url} here\x1b[0m"}), NodeError, r"HTTP 500, 'no <URL> here\\x1b\[0m'"),
            ((200, {"data": ["0" * 2**25]}), NodeError, "an answer that does not end"),
        ):
            with pytest.raises(error, match=words) as caught:
                reading(url)
            assert "secret" not in str(caught.value)
    with pytest.raises(BlobUnavailable, match="name a beacon node"):
        reading(None)


def test_a_stored_blob_needs_no_second_commitment(monkeypatch):
    (hash,), expected = ONE.versioned_hashes, Message.in_blob(Kind.SIGNED, bytes(20), ONE.blobs[0]).header
    monkeypatch.delattr(blobs, "commitment")
    assert checked_blob_message(Kind.SIGNED, bytes(20), ONE.blobs[0], hash).header == expected
