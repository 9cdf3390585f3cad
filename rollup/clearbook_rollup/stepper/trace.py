"""Any step of a block, for a dispute over it."""

from collections.abc import Iterable

from clearbook_rollup.stepper.machine import Machine
from clearbook_rollup.stepper.run import start, steps, take_step
from clearbook_rollup.stepper.state import State
from clearbook_rollup.wire.messages import Message
from clearbook_rollup.wire.parameters import Parameters

_KEPT_EVERY = 512


class Trace:
    """Machine 0 is the start, and machine `length` the end. Step `n` leads from machine `n` to the next."""

    def __init__(self, parameters: Parameters, state: State, epoch: int, messages: Iterable[Message]) -> None:
        self._parameters = parameters
        self._kept = [start(parameters, state, epoch, messages)]
        self.length = 0
        for step in steps(parameters, self._kept[0]):
            self.length += 1
            if self.length % _KEPT_EVERY == 0:
                self._kept.append(step.machine)

    def machine(self, index: int) -> Machine:
        if not 0 <= index <= self.length:
            raise IndexError(f"the block has {self.length} steps, not {index}")
        machine = self._kept[index // _KEPT_EVERY]
        for _ in range(index % _KEPT_EVERY):
            machine = take_step(self._parameters, machine).machine
        return machine

    def witness(self, index: int) -> bytes:
        return take_step(self._parameters, self.machine(index)).witness()
