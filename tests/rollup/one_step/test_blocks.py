"""`OneStep` against the stepper, on every step of blocks that between them take every branch."""

import inspect
import linecache
import random

import pytest

from clearbook.toolchain.compiler import artifact
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.stepper import clearing, run, step, transactions, trie
from clearbook_rollup.stepper.machine import Phase
from clearbook_rollup.stepper.state import Account, State, owner_key
from clearbook_rollup.stepper.trie import Path
from clearbook_rollup.wire import transactions as wire
from support.judge import branches_missed, machines_of
from support.judge_cases import ALICE, CLEARINGS, EPOCH, PARAMETERS, TRANSACTIONS, VERSIONS, block_of
from support.judge_edges import garbled_block
from support.rollup_blocks import POSTER, Blocks, direct, parameters_for


def alices(machine):
    return Account.decode(Path(machine.state.accounts, owner_key(ALICE)).leaf.value)


@pytest.mark.parametrize("name", TRANSACTIONS)
def test_the_filter_and_each_transaction(judge, name):
    case = TRANSACTIONS[name]
    machines = block_of(case.messages)
    judge.agrees(PARAMETERS, machines)
    before, after = alices(machines[0]), alices(machines[-1])
    assert (after.sequence, after.balances[0] - before.balances[0]) == (case.sequence, case.change)


@pytest.mark.parametrize("name", CLEARINGS)
def test_each_clearing_rule_alone(judge, name, version):
    case = CLEARINGS[name]
    left_out = case.left_out_in_version_1 if version == 1 else (0 if case.broken is None else None)
    machines = block_of(case.messages, VERSIONS[version])
    judge.agrees(VERSIONS[version], [each for each in machines if each.phase >= Phase.SECOND_PASS])
    taken = [(each.best.sender, each.best_left_out) for each in machines if each.phase == Phase.TAKE_BEST]
    assert taken == ([] if left_out is None else [(POSTER, left_out)])


def test_an_empty_trie_does_not_hold_the_key_zero(judge):
    judge.agrees(PARAMETERS, machines_of(PARAMETERS, State(), EPOCH, [direct(bytes(20), wire.CreateAccount(1, EPOCH))]))


def test_those_blocks_reach_every_phase_and_branch():
    """All but two: a sum is never taken in an empty book, nor below a key that an offer has."""
    blocks = [(case.messages, PARAMETERS) for case in TRANSACTIONS.values()]
    blocks += [(case.messages, each) for case in CLEARINGS.values() for each in VERSIONS.values()]
    functions = [each for module in (run, transactions, clearing, step, trie, wire) for each in functions_in(module)]
    outside_a_step = {"steps", "run_block", "leaves", "root_of", "proof", "_proof_of_bytes", "encode"}
    with branches_missed(each for each in functions if each.__name__ not in outside_a_step) as missed:
        machines = [machine for block in blocks for machine in block_of(*block)]
    assert {machine.phase for machine in machines} == set(Phase)
    lines = [(code.co_name, linecache.getline(code.co_filename, line).strip()) for code, line in missed]
    assert [name for name, line in lines if not line.startswith("assert ")] == ["amount_below"] * 2


def functions_in(module):
    own = [each for each in vars(module).values() if getattr(each, "__module__", None) == module.__name__]
    methods = [method for each in own if inspect.isclass(each) for method in vars(each).values()]
    return [each for each in own + methods if inspect.isfunction(each) and each.__code__.co_filename == module.__file__]


def test_random_blocks_with_junk(judge, soak):
    phases = set()
    for seed in range(4 * soak):
        parameters = parameters_for(2 + seed % 5, version=1 + seed % 2)
        blocks, state = Blocks(parameters, seed, spread=seed % 7), State()
        with Engine(parameters) as engine:
            for epoch in range(5):
                messages = blocks.block(engine, epoch, 40) if epoch else blocks.funding()
                machines = machines_of(parameters, state, epoch, messages)
                judge.agrees(parameters, machines)
                phases.update(each.phase for each in machines)
                state = machines[-1].state
                engine.execute(epoch, messages)
    assert phases == set(Phase)


def test_blocks_whose_bytes_are_garbled(judge, soak):
    chance = random.Random(0)
    for seed in range(60 * soak):
        parameters = VERSIONS[1 + seed % 2]
        judge.agrees(parameters, block_of(garbled_block(chance), parameters))


def test_the_first_and_last_machines_follow_from_an_assertion(judge, version):
    first, *_, last = block_of(CLEARINGS["an equilibrium"].messages, VERSIONS[version])
    assert judge.by_version[version].startHash(first.state.root, EPOCH, first.head.hash) == first.hash
    assert judge.by_version[version].endHash(last.state.root) == last.hash


def test_the_end_has_no_successor(judge):
    last = block_of([])[-1]
    witness = step.Step(PARAMETERS, last).witness()
    questions = [(last.hash, witness), (last.hash, witness + last.state.roots)]
    assert judge.answers(PARAMETERS, questions) == ["BlockHasEnded"] * 2


def test_it_fits_the_size_limit():
    assert len(artifact("OneStep").bytecode) <= 24_576
