"""Orders that were sent without waiting, and whose funds the next order must not count on."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from clearbook.chain.node import Node
from clearbook.chain.transactions import Transaction, call_of, wait_for_all


class InFlight:
    """anvil's pending state holds the transactions that wait, so there this has nothing to do. Other nodes' may not."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._by_sender: dict[str, list[tuple[Transaction, Sequence[int]]]] = defaultdict(list)

    def add(self, transaction: Transaction, locked: Sequence[int]) -> None:
        """`locked` has the atoms of each of the market's tokens."""
        if not self._node.is_anvil:
            self._by_sender[call_of(transaction).sender.address].append((transaction, locked))

    def wait_if_short(self, sender: str, needs: Sequence[int], is_short_of: Callable[[list[int]], bool]) -> None:
        """Wait for the sender's pending orders, unless the free balance covers them and this one."""
        pending = self._by_sender[sender]
        if pending and not self._node.has_waiting(sender):
            pending.clear()  # One that was dropped, replaced or undone by a revert never gets a receipt.
        while pending and pending[0][0].mined:
            del pending[0]
        if pending and is_short_of([sum(each) for each in zip(needs, *(locked for _, locked in pending), strict=True)]):
            wait_for_all(self._node.rpc, [transaction for transaction, _ in pending])
