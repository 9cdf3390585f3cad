"""Notes tell the user what was assumed, changed or left aside on the way to a result."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class ClearbookWarning(UserWarning):
    """Something in the input was assumed, changed or left aside, and the result may depend on it."""


_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def add_note(text: str) -> None:
    """Give a sentence to whoever collects notes. If nobody does, it is a `ClearbookWarning`."""
    if listener := _listener.get():
        listener(text)
    else:
        warnings.warn(text, ClearbookWarning, stacklevel=2)


@contextmanager
def collecting_notes(show: Callable[[str], None] = lambda _: None) -> Iterator[list[str]]:
    """Gather the notes of a block, each once, and `show` each as it comes."""
    notes: list[str] = []

    def listen(text: str) -> None:
        if text not in notes:
            notes.append(text)
            show(text)

    token = _listener.set(listen)
    try:
        yield notes
    finally:
        _listener.reset(token)
