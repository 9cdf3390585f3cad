import re
import signal
import threading
from pathlib import Path

import pytest
import requests

from clearbook.errors import NodeError
from clearbook_rollup.rpc.client import NodeClient
from clearbook_rollup.wire.messages import Kind
from support.rollup_l1 import FALSE
from support.rollup_node import Market, address, until


@pytest.fixture
def market(cli, net, monkeypatch):
    market = Market(net)
    monkeypatch.setenv("CLEARBOOK_MARKET", market.rollup.address)
    for name in ("NODE", "BEACON"):
        monkeypatch.delenv(f"CLEARBOOK_{name}", raising=False)
    with market.nodes:
        yield market


def start(spawn, options=""):
    process = spawn(f"rollup node --account 0 --data state --port 0 --carrier calldata {options}")
    (watchdog := threading.Timer(300, process.kill)).start()
    try:
        api = NodeClient(next(found[1] for line in process.stderr if (found := re.match(r"Serving (\S+)", line))))
    finally:
        watchdog.cancel()

    def has_synced():
        assert process.poll() is None
        try:
            return api.status()
        except NodeError:
            return None

    until(has_synced)
    return process, api


def test_a_node_that_is_killed_loses_no_order_and_then_stops_cleanly(market, cli, spawn):
    first, api = start(spawn, "--post-seconds 100000")
    assert "another node is using state" in cli.refused("rollup node --data state --port 0")
    assert api.send(signed := market.crossing(pairs=50)) == [None] * 100
    first.kill()
    first.wait()
    assert market.posted() == []

    second, api = start(spawn)
    until(market.posted)
    market.next_epoch()
    until(lambda: market.posted(Kind.SOLUTION))
    market.next_epoch()
    until(lambda: [each for each in api.status().assertions if each.epoch == 2])
    assert market.posted() == [b"".join(signed)]
    assert market.rollup.assertions()[-1].root == market.replay().root_at(2)
    assert {each.state for each in api.landings(address(market.bob), range(1, 51))} == {"applied"}
    until(lambda: requests.get(f"{api.url}/health").ok)
    assert "clearbook_rollup_head_epoch" in requests.get(f"{api.url}/metrics").text
    assert "Roles: aggregate, prove, assert, challenge, confirm." in cli(f"rollup status --node {api.url}")

    second.send_signal(signal.SIGTERM)
    out, err = second.communicate(timeout=60)
    assert (second.returncode, err.strip()) == (143, "Interrupted.")
    assert re.match(r"\S+Z posted 100 transactions as calldata \([\d,]+ gas, 0x[0-9a-f]{64}\)\n", out)
    assert cli("rollup node --account 0 --data state --once") == "Nothing is due.\n"


def test_status_shows_the_head_what_is_confirmed_and_the_disputes(market, cli):
    assert "No dispute is open." in cli("rollup status")
    confirmed, _ = market.confirm_all()
    game = market.challenge(market.assert_root(9, FALSE, market.cheat), market.other)

    now = cli.json("rollup status")
    root = "0x" + confirmed.root.hex()
    assert (now["head"], now["root"], now["confirmed_epoch"], now["confirmed_root"]) == (
        market.epoch - 2,
        root,
        2,
        root,
    )
    assert now["disputes"] == [
        {
            "id": 1,
            "assertion": 2,
            "asserter": market.cheat.address.lower(),
            "challenger": market.other.address.lower(),
            "turn": "asserter",
            "deadline": game.deadline,
        }
    ]
    text = cli("rollup status")
    assert f"Confirmed: block 2, root {root}" in text
    assert re.search(rf"2 +1 +9 +{market.cheat.address} +FALSE", text)
    assert re.search(rf"1 +2 +{market.other.address} +asserter +\d+-", text)


def test_once_does_what_is_due_and_with_no_account_nothing(market, cli):
    market.next_epoch()
    assert cli("rollup node --once") == "Nothing is due.\n"
    assert cli("rollup node --once --account 0 --without assert") == "Nothing is due.\n"
    assert "asserted the root" in cli("rollup node --once --account 0")
    (folder,) = Path().glob("rollup-31337-*")
    assert (folder / "node.json").exists()

    market.relay(market.crossing())
    market.next_epoch()
    result = cli.result("rollup node --once --account 0 --max-fee-gwei 0.000000001")
    assert (result.code, "error: cannot prove: gas costs" in result.err) == (1, True)


def test_a_rollup_can_be_deployed_to_take_no_blobs(market, cli):
    tokens, judge = ",".join(each.address for each in market.tokens), market.rollup.contract.read("judge")
    line = f"deploy rollup --tokens {tokens} --no-blobs --judge {judge} --name plain"
    assert cli.json(line)["takes_blobs"] is False
    assert "takes no blobs" in cli.refused("rollup node --once --market plain --account 0 --carrier blobs")


def test_mistakes_are_named(market, cli, call_market):
    assert "not a 'rollup' market" in cli.refused(f"rollup node --once --market {call_market.address}")
    assert "not a 'rollup' market" in cli.refused(f"rollup status --market {call_market.address}")
    assert "must be above 0" in cli.refused("rollup node --once --max-fee-gwei 0", code=2)
    assert "starts with http" in cli.refused("rollup node --once --beacon nowhere")
    assert "starts with http" in cli.refused("rollup node --once --beacon http://127.0.0.1:1 --beacon nowhere")
    Path("file").touch()
    assert "cannot use file/state" in cli.refused("rollup node --once --data file/state")
