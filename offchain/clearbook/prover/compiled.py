"""Functions that run as plain Python until Numba is loaded, which takes longer than solving a small batch does.

Both ways give the same bits, since there is no fast-math and the functions add in loops of their own.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


class Kernel:
    is_native: ClassVar[bool] = False

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *arguments: Any) -> Any:
        return (self._native if Kernel.is_native else self._function)(*arguments)

    @cached_property
    def _native(self) -> Any:
        """Cached on disk, and free to run on several threads."""
        from numba import njit

        return njit(cache=True, nogil=True, error_model="numpy")(self._function)

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this when one kernel calls another."""
        return self._native._numba_type_


def compiled(function: Function) -> Function:
    return cast(Function, Kernel(function))
