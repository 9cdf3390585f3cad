"""What a node has done in one tick, and what it tells of that."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from clearbook.chain.transactions import Transaction
from clearbook.errors import ClearbookError
from clearbook.venues.duty import Action
from clearbook_rollup.l1.errors import Overtaken

_COMPLAINTS = ("warning", "error")


class Log:
    """A warning or an error that lasts from tick to tick is reported once."""

    def __init__(self, report: Callable[[Action], None]) -> None:
        self._report = report
        self.actions: list[Action] = []
        self._standing: set[str] = set()

    def next_tick(self) -> None:
        self._standing = {_gist(each) for each in self.actions if each.kind in _COMPLAINTS}
        self.actions = []

    def add(self, kind: str, text: str, transactions: Sequence[Transaction] = ()) -> None:
        self.actions.append(action := Action(kind, text, transactions))
        if kind not in _COMPLAINTS or _gist(action) not in self._standing:
            self._report(action)

    @contextmanager
    def trying(self, task: str) -> Iterator[None]:
        """One task's failure must not keep the node from the others."""
        try:
            yield
        except Overtaken:  # Somebody was first. The next tick sees what is left to do.
            pass
        except ClearbookError as error:
            self.add("error", f"cannot {task}: {error}")
        except Exception as error:
            self.add("error", f"cannot {task}: unexpected {error!r}")


def _gist(action: Action) -> str:
    """Without prices, balances and hashes, which change from block to block."""
    return re.sub(r"(costs?|holds) [\d.]+|0x[0-9a-f]{64}", "", action.text)
