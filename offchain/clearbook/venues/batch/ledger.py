"""What the chain says of a batch exchange's batches and orders, in atoms."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from clearbook.chain.abi import Event
from clearbook.prover.check import Rules
from clearbook.venues.backend import Backend
from clearbook.venues.batch.form import CHUNK, ChainSolution, derive_fills
from clearbook.venues.batch.ids import split
from clearbook.venues.batch.reading import BatchState, find_solution, read_orders, read_states
from clearbook.venues.batch.results import BatchPhase
from clearbook.venues.ids import pack_id
from clearbook.venues.multi.backend import linked_tokens
from clearbook.venues.multi.order import CANCELLED, ChainOrder
from clearbook.venues.results import OrderStatus

_PRICED_BATCHES = 100
"""An older price is no guide to a market order."""


class Placed(NamedTuple):
    id: int
    owner: str
    order: ChainOrder
    block: int

    @classmethod
    def of(cls, event: Event) -> "Placed":
        args = event.args
        order = ChainOrder(args["sell"], args["buy"], args["maxSell"], args["maxBuy"], *args["limit"])
        return cls(args["id"], args["owner"], order, event.block)


class OrderSnapshot(NamedTuple):
    """An order at one block."""

    placed: Placed
    status: OrderStatus
    sold: int = 0
    bought: int = 0

    @property
    def payout(self) -> list[tuple[int, int]]:
        """The tokens' indexes and the atoms that a claim would free."""
        order = self.placed.order
        claimable = self.status is OrderStatus.CLAIMABLE
        return [(order.sell, order.max_sell - self.sold), (order.buy, self.bought)] if claimable else []


class Ledger:
    def __init__(self, backend: Backend, rules: Rules) -> None:
        self._backend, self.contract = backend, backend.contract
        self._rules = rules
        self._solutions: dict[bytes, ChainSolution] = {}
        self._pairs: dict[bytes, set[tuple[int, int]]] = {}

    @property
    def first_block(self) -> int:
        return self._backend.first_block

    def batches(self, numbers: Iterable[int], block: int) -> dict[int, BatchState]:
        wanted = list(numbers)
        return dict(zip(wanted, read_states(self.contract, wanted, block), strict=True))

    def unfinished(self, block: int) -> dict[int, BatchState]:
        """The batches that have orders and are not final, oldest first."""
        ended = {
            e.args["batch"] for e in self.contract.events(("BatchCleared", "BatchVoided"), self.first_block, block)
        }
        numbers = range(1, self.contract.read("newestBatch", block=block) + 1)
        return self.batches((number for number in numbers if number not in ended), block)

    def solution(self, batch: int, hash: bytes, block: int) -> ChainSolution:
        if hash not in self._solutions:
            self._solutions[hash] = find_solution(self.contract, batch, hash, self.first_block, block)
        return self._solutions[hash]

    def placed(self, block: int, owner: str | None = None, order_id: int | None = None) -> list[Placed]:
        return list(map(Placed.of, self.contract.events(("OrderPlaced",), self.first_block, block, owner, order_id)))

    def live(self, owner: str | None, block: int) -> list[OrderSnapshot]:
        """The orders that are open or claimable."""
        snapshots = self.snapshots(self.placed(block, owner), block)
        return [each for each in snapshots if each.status in (OrderStatus.OPEN, OrderStatus.CLAIMABLE)]

    def snapshots(self, orders: Sequence[Placed], block: int) -> list[OrderSnapshot]:
        """Sorted by id."""
        if not orders:
            return []
        owner = orders[0].owner if len({each.owner for each in orders}) == 1 else None
        cancels = self.contract.events(("OrderCancelled",), min(each.block for each in orders), block, owner)
        cancelled = {event.args["id"] for event in cancels}
        found = [OrderSnapshot(each, OrderStatus.CANCELLED) for each in orders if each.id in cancelled]
        by_batch: dict[int, list[Placed]] = defaultdict(list)
        for each in orders:
            if each.id not in cancelled:
                by_batch[split(each.id)[0]].append(each)
        chunks = list({split(each.id - each.id % CHUNK) for each in orders})
        bits = self.contract.read_all([("settledIn", [batch, first // CHUNK]) for batch, first in chunks], block=block)
        settled = {pack_id(batch, first): word for (batch, first), word in zip(chunks, bits, strict=True)}

        for number, state in self.batches(by_batch, block).items():
            for each, fill in zip(by_batch[number], self._fills(number, state, by_batch[number], block), strict=True):
                is_settled = settled[each.id - each.id % CHUNK] >> each.id % CHUNK & 1
                final = OrderStatus.CLAIMED if is_settled else OrderStatus.CLAIMABLE
                found.append(OrderSnapshot(each, final if state.is_final else OrderStatus.OPEN, *fill))
        return sorted(found, key=lambda snapshot: snapshot.placed.id)

    def last_rate(self, sell: int, buy: int) -> Fraction | None:
        block = self.contract.node.head()
        newest = self.contract.read("newestBatch", block=block)
        for number, state in self.batches(range(newest, max(newest - _PRICED_BATCHES, 0), -1), block).items():
            if state.phase is BatchPhase.CLEARED and state.solution:
                solution = self.solution(number, state.solution, block)
                # A margin may sell nothing, so the fills decide. They cost more to read.
                named = {each[:2] for each in solution.margins}
                if buy in linked_tokens(named, sell) and buy in linked_tokens(
                    self._traded_pairs(state.solution, solution), sell
                ):
                    return self._rules.rate(solution.prices[sell], solution.prices[buy])
        return None

    def _traded_pairs(self, hash: bytes, solution: ChainSolution) -> set[tuple[int, int]]:
        if hash not in self._pairs:
            orders = read_orders(self.contract, solution.batch)
            fills = zip(orders, derive_fills(orders, self._rules, solution), strict=True)
            self._pairs[hash] = {order[:2] for order, (_, bought) in fills if bought}
        return self._pairs[hash]

    def _fills(self, batch: int, state: BatchState, orders: Sequence[Placed], block: int) -> list[tuple[int, int]]:
        if state.phase is not BatchPhase.CLEARED or not state.solution:
            return [(0, 0)] * len(orders)
        # A fill depends on the solution and on its own order alone, so the others may stay blank.
        line = [CANCELLED] * state.orders
        for each in orders:
            line[split(each.id)[1]] = each.order
        fills = derive_fills(line, self._rules, self.solution(batch, state.solution, block))
        return [fills[split(each.id)[1]] for each in orders]
