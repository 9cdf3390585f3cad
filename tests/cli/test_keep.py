import re
import signal

import pytest

from support.keeper import Scene


@pytest.fixture
def due(cli, market, net):
    cli("bid 1 100 --account alice")
    cli("ask 1 100 --account bob")
    net.skip(3600)


def test_once_logs_a_line_for_each_action(cli, due):
    close, claim = cli("keep --once --claim").splitlines()
    closed = "closed round 1: 1 WETH traded at 100 USDC"
    assert re.fullmatch(rf"[\d-]{{10}}T[\d:]{{8}}Z call: {closed} \([\d,]+ gas, 0x[0-9a-f]{{64}}\)", close)
    assert "call: claimed 2 orders" in claim
    assert cli("keep --once") == "Nothing is due.\n"


def test_json_names_each_action(cli, net):
    scene = Scene(net, 12)
    (action,) = cli.json(f"keep --once --market {scene.address} --account 5 --account 6")["actions"]
    assert (action["market"], action["action"], len(action["transactions"])) == (scene.address, "verify", 1)
    assert action["text"] == "cleared batch 1, and settled 12 orders"
    assert " traded at " in action["traded"]
    scene.assert_settled_once()


def test_it_runs_until_it_is_stopped(cli, market, net, spawn):
    cli("bid 1 100")
    process = spawn(f"keep --network {net.url} --account env:KEY", env={"KEY": net.accounts[5].key.hex()})
    assert "Keeping every recorded market" in process.stderr.readline()
    net.skip(3600)
    assert "closed round 1" in process.stdout.readline()
    process.terminate()
    assert process.wait() == 128 + signal.SIGTERM


def test_a_ceiling_that_is_too_low_fails_and_sends_nothing(cli, due, head):
    before = head()
    assert "call: error: gas costs" in cli.refused("keep --once --max-fee-gwei 0.000000001")
    assert head() == before


def test_mistakes(cli, base_token, quote_token, tmp_path):
    assert "no market is recorded" in cli.refused("keep")
    assert "needs --once" in cli.refused("keep --json", code=2)
    assert "above 0" in cli.refused("keep --max-fee-gwei 0", code=2)
    assert "fee" in cli.refused("keep --max-fee-gwei lots")
    cli(f"deploy book --base {base_token.address} --quote {quote_token.address}")
    assert "needs no keeper" in cli.refused("keep --market book")
    assert "no market named 'other'" in cli.refused("keep --market other")
    (tmp_path / "ape/accounts").mkdir(parents=True)
    (tmp_path / "ape/accounts/locked.json").touch()
    assert "APE_ACCOUNTS_locked_PASSPHRASE" in cli.refused("keep --account locked")
