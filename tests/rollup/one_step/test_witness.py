"""A machine has one witness: `OneStep` refuses any other, also one that is made of true proofs."""

import random
from collections import defaultdict
from dataclasses import fields, replace
from functools import cache

import pytest

from clearbook_rollup.stepper.machine import Phase
from clearbook_rollup.stepper.run import take_step
from clearbook_rollup.stepper.state import owner_key
from clearbook_rollup.stepper.step import Step
from clearbook_rollup.stepper.trie import Branch, Leaf, Path
from clearbook_rollup.wire.messages import Kind, Message
from support.judge_cases import ALICE, BOB, CLEARINGS, GOOD, PARAMETERS, TRANSACTIONS, block_of, solving
from support.judge_edges import garbled_block
from support.rollup_blocks import deposits


@cache
def machines_by_phase():
    names = "a cancel", "an overdraft", "two withdrawals", "an offer of the minimum", "a payment to a stranger"
    blocks = [TRANSACTIONS[name].messages for name in names]
    blocks += [[deposits((ALICE, 0, 1)), solving(GOOD)], CLEARINGS["a remainder that rests"].messages]
    machines = [machine for messages in blocks for machine in block_of(messages)]
    return {phase: [each for each in machines if each.phase == phase] for phase in Phase}


def witness_of(machine):
    return take_step(PARAMETERS, machine).witness()


def registers_of(machine):
    return Step(PARAMETERS, machine).witness()


def errors(judge, machine, witnesses):
    return judge.answers(PARAMETERS, [(machine.hash, witness) for witness in witnesses])


def assert_refused(judge, machine, witnesses):
    assert [each for each in errors(judge, machine, witnesses) if not isinstance(each, str)] == []


def flipped(chance, data, at):
    return data[:at] + bytes([data[at] ^ 1 << chance.randrange(8)]) + data[at + 1 :]


@pytest.mark.parametrize("phase", list(Phase)[:-1], ids=lambda phase: phase.name)
def test_an_altered_shortened_or_lengthened_witness_is_refused(judge, phase, soak):
    """Each byte after the registers is altered, in the longest witness. A soak does more of them, and the registers."""
    chance = random.Random(phase)
    for machine in sorted(machines_by_phase()[phase], key=lambda each: -len(witness_of(each)))[:soak]:
        witness, registers = witness_of(machine), len(registers_of(machine))
        in_registers = chance.sample(range(2, registers), min(16 * soak**2, registers - 2))
        places = [0, 1, *in_registers, *range(registers, len(witness))]
        assert errors(judge, machine, [witness]) == [take_step(PARAMETERS, machine).machine.hash]

        assert_refused(judge, machine, [flipped(chance, witness, at) for at in places])
        cuts = [0, 1, registers - 1, len(witness) - 1, *chance.sample(places, min(8 * soak, len(places)))]
        assert set(errors(judge, machine, [witness[:at] for at in cuts])) == {"CutShort"}
        assert_refused(judge, machine, [witness[:at] + witness[at + 1 :] for at in cuts])
        assert_refused(judge, machine, [witness[:at] + b"\0" + witness[at:] for at in cuts])
        assert set(errors(judge, machine, [witness + b"\0", witness + bytes(41), witness * 2])) == {"LeftOver"}


def steps_by_shape(soak):
    """Two steps have one shape if they are of one phase, read as many things, and change the same registers."""
    blocks = [case.messages for case in (*TRANSACTIONS.values(), *CLEARINGS.values())]
    blocks += [garbled_block(random.Random(seed)) for seed in range(20 * soak)]
    shapes = defaultdict(list)
    for machine in (machine for messages in blocks for machine in block_of(messages)[:-1]):
        step = take_step(PARAMETERS, machine)
        pairs = [(machine, step.machine), (machine.state, step.machine.state)]
        changed = [each.name for a, b in pairs for each in fields(a) if getattr(a, each.name) != getattr(b, each.name)]
        parts = [part() for part in step._parts]
        shapes[machine.phase, step.machine.phase, tuple(map(bool, parts)), *changed].append((machine, parts))
    return shapes


def forgeries(chance, parts, others, count):
    """Each part in turn: with a bit changed at either end or within, left out, and taken from a like step."""
    for place, part in enumerate(parts):
        places = [0, len(part) - 1, *chance.sample(range(len(part)), min(count, len(part)))] if part else []
        rivals = sorted({each[place] for each in others} - {part})
        for false in [*(flipped(chance, part, at) for at in places), *chance.sample(rivals, min(count, len(rivals)))]:
            yield b"".join([*parts[:place], false, *parts[place + 1 :]])
        if part:
            yield b"".join([*parts[:place], *parts[place + 1 :]])


def test_every_part_of_the_witness_is_held_in_every_shape_of_step(judge, soak):
    chance, shapes = random.Random(0), steps_by_shape(soak)
    assert {phase for phase, *_ in shapes} == set(Phase) - {Phase.END}
    for steps in shapes.values():
        others = [parts for _, parts in steps]
        for machine, parts in chance.sample(steps, min(soak, len(steps))):
            registers, true = registers_of(machine), b"".join(parts)
            false = [true + b"\0", *forgeries(chance, parts, others, 4 * soak)]
            accepted, *refused = errors(judge, machine, [registers + each for each in (true, *false)])
            assert accepted == take_step(PARAMETERS, machine).machine.hash
            assert all(isinstance(each, str) for each in refused), machine.phase.name


def test_the_witness_of_another_machine_is_refused(judge):
    one, other, *_ = machines_by_phase()[Phase.FILL]
    assert errors(judge, one, [witness_of(other)]) == ["WrongMachine"]


def test_other_roots_are_refused(judge):
    machine, other = machines_by_phase()[Phase.START][0], machines_by_phase()[Phase.END][0]
    assert errors(judge, machine, [registers_of(machine) + other.state.roots]) == ["WrongRoots"]


def test_a_message_cannot_be_passed_over(judge):
    machine = block_of([deposits((ALICE, 0, 1)), solving(GOOD)])[1]
    earlier = bytes(32) + machine.link.previous.message.header
    assert errors(judge, machine, [registers_of(machine) + earlier]) == ["WrongMessage"]


def depositing(data):
    return next(each for each in block_of([Message(Kind.DEPOSIT, BOB, data)]) if each.phase == Phase.DEPOSIT)


def test_other_pages_are_refused(judge):
    machine = depositing(bytes(1024) + b"\x01" * 1024)
    other = replace(machine.message, data=b"\x01" * 2048)
    proofs = machine.message.page_hashes + other.data[:1024], other.page_hashes + other.data[:1024]
    assert errors(judge, machine, [registers_of(machine) + each for each in proofs]) == ["WrongPage", "WrongPageHashes"]


def test_the_second_page_of_a_read_is_held_too(judge):
    machine = replace(depositing(bytes(2048)), offset=1023)
    false = registers_of(machine) + machine.message.page_hashes + bytes(2047) + b"\x01"
    assert errors(judge, machine, [false]) == ["WrongPage"]


def test_an_account_cannot_be_shown_to_be_missing(judge):
    """Not by the true path to another account, nor by passing off the branch above it as a leaf."""
    machine = depositing(deposits((ALICE, 0, 1)).data)
    accounts, witness = machine.state.accounts, witness_of(machine)
    before_path = witness.removesuffix(Path(accounts, owner_key(ALICE)).proof())
    assert before_path != witness
    assert isinstance(accounts, Branch)

    left, right = accounts.children
    rest = right.hash[8:] + bytes(16) + bytes([accounts.bit])
    disguised = Leaf(int.from_bytes(left.hash), int.from_bytes(right.hash[:8]), rest)
    proofs = Path(accounts, owner_key(BOB)).proof(), Path(disguised, 0).proof()
    assert errors(judge, machine, [before_path + proof for proof in proofs]) == ["WrongPath"] * 2
