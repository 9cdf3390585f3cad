"""Whatever befalls the keeper, every order is settled exactly once."""

import random
import subprocess
import sys
import threading
from dataclasses import replace

import pytest

import clearbook
from chain.fee_spike import GWEI, SEND, mine_at, slow_chain, spike
from clearbook.services.keeper import Keeper
from clearbook.venues.batch.settlement import Settlement
from support.exchange import PROVING, VOID, WINDOW
from support.keeper import Scene, kinds
from support.proxy import HANG_UP, dead_port, refusal

pytestmark = pytest.mark.usefixtures("fine_cuts")

FINELY = """
from clearbook.venues.batch import settlement as batch_settlement
from clearbook_cli.main import main
batch_settlement.MOST_CHUNKS, batch_settlement.MOST_SETTLED = 1, 10
main()
"""


@pytest.fixture
def scene(net):
    yield (scene := Scene(net, 300))
    scene.rpc("evm_setAutomine", True)


def keeper_of(scene, url=None, senders=slice(2), **options):
    net = clearbook.connect(url or scene.net.url)
    return Keeper(net, scene.keepers[senders], [scene.address], **options)


def test_killed_at_random_points_it_repeats_nothing(scene, proxy):
    chance, before = random.Random(7), sum(scene.nonces())
    command = [sys.executable, "-c", FINELY, "keep", "--once", "--network", proxy.url, "--market", scene.address]
    command += ["--account", "5", "--account", "6"]
    life = {}

    def kill_in_time(request):
        life["sends"] -= request["method"] == SEND
        if life["sends"] <= 0:
            life["requests"] -= 1
            if life["requests"] < 0:
                life["process"].kill()

    proxy.on_request, codes = kill_in_time, []
    for sends in (1, *(chance.randint(1, 3) for _ in range(3)), 1000):
        life.update(sends=sends, requests=chance.randint(0, 6))
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as life["process"]:
            codes.append(life["process"].wait())
    assert codes == [-9, -9, -9, -9, 0]
    assert sum(scene.nonces()) - before == 2 + 30
    scene.assert_settled_once()


def test_it_waits_for_what_an_earlier_life_left_in_the_pool(scene, proxy):
    solution, before = Settlement(scene.contract, scene.keepers).prove(1), sum(scene.nonces())
    scene.rpc("evm_setAutomine", False)
    call = scene.contract.call("verify", solution.as_argument(), 0, 2, sender=scene.keepers[0], step="close")
    scene.node.send(call, wait=False)
    looks = []

    def mine_after_a_while(request):
        looks.append(request["method"])
        if looks.count("eth_getTransactionCount") == 20:
            scene.rpc("evm_mine")
            scene.rpc("evm_setAutomine", True)

    proxy.on_request = mine_after_a_while
    assert kinds(keeper_of(scene, proxy.url).once()) == ["settle"]
    assert sum(scene.nonces()) - before == 1 + 6
    scene.assert_settled_once()


def test_a_reorg_that_undoes_a_finished_batch(scene):
    keeper, fork = keeper_of(scene), scene.net.snapshot()
    assert kinds(keeper.once()) == ["verify", "settle"]
    assert keeper.once() == []
    height = scene.node.head()
    scene.net.revert(fork)
    scene.rpc("anvil_mine", hex(height - scene.node.head() + 1))
    assert scene.exchange.phase() == PROVING
    assert kinds(keeper.once()) == ["verify", "settle"]
    scene.assert_settled_once()


def test_a_reorg_that_undoes_the_clearing_while_it_settles(scene, proxy):
    keeper, fork, sends = keeper_of(scene, proxy.url), scene.net.snapshot(), []

    def reorg(request):
        if request["method"] == SEND:
            sends.append(request)
            if len(sends) == 5:
                scene.net.revert(fork)

    proxy.on_request = reorg
    first = keeper.once()
    assert any("filling a gap" in action.text for action in first)
    assert kinds(first)[-1] == "error"
    assert kinds(keeper.once()) == ["verify", "settle"]
    scene.assert_settled_once()


def test_a_node_restart(tmp_path):
    with clearbook.devnet(port=dead_port(), state=tmp_path / "chain") as chain:
        scene, reported, stops = Scene(chain, 300), [], ["settle"]

        def stage(name, _):
            if name in stops:
                stops.clear()
                chain.stop()
            return lambda _: None

        keeper = keeper_of(scene, report=reported.append, stage=stage)
        assert kinds(keeper.once())[:2] == ["verify", "error"]
        keeper.once()
        reported.clear()
        assert (kinds(keeper.once()), reported) == (["error"], [])
        chain.start()
        assert kinds(keeper.once()) == ["settle"]
        scene.assert_settled_once()


def test_a_send_whose_answer_is_lost(scene, proxy):
    keeper, before = keeper_of(scene, proxy.url), sum(scene.nonces())

    def lose(batch):
        if batch[0]["method"] == SEND:
            proxy.forward(batch[0])
            proxy.on_batch = lambda _: None
            return HANG_UP
        return None

    proxy.on_batch = lose
    assert kinds(keeper.once()) == ["verify", "settle"]
    assert sum(scene.nonces()) - before == 2 + 6
    scene.assert_settled_once()


def test_a_stuck_fee_is_raised(scene, proxy):
    with slow_chain(scene.net) as rpc:
        proxy.on_request = spike(rpc, 50 * GWEI)
        actions = keeper_of(scene, proxy.url, max_fee=200 * GWEI).once()
    assert kinds(actions) == ["resend", "verify", "settle"]
    scene.assert_settled_once()


def test_the_ceiling_holds_until_fees_fall(scene, proxy):
    keeper, before = keeper_of(scene, proxy.url, max_fee=20 * GWEI), scene.nonces()
    with slow_chain(scene.net) as rpc:
        proxy.on_request = spike(rpc, 50 * GWEI)
        for _ in range(2):
            (failure,) = keeper.once()
            assert "the ceiling is 20" in failure.text
        assert scene.nonces() == before

        mine_at(rpc, 15 * GWEI)
        proxy.on_request = spike(rpc, 15 * GWEI, started=True)
        sent = [each for action in keeper.once() for each in action.transactions]
    assert {int(rpc("eth_getTransactionByHash", each.hash)["maxFeePerGas"], 16) for each in sent} == {20 * GWEI}
    scene.assert_settled_once()


@pytest.mark.parametrize(
    ("overtaken_at", "done"), [("prove", []), ("verify", ["drop"]), ("settle", ["verify", "settle"])]
)
def test_a_rival_that_is_first(scene, overtaken_at, done):
    rival = keeper_of(scene, senders=slice(2, 4))

    def stage(name, _):
        if name == overtaken_at:
            rival.once()
        return lambda _: None

    assert kinds(keeper_of(scene, stage=stage).once()) == done
    assert len(scene.events("BatchCleared")) == 1
    scene.assert_settled_once()


def test_two_keepers_at_once(scene):
    keepers, actions = [keeper_of(scene), keeper_of(scene, senders=slice(2, 4))], []
    threads = [threading.Thread(target=lambda each=each: actions.extend(each.once())) for each in keepers]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [action.text for action in actions if action.kind == "error"] == []
    scene.assert_settled_once()


def test_a_node_that_limits_log_ranges(scene, proxy):
    scene.rpc("anvil_mine", hex(20))
    scene.exchange.verify_all(scene.exchange.solve(scene.net.accounts[0]))
    scene.rpc("anvil_mine", hex(20))
    refused = []

    def limit(request):
        if request["method"] == "eth_getLogs":
            (query,) = request["params"]
            if int(query["toBlock"], 16) - int(query["fromBlock"], 16) >= 4:
                refused.append(query)
                return refusal(request, "block range is too wide")
        return None

    proxy.on_request = limit
    assert kinds(keeper_of(scene, proxy.url).once()) == ["settle"]
    assert refused
    scene.assert_settled_once()


@pytest.mark.parametrize("late_at", ["prove", "verify"])
def test_a_stale_solution_is_dropped_unsent(scene, late_at):
    def stage(name, _):
        if name == late_at:
            scene.net.skip(WINDOW)
        return lambda _: None

    before = sum(scene.nonces())
    assert kinds(keeper_of(scene, stage=stage).once()) == ["drop", "finalize", "settle"]
    assert sum(scene.nonces()) - before == 1 + 6
    scene.assert_settled_once(VOID)


def test_a_refused_solution_is_logged_as_a_sentence(scene, monkeypatch):
    prove = Settlement.prove
    monkeypatch.setattr(Settlement, "prove", lambda *arguments: replace(prove(*arguments), margins=()))
    (action,) = keeper_of(scene).once()
    assert action.text.startswith("batch 1: the solution breaks rule 4 (nobody is left out) at order 1-")
