"""clearbook.json."""

import json

import pytest

import clearbook
from clearbook import CallMarket, InputError
from clearbook.chain.devnet import provide_tokens
from clearbook.chain.network import node_of


@pytest.fixture
def deploy(net, quote_token):
    return lambda name: CallMarket.deploy(net, base="ETH", quote=quote_token, name=name)


def test_markets_are_found_by_name(net, deploy, records):
    deploy(None)
    assert not records.exists()
    with pytest.raises(InputError, match="no market is recorded"):
        CallMarket.at(net)
    first = deploy("first")
    assert CallMarket.at(net).address == first.address
    second = deploy("zwölf")
    assert CallMarket.at(net, "zwölf").address == second.address
    for name in (None, "third"):
        with pytest.raises(InputError, match="name one of first, zwölf"):
            CallMarket.at(net, name)
    with pytest.raises(InputError, match=f"belongs to the market at {first.address}"):
        deploy("first")


def test_a_client_finds_the_only_market_of_its_kind(net, deploy, records, quote_token):
    call, book = deploy("call"), clearbook.OrderBook.deploy(net, base="ETH", quote=quote_token, name="book")
    assert (CallMarket.at(net).address, clearbook.OrderBook.at(net).address) == (call.address, book.address)


def test_the_stored_form(net, deploy, records, quote_token):
    market = deploy("main")
    document = json.loads(records.read_text())
    ((chain, section),) = document["chains"].items()
    assert (document["format"], chain) == (1, f"31337-{node_of(net).block(0)['hash'][2:10]}")
    assert section["markets"]["main"] == {
        "venue": "call",
        "address": market.address,
        "base": net.ether.address,
        "quote": quote_token.address,
        "transaction": market.deployment.hash,
        "block": market.deployment.block,
        "deployed_at": int(node_of(net).block(market.deployment.block)["timestamp"], 16),
    }


def test_a_revert_frees_the_name(net, deploy):
    snapshot = net.snapshot()
    deploy("main")
    net.revert(snapshot)
    assert deploy("main").address == CallMarket.at(net, "main").address


def test_what_else_the_file_holds_is_kept(deploy, records):
    deploy("first")
    document = json.loads(records.read_text()) | {"note": "mine"}
    (section,) = document["chains"].values()
    section["markets"]["first"]["owner"] = "desk 4"
    document["chains"]["1"] = {"auctions": [1, 2]}
    records.write_text(json.dumps(document))
    records.chmod(0o600)

    deploy("second")
    after = json.loads(records.read_text())
    del next(iter(after["chains"].values()))["markets"]["second"]
    assert after == document
    assert records.stat().st_mode & 0o777 == 0o600


def test_a_file_that_cannot_be_used_stops_the_deployment(net, deploy, records):
    address = deploy("first").address
    whole, head = records.read_text(), node_of(net).head()
    for text, words in {
        whole[:30]: "not JSON",
        "[]": "no format number",
        '{"format": true}': "no format number",
        '{"format": 2}': "newer Clearbook",
        '{"format": 1, "chains": []}': "'chains' is not an object",
        whole.replace(address, "0x12"): "'first' has no address",
    }.items():
        records.write_text(text)
        with pytest.raises(InputError, match=words):
            deploy("second")
        assert (records.read_text(), node_of(net).head()) == (text, head)


@pytest.mark.parametrize("name", ["", " ", "0xabc", "a\nb"])
def test_names_that_could_not_be_looked_up(deploy, name):
    with pytest.raises(InputError, match="cannot name a market"):
        deploy(name)


def test_a_devnets_tokens_are_found_by_name_after_a_restart(tmp_path):
    with clearbook.devnet(state=tmp_path / "state") as net:
        (usd,) = provide_tokens(net, {"USD": 6})
    with net:
        assert provide_tokens(net, {"USD": 6}) == [usd] == [net.token_at("usd")]
        with pytest.raises(InputError, match="use an address, or USD, ETH"):
            net.token_at("EUR")
