"""Each version's `OneStep` on anvil, asked in batches, and a way to see which branches of the stepper are reached."""

import dis
import sys
from contextlib import contextmanager
from types import CodeType

from clearbook.chain.network import node_of
from clearbook.chain.wire import RpcError, to_bytes, to_hex
from clearbook_rollup.stepper.machine import Phase
from clearbook_rollup.stepper.run import start, take_step
from support.raw import Raw
from support.release import released


class Judge:
    def __init__(self, net):
        self.raw, self.rpc = Raw.deploy(net, "OneStep"), node_of(net).rpc
        self.by_version = {1: Raw.deploy(net, released("OneStep")), 2: self.raw}

    def answers(self, parameters, questions, overrides=None):
        """For each hash and witness: the successor's hash, or the name of the error."""
        terms = parameters.domain_separator, parameters.commission, parameters.tolerance, parameters.minimums
        raw = self.by_version[parameters.version]
        calls = [{"to": raw.address, "data": to_hex(raw.encode("execute", terms, *each))} for each in questions]
        answers = self.rpc.batch([("eth_call", [call, "latest", overrides]) for call in calls])
        return [self._error(each) if isinstance(each, RpcError) else to_bytes(each) for each in answers]

    def _error(self, refusal):
        assert refusal.revert_data, refusal
        return self.raw.contract.explain(refusal.revert_data).name

    def agrees(self, parameters, machines):
        """On the step that each of these takes."""
        taken = [(machine, take_step(parameters, machine)) for machine in machines if machine.phase != Phase.END]
        assert taken
        answers = self.answers(parameters, [(machine.hash, step.witness()) for machine, step in taken])
        for index, ((machine, step), answer) in enumerate(zip(taken, answers, strict=True)):
            assert answer == step.machine.hash, f"step {index}, {machine.phase.name}"


def machines_of(parameters, state, epoch, messages):
    """A block's, from its start to its end."""
    machines = [start(parameters, state, epoch, messages)]
    while machines[-1].phase != Phase.END:
        machines.append(take_step(parameters, machines[-1]).machine)
    return machines


@contextmanager
def branches_missed(functions):
    """Gives a list that, afterwards, names each condition in these functions that did not go both ways."""
    ways = {(code, jump.offset): (jump, set()) for each in functions for code, jump in _jumps(each.__code__)}
    codes = {code for code, _ in ways}

    def on_call(frame, _event, _argument):
        if frame.f_code not in codes:
            return None
        frame.f_trace_opcodes, last = True, None

        def on_opcode(frame, event, _argument):
            nonlocal last
            if event == "opcode":
                if last is not None:
                    last[1].add(frame.f_lasti)
                last = ways.get((frame.f_code, frame.f_lasti))
            return on_opcode

        return on_opcode

    missed, before = [], sys.gettrace()
    sys.settrace(on_call)
    try:
        yield missed
    finally:
        sys.settrace(before)
    for (code, _), (jump, targets) in ways.items():
        if len(targets) < 2:
            missed.append((code, jump.positions.lineno))


def _jumps(code):
    """Python reports an instruction with a long argument at its prefix."""
    prefix = None
    for instruction in dis.get_instructions(code):
        if "JUMP" in instruction.opname and "_IF_" in instruction.opname:
            yield code, instruction._replace(offset=prefix or instruction.offset)
        prefix = instruction.offset if instruction.opname == "EXTENDED_ARG" else None
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _jumps(inner)
