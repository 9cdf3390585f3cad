"""The true roots and traces, for playing disputes. Each trace is made and kept in a process of its own.

The stepper is slow, and plain Python. In a thread it would starve the RPC and the other games of the interpreter.
"""

import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Collection
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, NamedTuple

from clearbook.errors import ClearbookError
from clearbook_rollup.engine.kernels import Workers
from clearbook_rollup.node.defence.truth import Truth
from clearbook_rollup.node.replica import Replica
from clearbook_rollup.wire.messages import chain_head

MOST_AT_ONCE = 4
"""The most traces being made at once. Past this many, the games whose clocks end first get theirs."""

MOST_KEPT = 32
"""Each holds a copy of the state. Past this many, the one that is quickest to make again goes."""

_PATIENCE_SECONDS = 2
"""For one answer, after which the other games go first."""

_ENDED = "the process that traced it has ended"


class TraceIsBusy(Exception):
    """The answer is not ready. Ask again later."""


class TraceFailed(ClearbookError):
    """The process that made a trace has ended. The next request starts another."""


class Hashed(NamedTuple):
    hash: bytes


class RemoteTrace:
    """`job` gives what `Trace` takes. The process ends when its input closes, so it never outlives the node.

    A thread of its own makes the job and talks to the process, so no caller waits for long.
    """

    def __init__(self, job: Callable[[], tuple[Any, ...]]) -> None:
        command = [sys.executable, "-P", "-m", "clearbook_rollup.node.defence.tracer"]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
        assert self._process.stdin
        assert self._process.stdout
        self._to, self._from = self._process.stdin, self._process.stdout
        self.has_kept_waiting = False
        self._answers: dict[tuple[str, int], Future[Any]] = {}
        self._tasks: SimpleQueue[tuple[Future[Any], Callable[[], tuple[Any, ...]]] | None] = SimpleQueue()
        threading.Thread(target=self._work, name="trace", daemon=True).start()
        self._length = self._last = self._submit(job)

    @property
    def length(self) -> int:
        """Zero until the trace is made."""
        return self._length.result() if self._length.done() and not self._length.exception() else 0

    @property
    def failure(self) -> str | None:
        if self._length.done() and (error := self._length.exception()):
            return str(error)
        return None if self._process.poll() is None else _ENDED

    def machine(self, index: int) -> Hashed:
        return Hashed(self._answer("hash", index))

    def witness(self, index: int) -> bytes:
        return bytes(self._answer("witness", index))

    def wait(self) -> None:
        """Until it has answered all that it was asked, or has failed."""
        wait([self._last])
        self.has_kept_waiting = False

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._tasks.put(None)

    def _answer(self, kind: str, index: int) -> Any:
        if (kind, index) not in self._answers:
            was_busy = not self._last.done()
            self._answers[kind, index] = self._last = self._submit(lambda: (kind, index))
            wait([self._last], 0 if was_busy else _PATIENCE_SECONDS)
        if not (answer := self._answers[kind, index]).done():
            self.has_kept_waiting = True
            raise TraceIsBusy
        return answer.result()

    def _submit(self, question: Callable[[], tuple[Any, ...]]) -> Future[Any]:
        answer: Future[Any] = Future()
        self._tasks.put((answer, question))
        return answer

    def _work(self) -> None:
        for answer, question in iter(self._tasks.get, None):
            try:
                answer.set_result(self._ask(question()))
            except Exception as error:
                answer.set_exception(error)
        for pipe in (self._to, self._from):
            with suppress(OSError):
                pipe.close()

    def _ask(self, question: tuple[Any, ...]) -> Any:
        try:
            _Pickler(self._to, pickle.HIGHEST_PROTOCOL).dump(question)
            self._to.flush()
            return pickle.load(self._from)
        except (OSError, EOFError, pickle.PickleError):
            self._process.kill()
            raise TraceFailed(_ENDED) from None


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        return (Workers, (1,)) if isinstance(value, Workers) else NotImplemented


class Traces:
    """One thread uses it, and never waits for the replica's lock."""

    def __init__(self, replica: Replica) -> None:
        self._replica, self._truth = replica, Truth()
        self._kept: dict[int, tuple[bytes, RemoteTrace]] = {}
        """By epoch, with what it was made from."""

    def use(self, truth: Truth, *, wanted: Collection[int]) -> None:
        """Answer by this truth from now on, and keep only the traces of these blocks."""
        self._truth = truth
        for epoch in [each for each in self._kept if each not in wanted]:
            self._drop(epoch)

    def root_at(self, epoch: int) -> bytes:
        return self._truth.root_at(epoch)

    def trace(self, epoch: int) -> RemoteTrace | None:
        basis = self.root_at(epoch - 1) + self.root_at(epoch) + self._replica.store.chain_of(epoch)
        if epoch in self._kept and self._kept[epoch][0] != basis:  # A reorg has changed the block.
            self._drop(epoch)
        if epoch not in self._kept:
            if not self._make_room():
                return None
            self._kept[epoch] = basis, RemoteTrace(partial(self._job, epoch, basis))
        trace = self._kept[epoch][1]
        if failure := trace.failure:
            self._drop(epoch)
            raise TraceFailed(f"block {epoch} has no trace, as {failure}; starting another")
        if trace.length:
            return trace
        trace.has_kept_waiting = True
        return None

    def wait(self) -> bool:
        """Wait for the traces that a move has waited for. Returns whether there were any."""
        asked = [each for _, each in self._kept.values() if each.has_kept_waiting]
        for trace in asked:
            trace.wait()
        return bool(asked)

    def close(self) -> None:
        self.use(Truth(), wanted=())

    def _job(self, epoch: int, basis: bytes) -> tuple[Any, ...]:
        replica, engine = self._replica, self._replica.engine
        with replica.exclusive():
            messages = replica.store.messages(epoch)
            if basis != engine.root_at(epoch - 1) + engine.root_at(epoch) + chain_head(messages):
                raise TraceFailed("L1 has changed")
            return replica.rollup.parameters, engine.state_at(epoch - 1), epoch, messages

    def _make_room(self) -> bool:
        """An opponent who could have a long trace dropped between moves would run the node's clock out."""
        done = {epoch: each.length for epoch, (_, each) in self._kept.items() if each.length or each.failure}
        if len(self._kept) - len(done) >= MOST_AT_ONCE:
            return False
        if len(self._kept) >= MOST_KEPT:
            self._drop(min(done, key=done.__getitem__))
        return True

    def _drop(self, epoch: int) -> None:
        self._kept.pop(epoch)[1].close()
