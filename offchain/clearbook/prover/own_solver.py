"""A user's solver. It runs in a process of its own, so that it can be stopped, and its crash stops nothing else.

Run as a program, this module is that process.
"""

import json
import os
import pickle
import re
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from clearbook.errors import ClearbookError, InputError
from clearbook.orders.instance import BatchInstance
from clearbook.quoting import escaped, quoted

_NAME = re.compile(r"(.+\.py|\w+(\.\w+)*):\w+")
_LOADING_SECONDS = 120
_STANDARD_ERROR = 2
_QUESTION, _ANSWER = "instance.pickle", "answer.json"


class SolverFailed(ClearbookError):
    """The message is a predicate, such as "took over 30 s"."""


@dataclass(frozen=True)
class OwnSolver:
    name: str
    """`module:function`, or `path/file.py:function`."""
    seconds: float
    """The most for one batch, with the start of its process."""

    def require_loadable(self) -> None:
        if not _NAME.fullmatch(self.name):
            raise InputError(f"{quoted(self.name)} names no solver; write module:function, or path/file.py:function")
        try:
            self._ask(None, _LOADING_SECONDS)
        except SolverFailed as error:
            raise InputError(f"the solver {self.name} cannot be loaded: it {error}") from None

    def solve(self, instance: BatchInstance, most_seconds: float) -> Mapping[str, Any] | None:
        """The solution's document, unchecked, or None if the solver passes."""
        return self._ask(instance, min(self.seconds, most_seconds))

    def _ask(self, instance: BatchInstance | None, seconds: float) -> Mapping[str, Any] | None:
        with TemporaryDirectory(prefix="clearbook-solver-") as folder:
            Path(folder, _QUESTION).write_bytes(pickle.dumps(instance))
            code = _run([sys.executable, "-P", "-m", __name__, self.name, folder], seconds)
            try:
                answer = json.loads(Path(folder, _ANSWER).read_bytes())
            except (OSError, ValueError):
                late = f"took over {seconds:g} s"
                raise SolverFailed(late if code is None else f"ended with code {code}, and no answer") from None
        if "error" in answer:
            raise SolverFailed(escaped(answer["error"]))
        solution: Mapping[str, Any] | None = answer["solution"]
        return solution


def _run(command: list[str], seconds: float) -> int | None:
    """The exit code, or None if it is late. What it prints goes to standard error, and what it started ends with it."""
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=_STANDARD_ERROR, start_new_session=True) as process:
        try:
            return process.wait(seconds)
        except subprocess.TimeoutExpired:
            return None
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)


def _load(name: str) -> Callable[[BatchInstance], object]:
    module, _, function = name.rpartition(":")
    folder = Path.cwd()
    if module.endswith(".py"):
        path = Path(module).expanduser().resolve()
        if not path.is_file():
            raise FileNotFoundError(f"there is no file {path}; check the path of the solver")
        folder, module = path.parent, path.stem
    sys.path.insert(0, str(folder))
    found: Callable[[BatchInstance], object] = getattr(import_module(module), function)
    if not callable(found):
        raise TypeError(f"{function} is not a function")
    return found


def _answer(name: str, instance: BatchInstance | None) -> str:
    """With no instance, the solver is only loaded."""
    try:
        function = _load(name)
        solution = None if instance is None else function(instance)
        if hasattr(solution, "to_dict"):
            solution = solution.to_dict()
        if not isinstance(solution, Mapping | None):
            return json.dumps({"error": f"returned a {type(solution).__name__}, not a Solution, a dict or None"})
        return json.dumps({"solution": None if solution is None else dict(solution)}, default=str)
    except Exception as error:
        if instance is not None:
            traceback.print_exc()
        return json.dumps({"error": f"raised {type(error).__name__}: {str(error)[:300]}"})


if __name__ == "__main__":
    _name, _folder = sys.argv[1:]
    Path(_folder, _ANSWER).write_text(_answer(_name, pickle.loads(Path(_folder, _QUESTION).read_bytes())))
