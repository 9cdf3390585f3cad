"""The true roots and traces, for playing disputes. Each trace is made and kept in a process of its own.

The stepper is slow, and plain Python. In a thread it would starve the RPC and the other games of the interpreter.
"""

import pickle
import subprocess
import sys
import threading
from collections.abc import Collection
from contextlib import suppress
from typing import Any, NamedTuple

from clearbook.errors import ClearbookError
from clearbook_rollup.engine.kernels import Workers
from clearbook_rollup.node.replica import Replica

MOST_AT_ONCE = 4
"""The most traces being made at once. Past this many, the games whose clocks end first get theirs."""

MOST_KEPT = 32
"""Each holds a copy of the state. Past this many, the one that is quickest to make again goes."""


class TraceFailed(ClearbookError):
    """The process that made a trace has ended. The next request starts another."""


class Hashed(NamedTuple):
    hash: bytes


class RemoteTrace:
    """`job` is what `Trace` takes. The process ends when its input closes, so it never outlives the node."""

    def __init__(self, job: tuple[Any, ...]) -> None:
        command = [sys.executable, "-P", "-m", "clearbook_rollup.node.tracer"]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
        assert self._process.stdin
        assert self._process.stdout
        self._to, self._from = self._process.stdin, self._process.stdout
        self.length = 0
        """Zero until the trace is made."""
        self._starting = threading.Thread(target=self._start, args=(job,), name="trace", daemon=True)
        self._starting.start()

    @property
    def has_failed(self) -> bool:
        return self._process.poll() is not None

    def machine(self, index: int) -> Hashed:
        return Hashed(self._ask(("hash", index)))

    def witness(self, index: int) -> bytes:
        return bytes(self._ask(("witness", index)))

    def wait(self) -> None:
        """Until it is made, or has failed."""
        self._starting.join()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self.wait()
        for pipe in (self._to, self._from):
            with suppress(OSError):
                pipe.close()

    def _start(self, job: tuple[Any, ...]) -> None:
        with suppress(TraceFailed):
            self.length = self._ask(job)

    def _ask(self, question: tuple[Any, ...]) -> Any:
        try:
            _Pickler(self._to, pickle.HIGHEST_PROTOCOL).dump(question)
            self._to.flush()
            return pickle.load(self._from)
        except (OSError, EOFError, pickle.PickleError):
            self._process.kill()
            raise TraceFailed("the process that traces its block has ended") from None


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        return (Workers, (1,)) if isinstance(value, Workers) else NotImplemented


class Traces:
    def __init__(self, replica: Replica) -> None:
        self._replica = replica
        self._kept: dict[int, tuple[bytes, RemoteTrace]] = {}
        """By epoch, with what it was made from."""
        self._unfinished: dict[int, RemoteTrace] = {}
        """The traces that were asked for before they were ready."""

    def root_at(self, epoch: int) -> bytes:
        return self._replica.root_at(epoch)

    def keep_only(self, wanted: Collection[int]) -> None:
        for epoch in [each for each in self._kept if each not in wanted]:
            self._drop(epoch)

    def trace(self, epoch: int) -> RemoteTrace | None:
        replica = self._replica
        basis = replica.root_at(epoch - 1) + replica.store.chain_of(epoch)
        if epoch in self._kept and self._kept[epoch][0] != basis:  # A reorg has changed the block.
            self._drop(epoch)
        if epoch not in self._kept:
            if not self._make_room():
                return None
            with replica.locked():
                state = replica.engine.state_at(epoch - 1)
            job = replica.rollup.parameters, state, epoch, replica.store.messages(epoch)
            self._kept[epoch] = basis, RemoteTrace(job)
        trace = self._kept[epoch][1]
        if trace.has_failed:
            self._drop(epoch)
            raise TraceFailed(f"the process that traced block {epoch} has ended; starting another")
        if trace.length:
            return trace
        self._unfinished[epoch] = trace
        return None

    def wait(self) -> bool:
        """Wait for the traces that were asked for before they were ready. Returns whether there were any."""
        unfinished, self._unfinished = self._unfinished, {}
        for trace in unfinished.values():
            trace.wait()
        return bool(unfinished)

    def close(self) -> None:
        self.keep_only(())

    def _make_room(self) -> bool:
        """An opponent who could have a long trace dropped between moves would run the node's clock out."""
        done = {epoch: each.length for epoch, (_, each) in self._kept.items() if each.length or each.has_failed}
        if len(self._kept) - len(done) >= MOST_AT_ONCE:
            return False
        if len(self._kept) >= MOST_KEPT:
            self._drop(min(done, key=done.__getitem__))
        return True

    def _drop(self, epoch: int) -> None:
        self._unfinished.pop(epoch, None)
        self._kept.pop(epoch)[1].close()
