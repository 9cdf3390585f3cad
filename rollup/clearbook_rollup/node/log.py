"""A node's log of the actions of one tick."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from clearbook.chain.transactions import Transaction
from clearbook.errors import ClearbookError
from clearbook.venues.duty import Action
from clearbook_rollup.l1.errors import StaleCall

_PROBLEMS = ("warning", "error")


class Log:
    """A warning or an error that lasts from tick to tick is reported once."""

    def __init__(self, report: Callable[[Action], None]) -> None:
        self._report = report
        self.actions: list[Action] = []
        self._reported: set[str] = set()

    def next_tick(self) -> None:
        self._reported = {_stable_text(each) for each in self.actions if each.kind in _PROBLEMS}
        self.actions = []

    def add(self, kind: str, text: str, transactions: Sequence[Transaction] = ()) -> None:
        self.actions.append(action := Action(kind, text, transactions))
        if kind not in _PROBLEMS or _stable_text(action) not in self._reported:
            self._report(action)

    @contextmanager
    def trying(self, task: str) -> Iterator[None]:
        """One task's failure must not keep the node from the others."""
        try:
            yield
        except StaleCall:  # Another account did it first. The next tick sees what is left to do.
            pass
        except ClearbookError as error:
            self.add("error", f"cannot {task}: {error}")
        except Exception as error:
            self.add("error", f"cannot {task}: unexpected {error!r}")


def _stable_text(action: Action) -> str:
    """Without prices, balances and hashes, which change from block to block."""
    return re.sub(r"(costs?|holds) [\d.]+|0x[0-9a-f]{64}", "", action.text)
