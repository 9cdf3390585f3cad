"""The other end of a `RemoteTrace`: pickles on standard input and output, from and to the node that started it."""

import os
import pickle
import sys
import threading
from queue import SimpleQueue
from typing import Any

from clearbook_rollup.stepper.trace import Trace


def main() -> None:
    questions: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(questions,), daemon=True).start()
    trace = Trace(*questions.get())
    _say(trace.length)
    while True:
        kind, index = questions.get()
        _say(trace.machine(index).hash if kind == "hash" else trace.witness(index))


def _listen(questions: SimpleQueue[Any]) -> None:
    """In a thread, so that the process ends with the node even in the middle of a long block."""
    try:
        while True:
            questions.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(1)


def _say(answer: object) -> None:
    pickle.dump(answer, sys.stdout.buffer)
    sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
