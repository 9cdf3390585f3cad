"""Numba, with the one set of options that the search uses."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Cached on disk, and free to run on several threads. No fast-math, so every run adds in the same order."""
    return cast(Function, njit(cache=True, nogil=True, error_model="numpy")(function))
