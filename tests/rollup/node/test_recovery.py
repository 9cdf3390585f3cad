"""Reorgs, crashes, and an L1 node that misbehaves."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from eth_account import Account

import clearbook
from clearbook.chain.network import node_of
from clearbook.chain.node import Node
from clearbook.chain.wire import RpcError
from clearbook.errors import InputError, NodeError
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.l1.blob_sources import AnvilBlobs
from clearbook_rollup.node import follower
from clearbook_rollup.node.node import RollupNode
from clearbook_rollup.node.store import KEPT_BLOCKS, Store, StoreError
from clearbook_rollup.rpc.views import Landing
from clearbook_rollup.wire.messages import Kind
from support.proxy import Proxy, result
from support.rollup_node import FUNDS, WETH, Market, address, ask, kinds, pay, tick


class Crash(BaseException):
    pass


class Hosted(Node):
    """The devnet, taken for a real chain."""

    is_devnet = False

    def _addresses(self, senders):
        return [each.address for each in senders]


@pytest.fixture
def meddled(market):
    """A connection of its own to the devnet, whose answers `meddled.change(method, params, ask)` may replace."""
    net = clearbook.connect(market.net.url)
    rpc, net.change = node_of(net).rpc, lambda method, params, ask: ask()
    request = rpc.request
    rpc.request = lambda method, *params: net.change(method, params, lambda: request(method, *params))
    rpc.batch = lambda requests: [rpc.attempt(method, *params) for method, params in requests]
    return net


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def test_after_a_reorg_it_rolls_back_and_posts_again(market, tmp_path):
    node, alice = market.start(folder=tmp_path / "node"), address(market.alice)
    fork = market.net.snapshot()
    node.api.send(market.crossing())
    market.post(market.bob, pay(9, token=1))
    tick(node)
    for _ in range(3):
        market.next_epoch()
        tick(node)
    undone = market.require_true_head(node)

    market.net.revert(fork)
    market.go_to(3)
    assert tick(node) == ["reorg", "post", "assert"]
    assert node.api.landings(alice, [1]) == [Landing("posted", 3)]
    assert node.api.account(address(market.bob)).sequence == 0
    market.go_to(4)
    assert tick(node) == ["prove"]
    assert market.require_true_head(node).root != undone.root
    assert [(each.cause, each.epoch) for each in node.api.all_events(alice)] == [("placed", 3), ("filled", 3)]


def test_a_reorg_that_drops_only_the_solution_opens_the_block_again(market):
    node = market.start(roles=("prove",))
    market.relay(market.crossing())
    market.next_epoch()
    fork = market.net.snapshot()
    assert tick(node) == ["prove"]
    market.net.revert(fork)
    node.sync()
    assert (node.api.status().open_epoch, len(node.api.offers(address(market.alice)))) == (2, 1)
    assert tick(node) == ["prove"]


def test_a_reorg_that_turns_the_clock_back_opens_the_block_again(market):
    node = market.start(roles=("prove",))
    market.relay(market.crossing())
    market.next_epoch()
    node.sync()
    fork = market.net.snapshot()
    market.go_to(9)
    node.sync()
    market.net.revert(fork)
    assert tick(node) == ["reorg", "prove"]
    assert market.require_true_head(node).head == 2


def test_a_reorg_of_the_same_length_is_noticed_after_a_restart(market, tmp_path):
    fork = market.net.snapshot()
    market.post(market.alice, ask(1))
    market.go_to(5)
    with market.start(None, folder=tmp_path / "node") as node:
        before = node.api.status()
    market.net.revert(fork)
    market.post(market.alice, ask(2))
    market.go_to(5)
    after = market.require_true_head(market.start(None, folder=tmp_path / "node"))
    assert (after.l1_block, after.root != before.root) == (before.l1_block, True)


def test_a_reorg_past_every_mark_reads_it_all_again(market):
    fork = market.net.snapshot()
    market.post(market.alice, ask(1))
    market.go_to(5)
    node = market.start(None)
    market.net.revert(fork)
    (action,) = node.tick()
    assert "went back to the rollup's start" in action.text
    assert node.api.account(address(market.alice)).balances == (FUNDS, 0)


def test_a_reorg_in_the_middle_of_a_read_is_not_stored(market, meddled):
    node, forks = market.start(None, net=meddled), [market.net.snapshot()]
    market.post(market.alice, ask(1))

    def change(method, params, ask_node):
        answer = ask_node()
        if method == "eth_getLogs" and forks:
            market.net.revert(forks.pop())
            market.post(market.alice, ask(2))
        return answer

    meddled.change = change
    node.sync()
    assert node.api.landings(address(market.alice), [1, 2]) == [Landing("unknown"), Landing("posted", 2)]


def test_a_message_that_comes_after_its_block_was_opened_is_taken_in(market, meddled):
    """As when the devnet's clock ran ahead of the block that it was mining."""

    def change(method, params, ask_node):
        answer = ask_node()
        return {**answer, "timestamp": hex(market.rollup.start_of(5))} if params == ("pending", False) else answer

    meddled.change = change
    market.post(market.alice, ask(1))
    node = market.start(None, net=meddled)
    market.post(market.alice, ask(2))
    node.sync()
    assert market.require_true_head(node).head == 3


def test_it_copes_with_a_limit_on_log_ranges(market, meddled, monkeypatch):
    def change(method, params, ask_node):
        if method == "eth_getLogs" and int(params[0]["toBlock"], 16) - int(params[0]["fromBlock"], 16) > 1:
            raise RpcError(method, "query exceeds max block range 2")
        return ask_node()

    meddled.change = change
    monkeypatch.setattr(follower, "_BLOCKS_AT_ONCE", 5)
    for number in range(1, 6):
        market.post(market.alice, ask(number))
        market.next_epoch()
    node = market.start(None, net=meddled)
    market.require_true_head(node)
    assert len(node.api.offers(address(market.alice))) == 5


def test_it_does_not_stake_on_logs_that_are_incomplete(market, meddled):
    node = market.start(net=meddled)
    signed = market.sign(market.alice, ask(1), ask(2))
    market.node.send_all([market.rollup.post(Kind.SIGNED, each, sender=market.other) for each in signed])
    market.go_to(4)

    def leave_out_the_second(method, _, ask_node):
        """Its block has another log, so the block's header shows nothing amiss."""
        return ask_node()[:-1] if method == "eth_getLogs" else ask_node()

    meddled.change = leave_out_the_second
    for _ in range(2):
        (action,) = node.tick()
        assert "do not add up to the inbox of block 2" in action.text
    meddled.change = lambda method, _, ask_node: ask_node()
    assert tick(node) == ["assert"]
    assert market.rollup.assertion(1).root == market.replay().root_at(2)


def test_a_real_chains_node_that_is_behind_undoes_nothing(market, meddled):
    market.post(market.alice, ask(1))
    node = market.start(None, net=meddled)
    node_of(meddled).chain_id = 1
    behind = market.node.block(market.node.head() - 2)

    def lag(method, params, ask_node):
        if method != "eth_getBlockByNumber":
            return ask_node()
        return (
            behind if params[0] == "latest" else None if int(params[0], 16) > int(behind["number"], 16) else ask_node()
        )

    meddled.change = lag
    actions = node.tick()  # The defence reads the contract too, and may also complain.
    assert "is behind block" in actions[0].text
    assert [each.text for each in actions if each.kind != "error" or "unexpected" in each.text] == []
    meddled.change = lambda method, _, ask_node: ask_node()
    assert tick(node) == []
    assert len(node.api.pending(address(market.alice))) == 1


def test_it_does_not_assert_twice_while_a_hosted_node_lags(market, meddled):
    market.next_epoch()
    node, before = market.start(net=meddled, confirmations=0), market.node.block("latest")
    node_of(meddled).__class__ = Hosted
    meddled.change = lambda method, params, ask_node: before if params == ("latest", False) else ask_node()
    assert kinds(node.tick() + node.tick()) == ["assert", "error", "error"]
    meddled.change = lambda method, _, ask_node: ask_node()
    assert (tick(node), market.rollup.last_assertion()) == ([], 1)


def test_on_a_real_chain_it_does_not_stake_without_a_source_of_blobs(market, meddled):
    node_of(meddled).chain_id = 1
    for role in "assert", "challenge":
        with pytest.raises(InputError, match="name a beacon node"):
            market.start(Account.create(), net=meddled, roles=(role,))
    with pytest.raises(InputError, match="name a beacon node"):
        market.start(Account.create(), net=meddled, roles=("aggregate",), carrier="blobs")


def test_it_outlasts_a_restart_of_the_l1_node(tmp_path):
    with clearbook.devnet(state=tmp_path / "chain") as net, (market := Market(net)).nodes:
        reported = []
        node, signed = market.start(report=reported.append), market.crossing()
        net.stop()
        assert node.api.send(signed) == [None, None]
        assert kinds(node.tick() + node.tick()) == ["error", "error"]
        assert ["no node answers" in each.text for each in reported] == [True]
        net.start()
        assert tick(node) == ["post"]
        market.next_epoch()
        assert tick(node) == ["prove", "assert"]
        market.require_true_head(node)


def test_it_keeps_the_blobs_that_l1_lets_go(market, tmp_path, monkeypatch):
    fork = market.net.snapshot()
    market.node.send(market.rollup.post_blobs(Kind.SIGNED, [b"".join(market.crossing(pairs=3))], sender=market.other))
    market.go_to(5)
    with market.start(None, folder=tmp_path / "node") as node:
        root = market.require_true_head(node).root

    monkeypatch.setattr(AnvilBlobs, "fetch", lambda *_: None)
    with pytest.raises(NodeError, match="name an archive of blobs"):
        market.start(None)
    shutil.rmtree(tmp_path / "node" / "engine")
    node = market.start(None, folder=tmp_path / "node")
    assert node.api.status().root == root

    market.net.revert(fork)
    market.node.send(market.rollup.post_blobs(Kind.SIGNED, [b"".join(market.crossing(pairs=3))], sender=market.cheat))
    market.go_to(5)
    assert (tick(node), node.api.status().root) == (["reorg"], root)


def test_a_late_joiner_takes_expired_blobs_from_a_folder_that_it_does_not_trust(
    market, tmp_path, monkeypatch, new_index
):
    market.node.send(market.rollup.post_blobs(Kind.SIGNED, [b"".join(market.crossing(pairs=3))], sender=market.other))
    market.go_to(5)
    theirs = tmp_path / "their node?"
    with market.start(None, folder=theirs) as other:
        root = market.require_true_head(other).root
        monkeypatch.setattr(AnvilBlobs, "fetch", lambda *_: None)
        assert market.start(None, blobs_from=theirs).api.status().root == root
    assert market.start(None, blobs_from=theirs).api.status().root == root

    with closing(sqlite3.connect(theirs / "node.sqlite")) as db, db:
        db.execute("UPDATE blobs SET blob = zeroblob(length(blob))")
    new_index()
    with pytest.raises(NodeError, match="does not have that hash"):
        market.start(None, blobs_from=theirs)
    with pytest.raises(StoreError, match="name a node's folder"):
        market.start(None, blobs_from=tmp_path)


def test_a_crash_after_any_write_loses_nothing(market, tmp_path, monkeypatch):
    """In each step the node dies once after each kind of write, and is started again."""
    in_this_step, crashes = set(), set()

    def fragile(owner, name):
        write = getattr(owner, name)

        def crashing(*arguments, **options):
            written = write(*arguments, **options)
            if name not in in_this_step:
                in_this_step.add(name)
                crashes.add(name)
                raise Crash
            return written

        monkeypatch.setattr(owner, name, crashing)

    writes = ["add", "go_back_to", "clear_stale", "set_landed", "add_parcels", "close_parcels"]
    for owner, name in [*((Store, each) for each in writes), (Engine, "finish"), (Engine, "rollback")]:
        fragile(owner, name)

    def survive(step):
        in_this_step.clear()
        while True:
            try:
                with market.start(folder=tmp_path / "node") as node:
                    step(node)
                    return market.require_true_head(node)
            except Crash:
                market.nodes.close()

    fork = market.net.snapshot()
    survive(lambda node: node.api.send(market.crossing()))
    for _ in range(2):
        survive(tick)
        market.next_epoch()
    market.net.revert(fork)
    for _ in range(3):
        status = survive(tick)
        market.next_epoch()
    assert crashes == {*writes, "finish", "rollback"}
    assert (market.posted(), len(market.posted(Kind.SOLUTION))) == ([b"".join(market.crossing())], 1)
    assert [(each.epoch, each.is_true) for each in status.assertions] == [(1, True), (2, True)]


def test_what_a_killed_node_left_in_l1s_pool_is_not_sent_twice(market, meddled, tmp_path):
    def die_after_sending(method, params, ask_node):
        answer = ask_node()
        if method == "eth_sendRawTransaction":
            raise Crash
        return answer

    market.node.rpc.request("evm_setAutomine", False)
    try:
        with market.start(net=meddled, folder=tmp_path / "node") as node:
            node.api.send(market.crossing())
            meddled.change = die_after_sending
            with pytest.raises(Crash):
                node.tick()
        # The chain mines only once the new node is seen to wait for it.
        meddled.change = lambda method, _, ask_node: (
            method == "eth_blockNumber" and market.node.rpc.request("evm_mine"),
            ask_node(),
        )[1]
        assert tick(market.start(net=meddled, folder=tmp_path / "node")) == []
    finally:
        market.node.rpc.request("evm_setAutomine", True)
    assert len(market.posted()) == 1


def test_a_stuck_blob_transaction_is_replaced(market, meddled):
    sent = []

    def change(method, params, ask_node):
        """L1 mines blocks without the first transaction, as if it paid too little."""
        if method == "eth_sendRawTransaction":
            sent.append(params[0])
            return None if params[0] == sent[0] else ask_node()
        if method == "eth_blockNumber" and len(set(sent)) == 1:
            market.node.rpc.request("evm_mine")
        return ask_node()

    node = market.start(net=meddled, carrier="blobs")
    node.api.send(market.crossing())
    meddled.change = change
    assert tick(node) == ["resend", "post"]
    assert (len(set(sent)), len(market.posted())) == (2, 1)


def test_a_blob_transactions_receipt_may_come_after_its_nonce_is_used(market):
    proxy, withheld = Proxy(market.net.url), []

    def withhold(request):
        if request["method"] == "eth_getTransactionReceipt" and len(withheld) < 3:
            withheld.append(request)
            return result(request, None)
        return None

    try:
        node = market.start(net=clearbook.connect(proxy.url), roles=("aggregate",), carrier="blobs")
        node.api.send(market.crossing())
        proxy.on_request = withhold
        assert (tick(node), len(withheld)) == (["post"], 3)
    finally:
        proxy.stop()


def test_a_full_disk_accepts_nothing(market, monkeypatch):
    node = market.start()
    with monkeypatch.context() as patch:
        patch.setattr(Store, "add_parcels", lambda store, _: store._rows("SELECT nothing"))
        with pytest.raises(StoreError):
            node.api.send(market.crossing())
    assert tick(node) == []
    assert node.api.account(address(market.alice)).next_sequence == 1


def test_the_pool_forgets_what_no_reorg_can_undo(market, tmp_path):
    node = market.start(folder=tmp_path / "node", roles=("aggregate",))
    node.api.send(market.sign(market.alice, pay(1, token=WETH)))
    tick(node)
    market.next_epoch()
    counts = []
    for _ in range(2):
        tick(node)
        counts += node._replica.store._rows("SELECT count(*) FROM parcels")
        market.node.rpc.request("anvil_mine", KEPT_BLOCKS + 1)
    assert counts == [(1,), (0,)]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": 2}, "from a newer Clearbook"),
        ({"address": "0x" + "11" * 20}, "belongs to another rollup"),
        ({"chain_id": 1}, "belongs to another rollup"),
        ({"deployed_at": 1}, "belongs to another rollup"),
        ({"format": "one"}, "is damaged"),
    ],
)
def test_a_folder_that_is_not_its_own_is_refused_untouched(market, tmp_path, change, words):
    folder = tmp_path / "node"
    market.start(None, folder=folder).close()
    label = json.loads((folder / "node.json").read_text())
    assert label["format"] == 1
    (folder / "node.json").write_text(json.dumps(label | change))
    before = contents(folder)
    with pytest.raises(InputError, match=words):
        market.start(None, folder=folder)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("change", "words"),
    [("user_version = 3", "from a newer Clearbook"), ("application_id = 0", "not a Clearbook node")],
)
def test_a_database_that_is_newer_or_foreign_is_refused_untouched(market, tmp_path, change, words):
    folder = tmp_path / "node"
    market.start(None, folder=folder).close()
    with closing(sqlite3.connect(folder / "node.sqlite")) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (2,)
        db.execute(f"PRAGMA {change}")
    before = contents(folder)
    with pytest.raises(StoreError, match=words):
        market.start(None, folder=folder)
    assert contents(folder) == before


def test_a_folder_with_other_files_is_refused(market, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="holds other files"):
        market.start(None, folder=tmp_path)
    assert [each.name for each in tmp_path.iterdir()] == ["notes.txt"]


def test_a_second_node_is_locked_out_until_the_first_closes(market, tmp_path):
    with market.start(None, folder=tmp_path / "node"), pytest.raises(InputError, match="another node is using"):
        RollupNode(market.net, market.rollup.address, folder=tmp_path / "node")
    market.start(None, folder=tmp_path / "node")


def test_a_damaged_database_is_named(market, tmp_path):
    market.start(None, folder=tmp_path / "node").close()
    (tmp_path / "node" / "node.sqlite").write_bytes(b"not a database" * 100)
    with pytest.raises(StoreError, match=r"node\.sqlite"):
        market.start(None, folder=tmp_path / "node")
