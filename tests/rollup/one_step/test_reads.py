"""`OneStep` reads the same bytes as the stepper from anywhere in a message, in calldata or in a blob."""

import random
from dataclasses import replace
from functools import cache

import pytest

from clearbook_rollup.stepper.machine import Machine, Phase
from clearbook_rollup.stepper.run import take_step
from clearbook_rollup.stepper.state import State
from clearbook_rollup.stepper.step import Step
from clearbook_rollup.wire import blobs
from clearbook_rollup.wire.messages import MAX_MESSAGE_BYTES, PAGE_BYTES, Kind, Message
from clearbook_rollup.wire.solutions import TRADE_BYTES, Valuation
from support.judge_cases import CLEARINGS, GOOD, PARAMETERS, TRANSACTIONS, block_of
from support.rollup_blocks import POSTER


def in_blob(kind, data, seed=0):
    """No element's first byte is zero. It is under 0x73, so that the element is in the field."""
    blob, chance = bytearray(blobs.pack(data)), random.Random(seed)
    blob[::32] = bytes(chance.randrange(1, 0x73) for _ in range(blobs.ELEMENTS))
    return Message.in_blob(kind, POSTER, bytes(blob))


@cache
def noise(seed=0):
    return in_blob(Kind.SOLUTION, random.Random(seed).randbytes(blobs.CAPACITY), seed)


def reading(message, offset):
    """The step that loads a trade leaves its ten bytes in registers. Every byte names a token with a price, and at
    these prices no sale passes 64 bits."""
    prices = (Valuation(10**11, 0, 0),) * 256
    return Machine(State(), Phase.NEXT_TRADE, message=message, offset=offset, trades_left=1, valuations=prices)


def test_a_block_in_blobs_ends_as_it_does_in_calldata(judge):
    (withdrawals,) = TRANSACTIONS["two withdrawals"].messages
    machines = block_of([in_blob(Kind.SIGNED, withdrawals.data), in_blob(Kind.SOLUTION, GOOD)])
    judge.agrees(PARAMETERS, machines)
    assert machines[-1].hash == block_of([withdrawals, *CLEARINGS["an equilibrium"].messages])[-1].hash


def test_reads_within_and_across_elements(judge, soak):
    """Each bit of an element's index has its own part in the point at which it is proved."""
    offsets = [0, 21, 22, 30, 31, blobs.CAPACITY - TRADE_BYTES]
    offsets += [blobs.ELEMENT_BYTES << bit for bit in range(1, 12)]
    offsets += random.Random(0).sample(range(blobs.CAPACITY - TRADE_BYTES), 2 * soak)
    judge.agrees(PARAMETERS, [reading(noise(), offset) for offset in offsets])


@pytest.mark.parametrize("length", [PAGE_BYTES + 1, 2 * PAGE_BYTES - 1, 2 * PAGE_BYTES, MAX_MESSAGE_BYTES])
def test_reads_within_and_across_pages(judge, length):
    message = Message(Kind.SOLUTION, POSTER, noise().data[:length])
    offsets = [0, length - TRADE_BYTES, *range(PAGE_BYTES - TRADE_BYTES, PAGE_BYTES + 1)]
    judge.agrees(PARAMETERS, [reading(message, each) for each in offsets if each + TRADE_BYTES <= length])


@pytest.mark.parametrize("left", [0, 9, 10])
def test_a_transaction_at_the_end_of_a_blob(judge, left):
    message = in_blob(Kind.DIRECT, b"\x01" * blobs.CAPACITY)
    machine = Machine(State(), Phase.TALLY, message=message, offset=blobs.CAPACITY - left)
    judge.agrees(PARAMETERS, [machine])
    assert (take_step(PARAMETERS, machine).machine.pending is not None) == (left == 10)


@pytest.mark.parametrize("element", [0, blobs.MODULUS - 1], ids=["zero", "the highest"])
def test_a_blob_of_one_value_is_proved_by_the_point_at_infinity(judge, element):
    blob = element.to_bytes(32) * blobs.ELEMENTS
    assert blobs.open_element(blob, 0)[32:] == b"\xc0" + bytes(47)
    judge.agrees(PARAMETERS, [reading(Message.in_blob(Kind.SOLUTION, POSTER, blob), 0)])


def test_each_element_of_a_read_is_held_to_its_place(judge):
    machine = Machine(State(), Phase.TALLY, message=replace(noise(), kind=Kind.SIGNED), offset=30)
    start = Step(PARAMETERS, machine).witness() + blobs.commitment(noise().blob)
    true = [blobs.open_element(noise().blob, index) for index in range(5)]
    false = [[*true[:place], true[place - 1], *true[place + 1 :]] for place in range(5)]
    accepted, *refused = judge.answers(PARAMETERS, [(machine.hash, start + b"".join(each)) for each in (true, *false)])
    assert (accepted, refused) == (take_step(PARAMETERS, machine).machine.hash, ["WrongElement"] * 5)


def test_any_other_element_or_proof_is_refused(judge, soak):
    machine, blob, other = reading(noise(), 0), noise().blob, noise(1).blob
    commitment, element = blobs.commitment(blob), blobs.open_element(blob, 0)
    true = commitment + element
    wrapped = (int.from_bytes(element[:32]) + blobs.MODULUS).to_bytes(32)
    false = [
        commitment + blobs.open_element(blob, 1),
        commitment + blobs.open_element(other, 0),
        blobs.commitment(other) + blobs.open_element(other, 0),
        commitment + wrapped + element[32:],
    ]
    bits = range(8 * len(true))
    flags = [8 * start - bit for start in (48, len(true)) for bit in (1, 2, 3)]
    for bit in flags + random.Random(0).sample(bits, min(40 * soak, len(bits))):
        false.append((int.from_bytes(true) ^ 1 << bit).to_bytes(len(true)))

    registers = Step(PARAMETERS, machine).witness()
    accepted, *refused = judge.answers(PARAMETERS, [(machine.hash, registers + each) for each in (true, *false)])
    assert accepted == take_step(PARAMETERS, machine).machine.hash
    assert set(refused) == {"WrongElement"}


def test_a_chain_without_the_precompile_proves_no_element(judge):
    """Anvil cannot take a precompile away, so here the contract calls an address with no code in its place."""
    machine = reading(noise(), 0)
    question = machine.hash, take_step(PARAMETERS, machine).witness()
    code, call = judge.rpc.request("eth_getCode", judge.raw.address, "latest"), "600a5afa"  # PUSH1 10, GAS, STATICCALL
    assert call in code
    elsewhere = {judge.raw.address: {"code": code.replace(call, "60ee5afa")}}
    assert judge.answers(PARAMETERS, [question], elsewhere) == ["WrongElement"]
