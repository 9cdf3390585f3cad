"""Notes tell the user what was assumed, changed or left aside on the way to a result."""

import inspect
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class ClearbookWarning(UserWarning):
    """Something in the input was assumed, changed or left aside, and the result may depend on it."""


_OURS = ("clearbook", "clearbook_rollup", "contextlib")
_collecting: ContextVar[tuple[list[str], Callable[[str], None]] | None] = ContextVar("collecting", default=None)


def add_note(text: str) -> None:
    """Give a sentence to whoever collects notes. If nobody does, it is a `ClearbookWarning`."""
    if (collecting := _collecting.get()) is None:
        warnings.warn(text, ClearbookWarning, stacklevel=_depth_of_caller())
    elif text not in collecting[0]:
        notes, show = collecting
        notes.append(text)
        show(text)


def _depth_of_caller() -> int:
    """A warning should point at the user's line, however deep in the library it comes from."""
    frames = traceback.walk_stack(inspect.currentframe())
    packages = (frame.f_globals.get("__name__", "").partition(".")[0] for frame, _ in frames)
    return next((depth for depth, name in enumerate(packages) if name not in _OURS), 1)


def notes_so_far() -> list[str]:
    """Those of the innermost `collecting_notes`."""
    return list(collecting[0]) if (collecting := _collecting.get()) else []


@contextmanager
def collecting_notes(show: Callable[[str], None] = lambda _: None) -> Iterator[list[str]]:
    """Gather the notes of a block, each once, and `show` each as it comes."""
    notes: list[str] = []
    token = _collecting.set((notes, show))
    try:
        yield notes
    finally:
        _collecting.reset(token)
