"""What must not keep a node from its games: too little money, an inbox that it cannot read, and its own other work."""

import os
import signal
import threading
from contextlib import contextmanager

import pytest
from eth_account import Account

import clearbook
from clearbook.chain.network import node_of
from clearbook.chain.wire import to_int
from clearbook.errors import InputError
from clearbook_rollup.disputes.cheat import Cheat
from clearbook_rollup.l1.settings import Settings as Terms
from clearbook_rollup.l1.views import Stage, Status, Verdict
from clearbook_rollup.node.defence import budget, traces
from clearbook_rollup.node.node import RollupNode
from clearbook_rollup.node.settings import Settings
from clearbook_rollup.node.wallet import GAME_GAS
from clearbook_rollup.wire.messages import Kind
from support import rollup_l1
from support.beacon import BeaconNode
from support.hosted import HostedNode
from support.proxy import refusal, result
from support.rollup_l1 import BOND, CLOCK, FALSE, WINDOW
from support.rollup_node import Market, kinds, pay, tick, until

GWEI = 10**9


def give(market, account, wei):
    market.node.rpc.request("anvil_setBalance", account.address, hex(wei))


def texts(actions, *wanted):
    return [each.text for each in actions if each.kind in wanted]


def play_out(market, node, cheat, before=lambda: None):
    """Until neither has a move."""
    has_moved = True
    while has_moved:
        before()
        has_moved = any(each.transactions for each in node.once())
        games = [each for each in market.rollup.games() if each.is_open and not each.can_end(market.net.now())]
        moves = [call for each in games if (call := cheat.move(market.rollup, each, sender=market.cheat))]
        has_moved |= bool(market.node.send_all(moves))


@contextmanager
def running(node):
    """`run`, on a thread that a `SystemExit` ends."""
    stop, follow = threading.Event(), node._follow

    def follow_until_stopped():
        if stop.is_set():
            raise SystemExit
        return follow()

    def run():
        with pytest.raises(SystemExit):
            node.run(0.05)

    node._follow = follow_until_stopped
    (thread := threading.Thread(target=run)).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def test_fourteen_liars_lose_to_a_node_that_holds_little_more_than_its_reserve(net, monkeypatch, request):
    """At the default terms and 10 gwei. With `--slow` each liar makes its game last 22 rounds."""
    monkeypatch.setattr(rollup_l1, "SETTINGS", Terms(epoch_seconds=3600))
    market = Market(net)
    rollup, rpc = market.rollup, market.node.rpc

    def keep_fees_up():
        rpc.request("anvil_setNextBlockBaseFeePerGas", hex(10 * GWEI))
        rpc.request("evm_mine")

    with market.nodes:
        market.relay(market.crossing(pairs=2))
        market.go_to(40)
        node = market.start(roles=("challenge",))
        epoch, steps = (38, 2**16) if request.config.getoption("--slow") else (1, 2)
        cheat = Cheat(market.replay(), min(epoch, 2), 3 if epoch > 1 else 0, steps=steps)
        market.node.send_all([rollup.assert_root(epoch, cheat.root, sender=market.cheat) for _ in range(14)])
        give(market, market.validator, 135 * 10**16)
        keep_fees_up()
        first = node.tick()
        assert [each.assertion for each in rollup.games()] == [1, 2, 3, 4, 5, 6][: 5 if epoch > 1 else 6]
        assert any("assertion 14 is false and not challenged" in each for each in texts(first, "warning"))
        assert node.health.problems()

        play_out(market, node, cheat, keep_fees_up)
        assert [each.status for each in rollup.assertions()] == [Status.REJECTED] * 14
        assert node.health.problems() == []


def test_with_money_for_one_game_it_takes_the_nearest_deadline_and_a_stall_pays_for_the_next(market):
    node, rollup = market.start(roles=("challenge",)), market.rollup
    market.next_epoch()
    first, second = (market.assert_root(1, FALSE, each) for each in (market.cheat, market.other))
    market.node.rpc.request("anvil_setNextBlockBaseFeePerGas", hex(GWEI))
    market.node.rpc.request("evm_mine")
    cost = BOND + budget.gas_to_refute(first) * node._wallet.purse().rate
    give(market, market.validator, cost - 1)
    assert "challenge" not in kinds(node.tick())
    give(market, market.validator, cost)
    node.tick()
    assert [each.assertion for each in rollup.games()] == [first.id]

    market.skip_to(rollup.game(1).deadline)
    assert tick(node) == ["move", "collect", "challenge"]
    assert (market.status(first), rollup.game(2).assertion) == (Status.REJECTED, second.id)


def test_short_of_gas_it_plays_one_game_at_a_time_until_a_clock_runs_low(market):
    node = market.start()
    market.relay(market.sign(market.alice, pay(1)))
    market.go_to(6)
    assert tick(node) == ["assert"]
    for _ in range(2):
        market.challenge(market.rollup.assertion(1), market.cheat)
    give(market, market.validator, GAME_GAS * node._wallet.purse().rate)
    assert texts(node.tick(), "move") == ["bisected in game 1"]
    market.net.skip(CLOCK * 3 // 4)
    assert texts(node.tick(), "move") == ["bisected in game 2"]


def test_it_defends_a_true_root_past_a_blob_that_it_cannot_read_and_says_what_it_cannot_judge(market, tmp_path):
    rollup = market.rollup
    with BeaconNode(market.net.url, "prysm") as beacon:
        node = market.start(beacon_url=beacon.url, folder=tmp_path / "node")
        market.go_to(5)
        assert tick(node) == ["assert"]
        own, cheat = rollup.assertion(1), Cheat(market.replay(), 1, 2)
        market.send(rollup.post_blobs(Kind.SIGNED, [b""], sender=market.cheat))
        game = market.challenge(own, market.cheat)
        market.go_to(8)
        unknown, old_lie = market.assert_root(6, FALSE, market.other), market.assert_root(2, FALSE, market.other)

        actions = node.tick()
        assert kinds(actions) == ["error", "dispute", "move", "challenge", "error"]
        reason, loss = texts(actions, "error")
        assert "does not custody enough data columns" in reason
        assert loss.startswith(f"cannot judge assertion {unknown.id}")
        assert node.health.problems() == [reason, loss]

        node.close()
        settings = Settings(beacon_url=beacon.url)
        node = RollupNode(market.net, rollup.address, market.validator, folder=tmp_path / "node", settings=settings)
        play_out(market, market.nodes.enter_context(node), cheat)
        assert rollup.game(game.id).verdict is Verdict.DEFENDED
        market.net.skip(2 * CLOCK)
        node.tick()
        assert market.status(old_lie) is Status.REJECTED

        beacon.fault = None
        node._blobs._next_probe = 0
        assert tick(node)[-1] == "challenge"
        market.net.skip(WINDOW)
        tick(node)
        assert (market.status(own), market.status(unknown)) == (Status.CONFIRMED, Status.REJECTED)


@pytest.mark.parametrize("restarts", [False, True], ids=["running", "restarted"])
def test_it_plays_on_when_the_l1_node_gives_no_logs(market, tmp_path, restarts):
    with HostedNode(market.net.url, client=None) as hosted:
        net, folder = clearbook.connect(hosted.url), tmp_path / "node"
        node = market.start(net=net, folder=folder)
        market.next_epoch()
        assert tick(node) == ["assert"]
        cheat = Cheat(market.replay(), 1, 2)
        hosted.on_request = lambda each: each["method"] == "eth_getLogs" and refusal(each, "method is switched off")
        game = market.challenge(market.rollup.assertion(1), market.cheat)
        if restarts:
            node.close()
            node = market.nodes.enter_context(RollupNode(net, market.rollup.address, market.validator, folder=folder))
        play_out(market, node, cheat)
        assert market.rollup.game(game.id).verdict is Verdict.DEFENDED
        assert "cannot follow L1" in node.health.problems()[0]


def test_a_running_node_moves_while_a_request_holds_its_lock_and_a_blob_hangs(market):
    rollup = market.rollup
    with BeaconNode(market.net.url) as beacon:
        node = market.start(beacon_url=beacon.url)
        market.go_to(6)
        with running(node):
            until(rollup.last_assertion)
            beacon.is_awake.clear()
            market.send(rollup.post_blobs(Kind.SIGNED, [b""], sender=market.cheat))
            beacon.was_asked.wait()
            with node._replica.locked():
                game = market.challenge(rollup.assertion(1), market.cheat)
                until(lambda: rollup.game(game.id).stage is Stage.CHOOSE, 20)
            beacon.is_awake.set()


def test_a_trace_that_stops_answering_holds_up_no_other_game(market, monkeypatch):
    node = market.start()
    market.next_epoch()
    assert tick(node) == ["assert"]
    stuck = market.challenge(market.rollup.assertion(1), market.cheat)
    assert kinds(node.once()) == ["dispute", "move"]
    monkeypatch.setattr(traces, "_PATIENCE_SECONDS", 0.01)
    os.kill(tracer := node._traces._kept[1][1]._process.pid, signal.SIGSTOP)
    other = market.challenge(market.rollup.assertion(1), market.other)
    assert texts(node.tick(), "move") == [f"counted the steps in game {other.id}"]
    os.kill(tracer, signal.SIGCONT)
    assert texts(node.once(), "move") == [f"bisected in game {each.id}" for each in (stuck, other)]


def test_it_sees_a_game_again_that_a_reorg_has_reopened(market):
    node = market.start(roles=("challenge",))
    market.next_epoch()
    false = market.assert_root(1, FALSE, market.cheat)
    assert tick(node) == ["challenge"]
    fork = market.net.snapshot()
    for _ in range(2):
        market.skip_to(market.rollup.game(1).deadline)
        assert "move" in tick(node)
        assert market.status(false) is Status.REJECTED
        market.net.revert(fork)
        market.node.rpc.request("anvil_mine", 5)
        fork = market.net.snapshot()


@pytest.mark.parametrize("says", [True, False], ids=["finalised", "64 blocks"])
def test_on_a_real_chain_it_stakes_only_on_what_is_final(market, monkeypatch, says):
    final = market.node.block("latest")

    def answer(request):
        if request["params"][:1] == ["finalized"]:
            return result(request, final) if final and says else refusal(request, "finalized block not found")
        return None

    give(market, account := Account.create(), 10**20)
    with HostedNode(market.net.url, client=None) as hosted, BeaconNode(market.net.url) as beacon:
        hosted.on_request, net = answer, clearbook.connect(hosted.url)
        real = type("Real", (type(node_of(net)),), {"is_devnet": False})
        monkeypatch.setattr(node_of(net), "__class__", real)
        node = market.start(account, net=net, beacon_url=beacon.url)
        market.next_epoch()
        market.node.rpc.request("evm_mine")
        later = market.node.block("latest")
        assert tick(node) == []
        market.node.rpc.request("anvil_mine", 64)
        if says:
            assert tick(node) == []
            final = None  # A backend that does not know is no reason to count blocks.
            assert tick(node) == []
            final = later
        assert tick(node) == ["assert"]


def test_counting_confirmations_needs_no_block_from_before_the_rollup(market):
    with HostedNode(market.net.url) as hosted:
        node = market.start(net=clearbook.connect(hosted.url), confirmations=10**6)
        market.next_epoch()
        hosted.on_request = lambda request: (
            refusal(request, "pruned history unavailable") if request["params"] == ["0x0", False] else None
        )
        assert tick(node) == []


def test_with_two_accounts_posting_spends_nothing_of_the_defence(market):
    def sent(account):
        return to_int(market.node.rpc.request("eth_getTransactionCount", account.address, "latest"))

    poster, before = market.net.accounts[6], sent(market.validator)
    give(market, poster, BOND)
    node = RollupNode(market.net, market.rollup.address, market.validator, post_sender=poster)
    market.nodes.enter_context(node).sync()
    node.api.send(market.crossing())
    assert tick(node) == ["post"]
    market.next_epoch()
    assert tick(node) == ["prove", "assert"]
    assert (sent(poster), sent(market.validator) - before) == (2, 1)

    give(market, poster, 0)
    node.api.send(market.sign(market.alice, pay(2)))
    market.challenge(market.rollup.assertion(1), market.cheat)
    assert {"move", "error"} <= set(kinds(node.once()))

    settings = Settings(roles=("challenge",))
    with pytest.raises(InputError, match="no use for an account that posts"):
        RollupNode(market.net, market.rollup.address, market.validator, post_sender=poster, settings=settings)
