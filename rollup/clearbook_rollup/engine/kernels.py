"""Compiling the hot loops, and sharing them among threads."""

import hashlib
import os
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core import event
from numpy.typing import NDArray

from clearbook.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

Words = NDArray[np.int64]
Records = NDArray[Any]
"""An array of a structured type."""
Record = Any
"""One of them, whose fields a kernel reads as attributes."""

_PACKAGE = Path(__file__).parents[1]
_SHARED = (
    *(f"engine/{name}.py" for name in ("changes", "keccak", "minimums", "trie", "words")),
    *(f"wire/{name}.py" for name in ("limits", "messages", "transactions")),
)
_SHARED_DIGEST = hashlib.sha256(b"".join((_PACKAGE / name).read_bytes() for name in _SHARED)).hexdigest()[:8]


class _CompileNotice(event.Listener):
    """Tells the user, once, that kernels are compiling. Numba raises the event only when its cache misses."""

    is_given = False

    def on_start(self, started: event.Event) -> None:
        if not self.is_given and started.data["dispatcher"].__module__.startswith(_PACKAGE.name):
            self.is_given = True
            print("Compiling the rollup's engine (first use only)...", file=sys.stderr, flush=True)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def kernel(function: Function) -> Function:
    """Compile a function with Numba, cached on disk and free to run on several threads.

    Numba's cache sees a change only in a kernel's own file. The name carries the files that kernels share, so that an
    upgrade can never leave one running old rules.
    """
    function.__qualname__ += f"_{_SHARED_DIGEST}"
    return cast(Function, njit(cache=True, nogil=True, error_model="numpy")(function))


def inner(function: Function) -> Function:
    """Compile a function for kernels to call. It cannot allocate, and skips the reference counts that slow threads."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(error_model="numpy", **options)(function))  # type: ignore[call-overload]


class Workers(ThreadPoolExecutor):
    def __init__(self, threads: int | None) -> None:
        if threads is not None and threads < 1:
            raise InputError("the engine needs at least one thread")
        self.threads = threads or os.cpu_count() or 1
        super().__init__(self.threads, "engine")

    def each(self, task: Callable[[Any], Result], items: Iterable[Any]) -> list[Result]:
        items = list(items)
        return list(map(task, items) if self.threads == 1 or len(items) < 2 else self.map(task, items))

    def split(self, task: Callable[[slice], Result], count: int, least: int) -> list[Result]:
        """Run a task on slices that cover `range(count)`. A few for each thread even out their ends."""
        return self.each(task, (slice(*ends) for ends in pairwise(self.cuts(count, least))))

    def cuts(self, count: int, least: int) -> list[int]:
        parts = max(min(count // least, 1 if self.threads == 1 else 8 * self.threads), 1)
        return [count * part // parts for part in range(parts + 1)]
