"""A node whose prover fails keeps the evidence."""

import shlex
from decimal import Decimal

import pytest

import clearbook
from clearbook_rollup.node import prover
from support.rollup_node import ask, bid


def test_a_block_with_no_equilibrium_is_saved_as_a_file_that_solve_reads(market, tmp_path, monkeypatch):
    monkeypatch.setattr(prover, "_MOST_SECONDS", 1e-9)
    node = market.start(folder=tmp_path / "node")
    market.relay(market.sign(market.alice, ask(1)) + market.sign(market.bob, bid(1, 10**9)))
    market.next_epoch()
    (warning,) = [each.text for each in node.tick() if each.kind == "warning"]
    assert "found no equilibrium for block 2" in warning

    _, _, file, _, commission, _, tolerance = shlex.split(warning.split("`")[1])
    solution = clearbook.solve(file, commission=commission, tolerance=tolerance)
    assert (file, solution.commission) == (str(tmp_path / "node/unsolved.csv"), Decimal(2) ** -15)
    assert (solution.volumes["T0"], solution.fills[1].bought) == (
        Decimal("1e-11"),
        pytest.approx(Decimal("2.04e-11"), rel=Decimal("1e-3"), abs=0),
    )
