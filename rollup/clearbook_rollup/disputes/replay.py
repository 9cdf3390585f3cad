"""The true roots and traces of a few small blocks, from the stepper alone."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence

from clearbook_rollup.stepper.run import run_block
from clearbook_rollup.stepper.state import State
from clearbook_rollup.stepper.trace import Trace
from clearbook_rollup.wire.messages import Message
from clearbook_rollup.wire.parameters import Parameters


class Replay:
    """`blocks` has every message from the deployment on, by epoch."""

    def __init__(self, parameters: Parameters, blocks: Mapping[int, Sequence[Message]]) -> None:
        self._parameters = parameters
        self._blocks: dict[int, Sequence[Message]] = {}
        self._epochs: list[int] = []
        self._states = [State()]
        self._traces: dict[int, Trace] = {}
        for epoch in sorted(blocks):
            self.add(epoch, blocks[epoch])

    def add(self, epoch: int, messages: Sequence[Message]) -> None:
        """A block after all that it has."""
        self._states.append(run_block(self._parameters, self._states[-1], epoch, messages))
        self._blocks[epoch] = messages
        self._epochs.append(epoch)

    def state_at(self, epoch: int) -> State:
        return self._states[bisect_right(self._epochs, epoch)]

    def root_at(self, epoch: int) -> bytes:
        return self.state_at(epoch).root

    def trace(self, epoch: int) -> Trace:
        if epoch not in self._traces:
            self._traces[epoch] = Trace(self._parameters, self.state_at(epoch - 1), epoch, self._blocks.get(epoch, ()))
        return self._traces[epoch]
