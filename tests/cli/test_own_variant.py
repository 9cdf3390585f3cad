"""A variant of Lissy's market by its file, and those of ours in which asks are unfunded."""

from pathlib import Path

import pytest

from clearbook.venues.lissy.variants import nearest_variant, variant_artifact

RATIONED = Path(__file__).parents[2] / "examples/researcher/Rationed.sol"


def test_it_is_deployed_and_traded_on_for_two_rounds(cli, base_token):
    deployed = cli.json(f"deploy lissy --base {base_token.address} --round-seconds 3600 --variant {RATIONED}:Rationed")
    assert deployed["variant"] == "rationed"
    for number in (1, 2):
        cli("ask 1 2")
        cli("bid 1 2 --account bob")
        cli("skip 3600")
        closed = cli.json("close")
        assert (closed["round"], closed["volume"]) == (number, "1")


@pytest.mark.parametrize("variant", [RATIONED, "approval", "bond"], ids=["own", "approval", "bond"])
def test_run_gives_what_the_model_does(cli, net, order_file, variant):
    file = order_file("bob,ask,5,10", "bob,ask,1,13", "alice,bid,5,12")
    played = cli.json(f"run {file} --venue lissy --variant {variant} --network {net.url}")
    changes = {name: trader["change"] for name, trader in played["traders"].items()}
    assert changes == {"bob": {"BASE": "-5", "QUOTE": "50"}, "alice": {"BASE": "5", "QUOTE": "-60"}}


def test_compare_measures_its_gas(offline, order_file):
    file = order_file(
        "a,ask,1,2,0", "b,bid,1,2,0", "a,ask,1,2,5", "b,bid,1,2,5", header="trader,side,amount,price,time"
    )
    assert "add that to the venues" in offline.refused(f"compare {file} --variant {RATIONED}")
    command = f"compare {file} --venues lissy --round-seconds 1"
    (ours,), (own,) = (offline.json(line)["rows"] for line in (command, f"{command} --variant {RATIONED}"))
    assert own["volume"] == ours["volume"] == "2"
    assert own["gas_by_step"]["submit"] > ours["gas_by_step"]["submit"] + 20_000  # Its count takes a new slot.


def test_bench_close_sets_variants_side_by_side(offline):
    variants = f"--variant paper,bond,bounty --variant {RATIONED}"
    rows = offline.json(f"bench close --venues lissy --orders 4 --workloads ladder --no-table5 {variants}")["rows"]
    close, submit = ({r.get("variant"): r["value"] for r in rows if r["name"] == name} for name in ("close", "submit"))
    assert {(row["queue"], row["workload"]) for row in rows} == {("list-mapping", "paper")}
    assert close["bond"] > close[None] + 20_000  # It takes the tokens from a wallet.
    assert min(submit["Rationed"], submit["bounty"]) > submit[None] + 5_000


@pytest.mark.parametrize("variant", ["paper", "bond", "approval", "bounty", "cancellable", "stepped"])
def test_the_code_tells_the_variant(variant):
    assert nearest_variant(variant_artifact(variant).bytecode) == variant


def test_a_missing_file_is_named(offline, order_file):
    assert "no file My.sol" in offline.refused(f"run {order_file('a,bid,1,1')} --venue lissy --variant My.sol:My")
    assert "is for the lissy venue" in offline.refused("bench close --venues call --variant bond", code=2)


@pytest.mark.slow
def test_a_contract_that_is_no_market_is_refused(cli, base_token):
    Path("My.sol").write_text("contract My {}")
    assert "inherit from" in cli.refused(f"deploy lissy --base {base_token.address} --variant My.sol")
