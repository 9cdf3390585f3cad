import json
from pathlib import Path

from clearbook.toolchain.compiler import compile_sources


def test_every_parameter_reaches_the_market(cli, quote_token):
    flags = "--round-seconds 90 --fee 0.25 --min-order 3 --lot 0.01 --min-price 0.1 --name spot"
    made = cli.json(f"deploy call --base ETH --quote {quote_token.address} {flags}")
    expected = {"name": "spot", "round_seconds": 90, "fee": "0.25", "min_order": "3", "lot": "0.01", "min_price": "0.1"}
    assert {key: made[key] for key in expected} == expected
    assert cli.json("status --market spot")["market"] == made["address"]


def test_a_second_market_takes_a_new_name_and_must_be_chosen(cli, market, monkeypatch):
    second = cli.json(f"deploy call --base ETH --quote {market['quote']['address']}")
    assert (market["name"], second["name"]) == ("call", "call-2")
    assert "call, call-2, or give an address (a command takes either as --market)" in cli.refused("status")
    assert cli(f"status --market {market['address']}").startswith("WETH/USDC")
    monkeypatch.setenv("CLEARBOOK_MARKET", "call-2")
    assert cli("status").startswith("ETH/USDC")


def test_export_has_the_abi_and_the_addresses(cli, market):
    assert {"out/abi/CallMarket.json", "out/addresses.json"} <= set(cli.json("export out")["files"])
    assert json.loads(Path("out/eip712/call.json").read_text())["types"]["Order"][0] == {
        "name": "side",
        "type": "string",
    }
    exported = json.loads(Path("out/addresses.json").read_text())
    assert (exported["chain_id"], exported["markets"]["call"]["address"]) == (31337, market["address"])
    names = {entry.get("name") for entry in json.loads(Path("out/abi/CallMarket.json").read_text())}
    assert {"submit", "close", "claim"} <= names


def test_the_exported_interfaces_compile_on_their_own(offline):
    offline("export out --no-chain")
    sources = {path.relative_to("out").as_posix(): path.read_text() for path in sorted(Path("out").rglob("*.sol"))}
    assert not any('"@' in text for text in sources.values()), "an interface imports a library"
    abi = compile_sources(sources, "contracts/call/ICallMarket.sol", "ICallMarket").abi
    assert {"submit", "close", "deposit"} <= {entry.get("name") for entry in abi}
