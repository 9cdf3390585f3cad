"""The engine on the blocks that `OneStep` is tried on. Where it strayed from the stepper, an honest node would lose."""

import random

from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.stepper.run import run_block
from clearbook_rollup.stepper.state import State
from clearbook_rollup.wire.parameters import MAX_AMOUNT
from clearbook_rollup.wire.transactions import Withdraw
from support.judge_cases import (
    ALICE,
    CLEARINGS,
    EPOCH,
    PARAMETERS,
    TRANSACTIONS,
    VERSIONS,
    opening_blocks,
    opening_state,
)
from support.judge_edges import EDGE_SIGNATURES, creations, extreme_market, garbled_block, signatures_at_infinity
from support.rollup_blocks import deposits, direct


def follow(engine, blocks):
    state = State()
    for epoch, messages in enumerate(blocks):
        state = run_block(engine.parameters, state, epoch, messages)
        assert engine.execute(epoch, messages).root == state.root, f"block {epoch}"


def test_each_rule_each_edge_of_a_signature_and_garbled_bytes(soak, version):
    blocks = {name: case.messages for name, case in TRANSACTIONS.items()}
    blocks |= {name: case.messages for name, case in CLEARINGS.items()}
    blocks["signatures"] = [creations(EDGE_SIGNATURES + signatures_at_infinity())]
    blocks |= {f"garbled {seed}": garbled_block(random.Random(seed)) for seed in range(200 * soak)}
    with Engine(VERSIONS[version]) as engine:
        follow(engine, opening_blocks())
        for name, messages in blocks.items():
            expected = run_block(engine.parameters, opening_state(), EPOCH, messages)
            assert engine.execute(EPOCH, messages).root == expected.root, name
            engine.rollback(EPOCH - 1)


def test_it_names_the_rule_that_a_solution_breaks():
    with Engine(PARAMETERS) as engine:
        follow(engine, opening_blocks())
        said = {}
        for name, case in CLEARINGS.items():
            if case.broken is not None:
                engine.begin(EPOCH, case.messages)
                breach = engine.check(case.messages[-1].data).breach
                engine.abandon()
                assert breach.rule == case.broken, name
                said[name] = breach.describe(["WETH", "USDC", "DAI"])
    assert said["rule 5: a unit past that"] == "it breaks rule 5 on DAI: 45 units are left over, and at most 44 may be"
    assert said["rule 4: no trades"] == "it breaks rule 4 on WETH for USDC: 10,000 units that must trade are left out"
    assert (
        said["rule 3: one unit minted"] == "it breaks rule 3 on USDC: 10,001 units are bought, and only 10,000 are sold"
    )
    assert said["ranks: an offer of a higher for a lower"].startswith("it breaks rule 4 on WETH for USDC")
    assert said["a trade of no pair"].startswith("it breaks rule 2 on token 3 for WETH")


def test_extreme_prices_limits_and_amounts(soak, version):
    for seed in range(80 * soak):
        parameters, blocks = extreme_market(random.Random(seed), version)
        with Engine(parameters) as engine:
            follow(engine, blocks)


def test_a_total_of_withdrawals_wraps_to_zero_and_goes_on():
    amounts, blocks = (MAX_AMOUNT, MAX_AMOUNT, 2, 5), []
    for sequence, amount in enumerate(amounts, 1):
        blocks += [[deposits((ALICE, 0, amount))], [direct(ALICE, Withdraw(sequence, 99, 0, amount))]]
    with Engine(PARAMETERS) as engine:
        follow(engine, blocks)
        assert [engine.withdrawal(epoch, ALICE, 0)[0] for epoch in (1, 3, 5, 7)] == [MAX_AMOUNT, 2**64 - 2, 0, 5]
