import json
import os
import signal
import socket
import subprocess
import sys
import time
import traceback
from urllib.parse import urlsplit

import pytest

import clearbook
from clearbook import CallMarket, InputError, NodeError, ToolchainError
from clearbook.chain.network import node_of
from support.proxy import SECRET, dead_port, refusal
from support.raw import Raw

COUNT_LEADING_ZEROS = "0x60011e5f5260205ff3"
"""Returns CLZ(1), an instruction that came with Osaka."""


def listens(url):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", urlsplit(url).port)) == 0


def until(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)
    return condition()


def trade(net, name=None):
    alice, bob = net.accounts[:2]
    market = CallMarket.deploy(net, base="ETH", quote=net.token("USD", decimals=6), name=name)
    market.bid(2, 12, sender=alice)
    market.ask(2, 10, sender=bob)
    net.skip(86_400)
    market.close(sender=alice)
    return market


def test_osaka_and_its_gas_cap_are_on(net):
    assert int(node_of(net).rpc.request("eth_call", {"data": COUNT_LEADING_ZEROS}, "latest"), 16) == 255
    token, alice = Raw(net, "TestToken", net.token("A").address), net.accounts[0]
    assert token.mint(alice.address, 1, sender=alice, gas=2**24).gas_used < 100_000
    with pytest.raises(clearbook.Refused, match="more gas than one transaction may use"):
        token.mint(alice.address, 1, sender=alice, gas=2**24 + 1)


def test_an_older_hardfork():
    with clearbook.devnet(hardfork="prague") as net:
        assert net.hardfork == node_of(net).hardfork() == "prague"
        with pytest.raises(NodeError, match="NotActivated"):
            node_of(net).rpc.request("eth_call", {"data": COUNT_LEADING_ZEROS}, "latest")


def test_stop_and_start_give_a_new_chain():
    with clearbook.devnet() as net:
        token, url = net.token("A"), net.url
        assert net.start().url == url
        net.stop()
        net.stop()
        assert (net.running, listens(url)) == (False, False)
        net.start()
        with pytest.raises(InputError, match="no ERC-20 token"):
            net.token_at(token.address)


def test_start_replaces_an_anvil_that_has_died(tmp_path):
    with clearbook.devnet(state=tmp_path) as net:
        token = net.token("A", balance=7)
        net.save()
        os.kill(net._anvil.pid, signal.SIGKILL)
        assert until(lambda: not net.running)
        assert token.balance_of(net.start().accounts[0]) == 7


def test_what_anvil_cannot_start_with(net):
    with pytest.raises(ToolchainError, match="is in use"):
        clearbook.devnet(port=urlsplit(net.url).port)
    with pytest.raises(InputError, match="no port 70000"):
        clearbook.devnet(port=70_000)
    with pytest.raises(ToolchainError, match="atlantis"):
        clearbook.devnet(hardfork="atlantis")


@pytest.mark.parametrize("death", [signal.SIGINT, signal.SIGKILL], ids=lambda death: death.name)
def test_anvil_dies_with_its_owner(death):
    script = (
        "import signal, sys, clearbook; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "print(clearbook.devnet().url, flush=True); sys.stdin.read()"
    )
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", script], text=True, **pipes) as owner:
        url = owner.stdout.readline().strip()
        assert listens(url)
        owner.send_signal(death)
        owner.wait()
    assert until(lambda: not listens(url))


def test_a_state_folder_keeps_the_chain(tmp_path):
    with clearbook.devnet(state=tmp_path / "state") as net:
        alice = net.accounts[0]
        market = trade(net, name="main")
        kept = market.balance(alice), market.history(alice), list(market.fills())
        then = net.now()
        with pytest.raises(InputError, match="another devnet is using"):
            clearbook.devnet(state=tmp_path / "state")
    for _ in range(2):
        with clearbook.devnet(state=tmp_path / "state") as net:
            market = CallMarket.at(net, "main")
            assert (market.balance(alice), market.history(alice), list(market.fills())) == kept
            assert net.now() >= then
    with net:
        market.withdraw(sender=alice)
        assert market.quote.balance_of(alice) == 1_000_000 - 22


@pytest.fixture
def saved(tmp_path):
    clearbook.devnet(state=tmp_path).stop()
    return tmp_path


def test_a_state_folder_of_another_kind_is_refused(saved, net):
    with pytest.raises(InputError, match="under osaka rules"):
        clearbook.devnet(state=saved, hardfork="prague")
    with pytest.raises(InputError, match="leave out the fork URL"):
        clearbook.devnet(state=saved, fork_url=net.url)
    assert json.loads((saved / "devnet.json").read_text())["format"] == 1
    (saved / "devnet.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="newer Clearbook"):
        clearbook.devnet(state=saved)


def test_damaged_files_are_named_and_left_as_they_are(saved):
    settings, chain = ((saved / name).read_text() for name in ("devnet.json", "chain.json"))
    wrong_types = [json.dumps(json.loads(settings) | {key: None}) for key in ("tokens", "time", "hardfork", "format")]
    damage = {"devnet.json": ["", "[]", settings[:40], *wrong_types], "chain.json": ["", "[1]", chain[:400]]}
    for name, texts in damage.items():
        whole = (saved / name).read_text()
        for text in texts:
            (saved / name).write_text(text)
            with pytest.raises(InputError, match=f"{name} is .*damaged"):
                clearbook.devnet(state=saved).stop()
            assert (saved / name).read_text() == text
        (saved / name).write_text(whole)


def test_a_fork_starts_from_the_other_chain_and_leaves_it_alone(net, tmp_path):
    alice = net.accounts[0]
    original = trade(net)
    before = original.balance(alice)
    with clearbook.devnet(fork_url=net.url, state=tmp_path) as fork:
        market = CallMarket.at(fork, original.address)
        assert market.history(alice) == original.history(alice)
        market.withdraw(sender=alice)
        history = market.history(alice)
    assert original.balance(alice) == before
    with pytest.raises(InputError, match="give the fork URL again"):
        clearbook.devnet(state=tmp_path)
    net.skip(1)
    with fork:
        assert market.quote.balance_of(alice) == 1_000_000 - 22
        assert market.history(alice) == history


def test_a_fork_url_is_kept_out_of_messages_and_files(proxy, tmp_path):
    clearbook.devnet(fork_url=proxy.url, state=tmp_path).stop()
    assert not any(SECRET in path.read_text() for path in tmp_path.iterdir())
    proxy.on_request = lambda request: refusal(request, f"unknown key {SECRET}")
    for url in (proxy.url, f"http://127.0.0.1:{dead_port()}/{SECRET}"):
        with pytest.raises(ToolchainError, match="anvil did not start") as caught:
            clearbook.devnet(fork_url=url)
        assert SECRET not in "".join(traceback.format_exception(caught.value))
