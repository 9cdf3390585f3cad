"""What the chain says of a batch exchange's batches and orders, in atoms."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from clearbook.chain.abi import Event
from clearbook.chain.logs.follower import View
from clearbook.prover.check import Rules
from clearbook.venues.backend import Backend
from clearbook.venues.batch.form import ChainSolution, derive_fills
from clearbook.venues.batch.ids import split
from clearbook.venues.batch.reading import BatchState, find_solution, order_in, read_states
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
        return cls(event.args["id"], event.args["owner"], order_in(event), event.block)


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

    def sync(self) -> View:
        return self._backend.sync()

    def batches(self, numbers: Iterable[int], block: int) -> dict[int, BatchState]:
        wanted = list(numbers)
        return dict(zip(wanted, read_states(self.contract, wanted, block), strict=True))

    def unfinished(self, view: View) -> dict[int, BatchState]:
        """The batches that have orders and are not final, oldest first."""
        opened = view.unended("BatchOpened", "batch", ("BatchCleared", "BatchVoided"))
        return self.batches((event.args["batch"] for event in opened), view.block)

    def solution(self, batch: int, hash: bytes, view: View) -> ChainSolution:
        if hash not in self._solutions:
            if len(self._solutions) >= _PRICED_BATCHES:
                self._solutions = {}
            self._solutions[hash] = find_solution(view, batch, hash)
        return self._solutions[hash]

    def placed(self, view: View, order_id: int) -> Placed | None:
        return next(map(Placed.of, view.events(("OrderPlaced",), None, order_id)), None)

    def unsettled(self, view: View, owner: str | None = None) -> list[Placed]:
        return list(map(Placed.of, view.unended("OrderPlaced", "id", ("OrderCancelled", "OrderSettled"), owner)))

    def live(self, owner: str | None, view: View) -> list[OrderSnapshot]:
        """The orders that are open or claimable."""
        return self._unsettled_snapshots(self.unsettled(view, owner), view)

    def snapshots(self, orders: Sequence[Placed], view: View) -> list[OrderSnapshot]:
        """Sorted by id."""
        found, unsettled = [], []
        for each in orders:
            if settled := view.events(("OrderSettled",), each.id):
                args = settled[0].args
                found.append(OrderSnapshot(each, OrderStatus.CLAIMED, args["sold"], args["bought"]))
            elif view.events(("OrderCancelled",), None, each.id):
                found.append(OrderSnapshot(each, OrderStatus.CANCELLED))
            else:
                unsettled.append(each)
        return sorted(found + self._unsettled_snapshots(unsettled, view), key=lambda snapshot: snapshot.placed.id)

    def orders_of(self, cleared: Event, view: View) -> list[Placed]:
        """Those of a cleared batch that were not cancelled."""
        batch = cleared.args["batch"]
        first = view.events(("BatchOpened",), batch)[0].block
        orders = {}
        for event in view.events(("OrderPlaced", "OrderCancelled"), first=first, last=cleared.block):
            if split(event.args["id"])[0] != batch:
                continue
            if event.name == "OrderPlaced":
                orders[event.args["id"]] = Placed.of(event)
            else:
                del orders[event.args["id"]]
        return list(orders.values())

    def fills(self, cleared: Event, orders: Sequence[Placed], view: View) -> list[tuple[int, int]]:
        """What each of these orders of a cleared batch sold and bought."""
        solution = self.solution(cleared.args["batch"], cleared.args["hash"], view)
        # A fill depends on the solution and on its own order alone, so the others may stay blank.
        indexes = [split(each.id)[1] for each in orders]
        line = [CANCELLED] * (max(indexes, default=0) + 1)
        for index, each in zip(indexes, orders, strict=True):
            line[index] = each.order
        fills = derive_fills(line, self._rules, solution)
        return [fills[index] for index in indexes]

    def last_rate(self, sell: int, buy: int) -> Fraction | None:
        view = self.sync()
        newest = view.count("BatchOpened")
        for number in range(newest, max(newest - _PRICED_BATCHES, 0), -1):
            for cleared in view.events(("BatchCleared",), None, number):
                solution = self.solution(number, cleared.args["hash"], view)
                # A margin may sell nothing, so the fills decide. They cost more to work out.
                named = {each[:2] for each in solution.margins}
                if buy in linked_tokens(named, sell) and buy in linked_tokens(self._traded_pairs(cleared, view), sell):
                    return self._rules.rate(solution.prices[sell], solution.prices[buy])
        return None

    def _traded_pairs(self, cleared: Event, view: View) -> set[tuple[int, int]]:
        if (hash := cleared.args["hash"]) not in self._pairs:
            orders = self.orders_of(cleared, view)
            fills = zip(orders, self.fills(cleared, orders, view), strict=True)
            self._pairs[hash] = {each.order[:2] for each, (_, bought) in fills if bought}
        return self._pairs[hash]

    def _unsettled_snapshots(self, orders: Sequence[Placed], view: View) -> list[OrderSnapshot]:
        by_batch: dict[int, list[Placed]] = defaultdict(list)
        for each in orders:
            by_batch[split(each.id)[0]].append(each)
        found = []
        for batch, some in by_batch.items():
            if cleared := view.events(("BatchCleared",), None, batch):
                fills = zip(some, self.fills(cleared[0], some, view), strict=True)
                found += [OrderSnapshot(each, OrderStatus.CLAIMABLE, *fill) for each, fill in fills]
            else:
                status = OrderStatus.CLAIMABLE if view.events(("BatchVoided",), batch) else OrderStatus.OPEN
                found += [OrderSnapshot(each, status) for each in some]
        return found
