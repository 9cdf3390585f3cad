"""`run` with a commission and a tolerance of the user's choice."""

from decimal import Decimal

import pytest

from support.runs import on_chain_and_off

NARROW = "ann,bid,5,400.05", "ben,ask,5,400"


@pytest.mark.parametrize("venue", ["batch", "rollup"])
def test_a_narrow_cross_trades_unless_the_commission_is_wider(cli, order_file, venue):
    command = f"run {order_file(*NARROW)} --venue {venue} --no-chain"
    usual, dear = cli.json(command), cli.json(f"{command} --commission 0.001")
    assert Decimal(usual["volumes"]["BASE"]) == pytest.approx(5, abs=Decimal("0.001"))
    assert (float(usual["lost_utility"]) < 1e-6, dear["equilibrium"], Decimal(dear["volumes"]["BASE"])) == (
        True,
        True,
        0,
    )


@pytest.mark.parametrize("venue", ["batch", "rollup"])
def test_the_contract_is_deployed_with_them(cli, net, order_file, venue, monkeypatch):
    monkeypatch.setattr("clearbook_rollup.client.staging.blob_base_fee", lambda node: 10**12)
    played = on_chain_and_off(cli, net, venue, f"{order_file(*NARROW)} --commission 0.00001 --tolerance 2^-12")
    assert (Decimal(played["commission"]), Decimal(played["tolerance"])) == (Decimal("0.00001"), Decimal(2) ** -12)
    assert Decimal(played["volumes"]["BASE"]) == pytest.approx(5, abs=Decimal("0.001"))


def test_a_commission_that_no_contract_takes_is_refused(cli, order_file):
    result = cli.result(f"run {order_file(*NARROW)} --venue batch --no-chain --commission 0")
    assert (result.code != 0, "commission must be above 0" in result.err) == (True, True)
