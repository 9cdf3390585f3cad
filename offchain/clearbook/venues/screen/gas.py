"""What a market's recent orders cost, from their receipts."""

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import median_low

from clearbook.chain.abi import Event
from clearbook.chain.logs.follower import View
from clearbook.chain.node import Node
from clearbook.chain.transactions import read_receipts
from clearbook.venues.screen.documents import Figure

_SAMPLE = 40
_REMEMBERED = 5_000


class GasMeter:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._known: dict[tuple[str, int], int | None] = {}

    def used(self, events: Iterable[Event]) -> dict[str, int]:
        """By transaction. Those whose receipts the node has dropped are left out."""
        wanted = {(event.transaction, event.block) for event in events}
        known = self._known if len(self._known) < _REMEMBERED else {}
        new = list(wanted - known.keys())
        receipts = read_receipts(self._node.rpc, [hash for hash, _ in new])
        self._known = known = known | {key: (r.gas_used if (r := receipts.get(key[0])) else None) for key in new}
        return {key[0]: gas for key in wanted if (gas := known[key]) is not None}

    def order_cost(self, log: View, names: Sequence[str] = ("OrderPlaced",), label: str = "Gas for an order") -> Figure:
        """The median of the latest. Orders share their transaction's gas, with any deposit or claim in it."""
        blocks = [event.block for event in log.newest(names, count=_SAMPLE)]
        events = log.events(names, first=blocks[0]) if blocks else []
        orders, used = Counter(event.transaction for event in events), self.used(events)
        costs = [gas // orders[hash] for hash, gas in used.items() for _ in range(orders[hash])]
        return Figure(label, median_low(costs) if costs else None)
