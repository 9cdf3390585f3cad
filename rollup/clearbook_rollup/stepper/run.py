"""A block from its first step to its last."""

from collections.abc import Callable, Iterable, Iterator

from clearbook_rollup.stepper import clearing, transactions
from clearbook_rollup.stepper.machine import Link, Machine, Phase, hash_of
from clearbook_rollup.stepper.state import State
from clearbook_rollup.stepper.step import Step
from clearbook_rollup.wire.hashing import keccak
from clearbook_rollup.wire.messages import Kind, Message
from clearbook_rollup.wire.parameters import Parameters


def start(parameters: Parameters, state: State, epoch: int, messages: Iterable[Message]) -> Machine:
    head = None
    for message in messages:
        head = Link(head, message, keccak(hash_of(head), message.header))
    return Machine(state, Phase.START, epoch, head, version=parameters.version)


def take_step(parameters: Parameters, machine: Machine) -> Step:
    """Take one step from `machine`, which is not changed and must not have ended. The result holds its successor."""
    step = Step(parameters, machine)
    _STEPS[machine.phase](step)
    return step


def steps(parameters: Parameters, machine: Machine) -> Iterator[Step]:
    while machine.phase != Phase.END:
        step = take_step(parameters, machine)
        machine = step.machine
        yield step


def run_block(parameters: Parameters, state: State, epoch: int, messages: Iterable[Message]) -> State:
    for step in steps(parameters, start(parameters, state, epoch, messages)):
        state = step.machine.state
    return state


def _start(step: Step) -> None:
    step.open_state()
    step.machine.phase, step.machine.link = Phase.FIRST_PASS, step.machine.head


def _first_pass(step: Step) -> None:
    if step.machine.link is None:
        step.machine.phase = Phase.APPLY
    elif step.previous_message().kind in (Kind.SIGNED, Kind.DIRECT):
        step.machine.phase = Phase.TALLY


def _second_pass(step: Step) -> None:
    machine = step.machine
    if machine.link is not None:
        phases = {Kind.DEPOSIT: Phase.DEPOSIT, Kind.SOLUTION: Phase.READ_PRICES}
        machine.phase = phases.get(step.previous_message().kind, Phase.SECOND_PASS)
    elif machine.best is not None:
        machine.phase = Phase.TAKE_BEST
    else:
        step.end_block()


_STEPS: dict[Phase, Callable[[Step], None]] = {
    Phase.START: _start,
    Phase.FIRST_PASS: _first_pass,
    Phase.TALLY: transactions.tally,
    Phase.APPLY: transactions.apply,
    Phase.SECOND_PASS: _second_pass,
    Phase.DEPOSIT: transactions.deposit,
    Phase.READ_PRICES: clearing.read_prices,
    Phase.CHECK_PAIR: clearing.check_pair,
    Phase.CHECK_TOTALS: clearing.check_totals,
    Phase.TAKE_BEST: clearing.take_best,
    Phase.NEXT_TRADE: clearing.next_trade,
    Phase.FILL: clearing.fill,
    Phase.PAY_COMMISSION: clearing.pay_commission,
}
