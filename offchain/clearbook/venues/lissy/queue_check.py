"""Checks that a priority queue sorts as a sorted list does, and finds the shortest sequence on which it does not."""

import random
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

from eth_account import Account
from eth_utils.crypto import keccak

from clearbook.chain.abi import abi_of
from clearbook.chain.contract import Contract, deploy
from clearbook.chain.node import Node
from clearbook.chain.rpc import chunks
from clearbook.errors import InputError, Refused
from clearbook.toolchain.compiler import Artifact, artifact

_CAPACITY = 64
_STEP_GAS = 4_000_000
_EXHAUSTIVE_STEPS = 6
_RANDOM_SEQUENCES = 24
_TOP_PRIORITY, _TOP_WORD = 2**64 - 1, 2**256 - 1
_EXTREME_WORDS = (0, _TOP_WORD, 1, 2)
_LOOK, _ENQUEUE, _DEQUEUE = range(3)
_ENDINGS = {1: "reverted", 2: f"used over {_STEP_GAS:,} gas, as an endless loop or an invalid opcode does"}


class _Step(NamedTuple):
    action: int
    priority: int = 0
    order: int = 0


_Steps = tuple[_Step, ...]


class _Failure(NamedTuple):
    steps: _Steps
    """The last one shows the fault."""
    fault: str


def check_queue(node: Node, artifact: Artifact) -> None:
    """Raise `InputError` unless the queue gives orders back by priority, and the oldest first. `node` is an anvil."""
    driver = _deploy_driver(node, artifact)
    for sequences in (*map(_all_sequences, range(_EXHAUSTIVE_STEPS + 1)), _random_sequences()):
        if failure := _shortest_failure(driver, sequences):
            steps, fault = _shrunk(driver, failure)
            calls = ", ".join(map(_call, steps)) or "no call at all"
            raise InputError(f"{artifact.name} is not a correct priority queue: {fault}.\nShortest sequence: {calls}")


def _deploy_driver(node: Node, queue: Artifact) -> Contract:
    if not node.is_anvil:
        raise InputError("a queue is checked on an anvil devnet; start one with `clearbook devnet`")
    sender = Account.from_key(keccak(text="clearbook queue check"))
    node.rpc.request("anvil_setBalance", sender.address, hex(10**24))
    try:
        address, _ = deploy(node, artifact("QueueDriver"), queue.bytecode, _CAPACITY, sender=sender)
    except Refused:
        raise InputError(
            f"{queue.name} cannot be deployed with a capacity of {_CAPACITY}; check its constructor and its size"
        ) from None
    return Contract(node, abi_of("QueueDriver"), address)


def _all_sequences(length: int) -> list[_Steps]:
    """Every sequence of this length over three priorities. The shorter ones also come with the extreme values."""
    alphabets: list[tuple[Sequence[int], Sequence[int]]] = [((1, 2, 3), range(1, length + 1))]
    if length <= 4:
        alphabets += [((0, 1, _TOP_PRIORITY), words) for words in (_EXTREME_WORDS, _EXTREME_WORDS[::-1])]
    sequences = []
    for priorities, words in alphabets:
        for chosen in product((*priorities, None), repeat=length):
            orders = iter(words)
            steps = tuple(_Step(_DEQUEUE) if each is None else _Step(_ENQUEUE, each, next(orders)) for each in chosen)
            # The longest are many, and only a dequeue shows the order.
            if _is_legal(steps) and (length < _EXHAUSTIVE_STEPS or chosen[-1] is None):
                sequences.append(steps)
    return sequences


def _random_sequences() -> list[_Steps]:
    """Each fills the queue and empties it, twice over, with few priorities or with many."""
    rng = random.Random(0)
    pools: list[Sequence[int]] = [(0, 1, _TOP_PRIORITY), range(6), range(1000), [2**bit for bit in range(64)]]
    sequences = []
    for number in range(_RANDOM_SEQUENCES):
        steps, size = [], 0
        for fullest in (rng.randint(1, 6), rng.randint(6, 36)):
            while size < fullest:
                if size and rng.random() < 0.2:
                    steps.append(_Step(_DEQUEUE))
                    size -= 1
                else:
                    word = rng.choice((0, _TOP_WORD)) if rng.random() < 0.1 else rng.getrandbits(256)
                    steps.append(_Step(_ENQUEUE, rng.choice(pools[number % len(pools)]), word))
                    size += 1
            steps += [_Step(_DEQUEUE)] * size
            size = 0
        sequences.append(tuple(steps))
    return sequences


def _is_legal(steps: _Steps) -> bool:
    """A market never takes from an empty queue."""
    size = 0
    for step in steps:
        size += 1 if step.action == _ENQUEUE else -1
        if size < 0:
            return False
    return True


def _shortest_failure(driver: Contract, sequences: Sequence[_Steps]) -> _Failure | None:
    """Of the first batch that has a failure."""
    for batch in chunks(sequences, 100):
        answers = driver.read_all([("play", ([_Step(_LOOK), *steps], _STEP_GAS)) for steps in batch])
        if failures := [failure for failure in map(_judge, batch, answers) if failure]:
            return min(failures, key=lambda failure: len(failure.steps))
    return None


def _judge(steps: _Steps, seen: Sequence[tuple[int, bool, int, int]]) -> _Failure | None:
    waiting: list[tuple[int, int]] = []
    for played, (step, (ending, is_empty, *given)) in enumerate(zip((_Step(_LOOK), *steps), seen, strict=False)):
        if ending:
            what = f"the last {_call(step)}, or isEmpty() after it," if played else "isEmpty()"
            return _Failure(steps[:played], f"{what} {_ENDINGS[ending]}")
        if step.action == _ENQUEUE:
            waiting = sorted([*waiting, (step.priority, step.order)], key=lambda entry: -entry[0])
        elif step.action == _DEQUEUE and (due := waiting.pop(0)) != tuple(given):
            return _Failure(steps[:played], f"the last dequeue() gave {_pair(*given)}, and should give {_pair(*due)}")
        if is_empty != (not waiting):
            return _Failure(steps[:played], f"isEmpty() gave {str(is_empty).lower()} at the end")
    return None


def _shrunk(driver: Contract, failure: _Failure) -> _Failure:
    while simpler := _shortest_failure(driver, list(filter(_is_legal, dict.fromkeys(_simpler(failure.steps))))):
        failure = simpler
    return failure


def _simpler(steps: _Steps) -> Iterator[_Steps]:
    """Shorter sequences first, and then the same with plainer numbers."""
    span = len(steps) // 2
    while span:
        yield from (steps[:start] + steps[start + span :] for start in range(0, len(steps), span))
        span //= 2
    enqueued = [step for step in steps if step.action == _ENQUEUE]
    ranks = {priority: rank for rank, priority in enumerate(sorted({step.priority for step in enqueued}), 1)}
    numbers = iter(range(1, len(enqueued) + 1))
    ranked = tuple(step._replace(priority=ranks[step.priority]) if step.action == _ENQUEUE else step for step in steps)
    numbered = tuple(step._replace(order=next(numbers)) if step.action == _ENQUEUE else step for step in steps)
    yield from (plainer for plainer in (ranked, numbered) if plainer != steps)
    for first, second in combinations(range(len(steps)), 2):
        if steps[first].action == _ENQUEUE and steps[second].action == _DEQUEUE:
            yield steps[:first] + steps[first + 1 : second] + steps[second + 1 :]


def _call(step: _Step) -> str:
    return f"enqueue{_pair(step.priority, step.order)}" if step.action == _ENQUEUE else "dequeue()"


def _pair(priority: int, order: int) -> str:
    names = {_TOP_PRIORITY: "2**64-1", _TOP_WORD: "2**256-1"}
    return f"({names.get(priority, priority)}, {names.get(order, order)})"
