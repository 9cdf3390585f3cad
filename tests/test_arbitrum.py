"""Every venue through ape-arbitrum, and on a stand-in for Nitro. Nothing here leaves the loopback."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from eth_account import Account

import clearbook
from chain.nitro import Nitro, data_gas
from clearbook.chain.contract import deploy
from clearbook.chain.network import node_of
from clearbook.chain.transactions import Call
from clearbook.toolchain.brotli import compressed_sizes
from clearbook.toolchain.compiler import artifact
from clearbook_cli.main import invoke

ROOT = Path(__file__).parents[1]
VENUES = ("call", "lissy", "book", "batch")
LOCAL = "--network arbitrum:local:foundry"

IN_ONE_PROCESS = """
import contextlib, io, json, shlex, sys
from ape._cli import cli
from clearbook_cli.main import invoke

printed = {}
for name, line in json.loads(sys.argv[1]).items():
    program, *arguments = shlex.split(line)
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert not (cli.main(arguments, standalone_mode=False) if program == "ape" else invoke(arguments)), line
    printed[name] = out.getvalue()
open(sys.argv[2], "w").write(json.dumps(printed))
"""


@pytest.fixture
def through_ape(tmp_path):
    """Runs `ape` and `clearbook` lines with ape-foundry attached to a node. They share a process: Ape loads slowly."""

    def run(url, lines):
        env = os.environ | {"APE_FOUNDRY_HOST": url, "APE_DATA_FOLDER": str(tmp_path)}
        command = [sys.executable, "-c", IN_ONE_PROCESS, json.dumps(lines), tmp_path / "printed.json"]
        # With no terminal, Ape reads its answers here. The passphrase is "y" too.
        options = {"input": "y\n" * 99, "capture_output": True, "text": True, "start_new_session": True}
        done = subprocess.run(command, cwd=ROOT, env=env, **options)
        assert done.returncode == 0, done.stderr
        return json.loads((tmp_path / "printed.json").read_text())

    return run


@pytest.fixture(scope="module")
def nitro():
    node = Nitro()
    yield node
    node.stop()


@pytest.fixture
def trader(nitro):
    account = Account.create()
    nitro.ask("anvil_setBalance", account.address, hex(10**24))
    return account


@pytest.fixture
def usdc(nitro, trader):
    node = node_of(clearbook.connect(nitro.url))
    return deploy(node, artifact("TestToken"), "USDC", 6, [trader.address], 10**12, sender=trader)[0]


def test_every_venue_by_the_scripts_and_by_the_commands(net, base_token, quote_token, through_ape):
    weth, usdc, lines = base_token.address, quote_token.address, {}
    for venue in VENUES:
        lines[f"{venue} deploy"] = f"ape run deploy --venue {venue} --name script-{venue}"
        lines[f"{venue} script"] = f"ape run trade --venue {venue} --market script-{venue}"
        if venue == "batch":
            steps = [f"deploy batch --tokens {weth},{usdc}", "order WETH USDC --max-sell 2 --min-price 9 --account bob"]
            steps.append("order USDC WETH --max-sell 24 --max-buy 2 --min-price 0.08")
        else:
            steps = [f"deploy {venue} --base {weth} --quote {'ETH' if venue == 'lissy' else usdc}"]
            steps += ["ask 2 9 --account bob", "bid 2 12"]
        steps += ["skip 60", "close"] * (venue != "book") + ["withdraw --json"]
        for step in steps:
            market = "" if step.startswith(("deploy", "skip")) else f"--market {venue}"
            lines[f"{venue} {step}"] = f"clearbook {step} {market}"
    printed = through_ape(net.url, {name: f"{line} {LOCAL}" for name, line in lines.items()})

    for venue in VENUES:
        # On the batch exchange she is the prover too. She gets the commission back, but not what rounding leaves.
        held = "1000001.499999999703144973" if venue == "batch" else "1000001.5"
        assert f"alice holds {held} WETH" in printed[f"{venue} script"]
        assert ("an estimated" in printed[f"{venue} script"]) == (venue != "book")
        assert json.loads(printed[f"{venue} withdraw --json"])["amounts"]["WETH"] == "2"


def test_the_scripts_on_a_chain_that_charges_for_data(nitro, trader, usdc, through_ape, tmp_path):
    (tmp_path / "accounts").mkdir()
    keyfile = Account.encrypt(trader.key, "y", kdf="pbkdf2", iterations=2)
    (tmp_path / "accounts" / "me.json").write_text(json.dumps(keyfile))
    lines = {
        "deploy": f"ape run deploy --base ETH --quote {usdc} --seconds 1 --account me --name main {LOCAL}",
        "trade": f"ape run trade --market main --account me {LOCAL}",
    }
    assert f"Of that, {data_gas(bytes(4)):,} paid for its data on L1." in through_ape(nitro.url, lines)["trade"]


def test_the_manuals_steps_for_sepolia_on_the_stand_in(nitro, trader, usdc, monkeypatch, capsys):
    steps = (ROOT / "docs/guides/deploy-to-arbitrum.md").read_text().partition("## On Arbitrum Sepolia")[2]
    lines = [line.partition("#")[0] for line in re.findall(r"^clearbook (.*)", steps, re.MULTILINE)]
    monkeypatch.setenv("CLEARBOOK_NETWORK", nitro.url)
    monkeypatch.setenv("CLEARBOOK_ACCOUNT", "env:KEY")
    monkeypatch.setenv("KEY", trader.key.hex())
    for line in lines:
        assert "--network" not in line
        if line.startswith("close"):
            nitro.ask("evm_increaseTime", 600)
            nitro.ask("evm_mine")
        assert invoke(shlex.split(line.replace("$USDC", usdc))) == 0, capsys.readouterr().err
    assert "0.002 ETH traded at 2000 USDC" in capsys.readouterr().out


def test_limits_that_are_not_estimated_allow_for_the_data(nitro, trader):
    net = clearbook.connect(nitro.url)
    call = Call(sender=trader, to=trader.address, data=bytes(100), step="fund", explain=None, gas=30_000)
    sent = node_of(net).send(call)
    assert call.gas < net.gas_used_for_l1(sent) == data_gas(call.data) < sent.gas_used


def test_the_estimate_is_within_a_few_bytes_of_the_transaction_that_was_sent(net, call_market):
    order = call_market.update(place=[("bid", 1, 100 + n) for n in range(20)], sender=net.accounts[0])[0]
    for sent in (order.transaction, call_market.deployment):
        raw = bytes.fromhex(node_of(net).rpc.request("eth_getRawTransactionByHash", sent.hash)[2:])
        assert net.gas_used_for_l1(sent) is None
        assert net.estimate_l1_gas(sent) == pytest.approx(16 * compressed_sizes([raw], 1)[0], abs=16 * 20)
        assert net.estimate_l1_gas(sent) < 16 * len(raw) * 0.6
    with pytest.raises(clearbook.InputError, match="pass a Transaction"):
        net.estimate_l1_gas(order)


def test_brotli_gives_the_sizes_of_googles_python_binding():
    assert compressed_sizes([b"", bytes(100), bytes(range(110))], 1) == [1, 20, 114]
