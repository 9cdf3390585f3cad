"""A devnet that several people use: its accounts, its blocks, its faucet and its saves."""

import json
import re
import shutil
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from eth_account import Account

import clearbook
from clearbook import CallMarket, InputError, NodeError
from clearbook.chain import devnet as devnets
from clearbook.chain.network import node_of
from clearbook.chain.records import Records
from clearbook.chain.signers import has_public_key


def test_many_accounts_are_funded_and_any_client_finds_them():
    with clearbook.devnet(accounts=205) as net:
        token, last = net.token("A", balance=7), net.accounts[-1]
        assert [each.address for each in clearbook.connect(net.url).accounts] == [each.address for each in net.accounts]
        assert (len(net.accounts), net.ether.balance_of(last), token.balance_of(last)) == (205, 10_000, 7)
        assert has_public_key(last.address)


def test_a_saved_chain_keeps_its_accounts_and_can_gain_more(tmp_path):
    with clearbook.devnet(state=tmp_path, accounts=3) as net:
        devnets.provide_tokens(net, {"USDC": 6})[0].mint(net.accounts[2], 5)
    with clearbook.devnet(state=tmp_path) as net:
        assert len(net.accounts) == len(clearbook.connect(net.url).accounts) == 3
    with clearbook.devnet(state=tmp_path, accounts=4) as net:
        assert [net.token_at("USDC").balance_of(each) for each in net.accounts[2:]] == [1_000_005, 1_000_000]
        assert net.ether.balance_of(net.accounts[3]) == 10_000


@pytest.mark.parametrize("name", ["accounts", "block_time"])
@pytest.mark.parametrize("value", [0, -1, 1.5, "2", True, 1001])
def test_a_bad_setting(name, value):
    with pytest.raises(InputError, match=r"cannot .*; give"):
        clearbook.devnet(**{name: value})


def test_timed_blocks_wait_for_their_time_but_the_first_tokens_do_not():
    with clearbook.devnet(block_time=300) as net:
        (token,), node = devnets.provide_tokens(net, {"A": 18}), node_of(net)
        head = node.head()
        sent = node.send(token._contract.call("mint", token.address, 1, sender=net.accounts[0], step=""), wait=False)
        assert (node.rpc.request("anvil_getIntervalMining"), node.head(), sent.mined) == (300, head, False)


def test_a_round_under_timed_blocks():
    with clearbook.devnet(block_time=1) as net:
        (usd,), (alice, bob) = devnets.provide_tokens(net, {"USD": 6}), net.accounts[:2]
        market = CallMarket.deploy(net, base="ETH", quote=usd, round_seconds=3600)
        rows = [{"trader": name, "side": name, "amount": 2, "price": 10} for name in ("bid", "ask")]
        market.submit(rows, sender={"bid": alice, "ask": bob})
        net.skip(3600)
        assert market.close(sender=alice).volume == 2


def test_funds_are_added_to_what_a_wallet_holds(any_net):
    token, stranger = any_net.token("A", decimals=6), Account.create()
    Records(node_of(any_net)).add("tokens", "A", {"address": token.address})
    assert any_net.fund(stranger) == {any_net.ether: 10_000, token: 1_000_000}
    assert any_net.fund(stranger, stranger.address, tokens=["a", "ETH"], amount=2) == {token: 2, any_net.ether: 2}
    assert (any_net.ether.balance_of(stranger), token.balance_of(stranger)) == (10_002, 1_000_002)


def test_a_token_that_cannot_be_made_is_named(net, alice):
    odd = "0x" + "42" * 20
    node_of(net).rpc.request("anvil_setCode", odd, "0x60125f5260205ff3")  # It answers 18 to everything.
    Records(node_of(net)).add("tokens", "ODD", {"address": odd})
    with pytest.warns(clearbook.ClearbookWarning, match="cannot make more"):
        assert net.fund(alice) == {net.ether: 10_000}
    with pytest.raises(InputError, match="cannot make more"):
        net.fund(alice, tokens=["ODD"])


def test_a_recorded_markets_token_has_its_symbol(net):
    moon, other = net.token("Moon"), net.token("MOON")
    CallMarket.deploy(net, base=moon, quote="ETH", name="one")
    assert net.token_at("moon") == moon
    with pytest.raises(InputError, match="use an address, or Moon, ETH"):
        net.token_at("sun")
    clearbook.BatchExchange.deploy(net, tokens=[other, "ETH"], name="two")
    with pytest.raises(InputError, match=f"use {moon.address} or {other.address}"):
        net.token_at("MOON")
    Records(node_of(net)).add("tokens", "MOON", {"address": other.address})
    assert net.token_at("moon") == other


def block(folder):
    """Make a folder that not even root can write in."""
    shutil.rmtree(folder)
    folder.touch()


def test_a_failed_save_warns_once_and_is_tried_again(tmp_path, monkeypatch):
    folder, said = tmp_path / "state", []
    with clearbook.devnet(state=folder) as net:
        token = net.token("A", balance=7)
        block(folder)
        between_saves = iter([lambda: None, folder.unlink, net._anvil.stop])
        clock = SimpleNamespace(sleep=lambda _: next(between_saves)(), monotonic=time.monotonic, time=time.time)
        monkeypatch.setattr(devnets, "time", clock)
        with pytest.raises(NodeError, match="anvil has stopped"):
            devnets.keep_saving(net, said.append)
        assert token.balance_of(net.start().accounts[0]) == 7
    assert said == [
        f"Warning: cannot save the devnet in {folder}: File exists. The devnet runs on, and will try again.",
        "The devnet is saved again.",
    ]


def test_if_the_last_save_fails_the_chain_is_kept_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    net = clearbook.devnet(state=tmp_path / "state")
    token = net.token("A", balance=7)
    block(tmp_path / "state")
    with pytest.raises(InputError, match="cannot save the devnet") as caught:
        net.stop()
    spare = Path(re.search(r"saved in (\S+) instead", str(caught.value))[1])
    assert json.loads((spare / "devnet.json").read_text())["format"] == 1
    with clearbook.devnet(state=spare) as again:
        assert again.token_at(token.address).balance_of(again.accounts[0]) == 7
