"""A node's log. It also keeps what went wrong in each loop's last pass, for `/health`."""

import re
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from clearbook.chain.transactions import Transaction
from clearbook.errors import ClearbookError, NodeError
from clearbook.venues.duty import Action
from clearbook_rollup.l1.errors import StaleCall

_PROBLEMS = ("warning", "error")
_REMINDER_SECONDS = 3600


@dataclass
class Pass:
    """One time round a loop."""

    actions: list[Action] = field(default_factory=list)
    alarms: list[str] = field(default_factory=list)
    reported: dict[str, float] = field(default_factory=dict)
    """When each of its problems was last reported."""
    ended: float = field(default_factory=time.monotonic)


class Log:
    """Any thread may use it. A warning or an error that lasts from pass to pass is reported once an hour."""

    def __init__(self, report: Callable[[Action], None]) -> None:
        self._report, self._lock = report, threading.RLock()
        self._running: dict[int, tuple[Pass, Pass]] = {}
        """By thread: its last pass, and this one."""
        self.passes: dict[str, Pass] = {}
        """The last that each loop has finished."""
        self.counts: Counter[str] = Counter()
        """Of what was reported, by kind."""

    @contextmanager
    def one_pass(self, loop: str) -> Iterator[list[Action]]:
        this = Pass()
        self._running[threading.get_ident()] = self.passes.get(loop, Pass()), this
        try:
            yield this.actions
        finally:
            del self._running[threading.get_ident()]
        this.ended = time.monotonic()
        self.passes[loop] = this

    def add(self, kind: str, text: str, transactions: Sequence[Transaction] = (), *, is_alarm: bool = False) -> None:
        last, this = self._running.get(threading.get_ident()) or (Pass(), Pass())
        this.actions.append(action := Action(kind, text, transactions))
        if is_alarm or kind == "error":
            this.alarms.append(text)
        if kind in _PROBLEMS:
            key, now = _stable(text), time.monotonic()
            if key in last.reported and now - last.reported[key] < _REMINDER_SECONDS:
                this.reported[key] = last.reported[key]
                return
            this.reported[key] = now
        with self._lock:
            self.counts[kind] += 1
            self._report(action)

    def alarm(self, text: str) -> None:
        """A warning that fails `/health`, as every error does."""
        self.add("warning", text, is_alarm=True)

    @contextmanager
    def trying(self, task: str) -> Iterator[None]:
        """One task's failure must not keep the node from the others."""
        try:
            yield
        except StaleCall:  # Another account did it first. The next pass sees what is left to do.
            pass
        except ClearbookError as error:
            _, this = self._running.get(threading.get_ident()) or (Pass(), Pass())
            # An L1 node that is down fails every task alike.
            if not (isinstance(error, NodeError) and any(each.endswith(f": {error}") for each in this.alarms)):
                self.add("error", f"cannot {task}: {error}")
        except Exception as error:
            self.add("error", f"cannot {task}: unexpected {error!r}")


def _stable(text: str) -> str:
    """Without prices, balances and hashes, which change from block to block."""
    return re.sub(r"(costs?|holds) [\d.]+|0x[0-9a-f]{64}", "", text)
