"""A venue from another package has no adapter, and the commands still work on it."""

import pytest

from clearbook.venues import registry
from clearbook_cli.adapters.multi import MultiTokenAdapter
from clearbook_cli.adapters.pair import PairAdapter
from clearbook_cli.adapters.registry import adapter_class


@pytest.fixture(autouse=True)
def outsiders(monkeypatch):
    """Two real venues, registered as another package's would be."""
    moved = {name: registry.BUILT_IN[name] for name in ("call", "batch")}
    monkeypatch.setattr(registry, "BUILT_IN", {k: v for k, v in registry.BUILT_IN.items() if k not in moved})
    monkeypatch.setattr(registry, "_installed", lambda: moved)
    adapter_class.cache_clear()
    yield
    adapter_class.cache_clear()


def test_a_venue_in_one_pair(cli, base_token, quote_token):
    assert adapter_class("call") is PairAdapter
    deploy = f"deploy call --base {base_token.address} --quote {quote_token.address}"
    assert "--stake is for the rollup venue" in cli.refused(f"{deploy} --stake 1", code=2)
    assert cli.json(f"{deploy} --lot 0.5")["lot"] == "0.5"
    cli("bid 2 20 --account alice")
    cli("ask 2 20 --account bob")
    assert "A close now would trade 2 WETH at 20 USDC." in cli("status")
    cli("skip 60")
    assert cli.json("close")["volume"] == "2"
    assert cli.json("withdraw --account bob")["amounts"] == {"WETH": "0", "USDC": "40"}


def test_a_venue_in_many_tokens(cli, base_token, quote_token):
    assert adapter_class("batch") is MultiTokenAdapter
    cli(f"deploy batch --tokens {base_token.address},{quote_token.address}")
    cli("order WETH USDC --max-sell 2 --min-price 19 --account alice")
    cli("order USDC WETH --max-sell 40 --min-price 0.04 --account bob")
    assert [order["status"] for order in cli.json("status")["orders"]] == ["open"]
    assert cli("status").startswith("WETH, USDC at 0x")
    cli("skip 60")
    assert cli("close").startswith("Closed, for ")
    assert 39.9 < float(cli.json("withdraw --account alice")["amounts"]["USDC"]) <= 40
