"""`OneStep` neither reverts nor strays at the edges: of signatures, prices, limits, amounts and depth."""

import random
from collections import Counter
from dataclasses import replace

import pytest
from coincurve.utils import GROUP_ORDER_INT as ORDER

from clearbook_bench.rollup import worst_steps
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.stepper.machine import Phase
from clearbook_rollup.stepper.run import run_block
from clearbook_rollup.stepper.state import State, owner_key
from clearbook_rollup.stepper.trie import Leaf, leaves
from clearbook_rollup.wire.signing import recover
from clearbook_rollup.wire.solutions import Solution, Trade, Valuation
from clearbook_rollup.wire.transactions import Offer, Withdraw
from support.judge import machines_of
from support.judge_cases import ALICE, EPOCH, PARAMETERS, opening_state, solving
from support.judge_edges import CREATE, EDGE_SIGNATURES, creations, encoded, extreme_market, signatures_at_infinity
from support.rollup_blocks import deposits, direct, limit


def agrees_on_signers(judge, signatures):
    """Each signer gets an account, so the root shows who they were."""
    judge.agrees(PARAMETERS, machines_of(PARAMETERS, State(), EPOCH, [creations(signatures)]))
    return [recover(PARAMETERS, CREATE, encoded(*each)) for each in signatures]


def test_signatures_at_the_edges_of_their_ranges(judge):
    signers = agrees_on_signers(judge, EDGE_SIGNATURES)
    assert [each is not None for each in signers] == [r in (1, ORDER - 2) and s != 0 for r, s, _ in EDGE_SIGNATURES]


def test_a_signature_whose_key_is_the_point_at_infinity_has_no_signer(judge):
    at_infinity, doubled = agrees_on_signers(judge, signatures_at_infinity())
    assert at_infinity is None
    assert doubled is not None


def test_a_total_of_withdrawals_wraps(judge):
    state = replace(opening_state(), withdrawals=Leaf(owner_key(ALICE, 0), 0, (2**64 - 2).to_bytes(8)))
    machines = machines_of(PARAMETERS, state, EPOCH, [direct(ALICE, Withdraw(11, EPOCH, 0, 5))])
    judge.agrees(PARAMETERS, machines)
    assert [int.from_bytes(leaf.value) for leaf in leaves(machines[-1].state.withdrawals)] == [3]


def test_extreme_prices_limits_and_amounts(judge, soak, version):
    seen = Counter()
    for seed in range(40 * soak):
        parameters, (funding, messages) = extreme_market(random.Random(seed), version)
        machines = machines_of(parameters, run_block(parameters, State(), 0, funding), 1, messages)
        judge.agrees(parameters, machines)
        seen["the largest fills"] += any(each.remaining > 2**62 for each in machines)
        seen["deficits past 128 bits"] += any(min(each.surplus, default=0) < -(2**128) for each in machines)
        seen["withheld units"] += any(each.withholds for each in machines)
    assert all(seen.values()), seen


def test_one_unit_whose_due_passes_64_bits_buys_what_its_trade_says(judge):
    """At a rate near 10^20, a trade in purchases sells one unit."""
    prices = Valuation(9 * 10**11, 19, 0), Valuation(10**11, 0, 0), Valuation(10**11, 0, 0)
    parameters, amount = replace(PARAMETERS, minimums=(400,) * 3), 2**62
    offers = Offer(1, 1, 0, 1, limit(89 * 10**18), 400), Offer(2, 1, 1, 2, limit("0.9"), amount)
    back = Offer(3, 1, 2, 1, limit("0.9"), amount)
    ring = Trade(0, 1, 7, in_purchases=True), Trade(1, 2, 1_000), Trade(2, 1, 1_000)
    funds = [deposits(*((ALICE, token, amount) for token in range(3)))]
    block = [direct(ALICE, *offers, back), solving(Solution(prices, ring).encode())]
    machines = machines_of(parameters, run_block(parameters, State(), 0, funds), 1, block)
    judge.agrees(parameters, machines)
    with Engine(parameters) as engine:
        engine.execute(0, funds)
        assert engine.execute(1, block).root == machines[-1].state.root
        assert engine.account(ALICE).balances == (amount - 1, 7 + 990, 990)


@pytest.fixture(scope="module")
def worst():
    return [machine for _, machine in worst_steps.worst_steps()]


def test_the_deepest_paths_in_the_largest_messages(judge, worst):
    assert {machine.phase for machine in worst} == set(Phase) - {Phase.END}
    judge.agrees(worst_steps.PARAMETERS, worst)


def test_the_costliest_step_takes_under_three_million_gas(net):
    figures = worst_steps.measure_steps(net)
    assert max(each.witness_bytes for each in figures) > 4 * 160 * 41
    assert max(each.gas for each in figures) < 3_000_000
