"""What the single-pair venues share in playing an order file on a devnet."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Generic, TypeVar

from clearbook.chain.network import Network
from clearbook.chain.node import Stage
from clearbook.orders.limit import Cancellation, OrderRow
from clearbook.venues.client import backend_of
from clearbook.venues.on_chain import OnChain
from clearbook.venues.pair.backend import PairBackend
from clearbook.venues.pair.bulk import send_first_rows
from clearbook.venues.pair.client import Market
from clearbook.venues.pair.order import Order
from clearbook.venues.pair.outcome import Outcome
from clearbook.venues.pair.player import PairPlayer
from clearbook.venues.traders import deposit, new_token, withdraw

M = TypeVar("M", bound=Market[PairBackend])


class PairOnChain(OnChain, Generic[M]):
    """A subclass adds `deploy`, `order_ids`, and a `close` that records the fills."""

    def __init__(self, player: PairPlayer, net: Network, stage: Stage) -> None:
        super().__init__(player, net, stage)
        self.player, terms = player, player.terms
        self.round_seconds = 3600 + len(player.rows)
        """Far longer than the file takes to send."""
        lot = terms.base.tokens(terms.lot)
        self.market = self.deploy(base=new_token(net, terms.base), lot=lot, **terms.grid.arguments(), **player.options)
        self.backend = backend_of(self.market)
        self.address, self.tokens = self.market.address, self.backend.held
        self.backend.admit(len(player.limits), sum(isinstance(row, Cancellation) for row in player.rows))
        self.placed: dict[int, Order] = {}
        self.fills: Counter[int] = Counter()
        """By the orders' numbers, as `placed` is."""
        self.price: int | None = None

    @abstractmethod
    def deploy(self, **arguments: Any) -> M:
        """Deploy a market with no fee, given the arguments that every single-pair client takes."""

    @abstractmethod
    def order_ids(self) -> dict[int, int]:
        """The id that each order which the model took will get, so that no cancellation waits for a receipt."""

    def deposit(self) -> None:
        deposit(self.net, self.backend.contract, self.tokens, self.needs, self.stage)

    def submit(self, rows: Sequence[OrderRow]) -> None:
        ids = self.order_ids()
        rows = [row for row in rows if (row.order if isinstance(row, Cancellation) else row).number in ids]
        self.backend.open_for_orders(self.net.accounts[0])
        progress = self.stage("submit", len(rows))
        self.placed |= send_first_rows(self.backend, rows, self.player.limits, self.traders, ids, progress)

    def add_fills(self, fills: Iterable[tuple[int, int]]) -> None:
        """Record amounts that are given with their orders' ids."""
        numbers = {order.id: number for number, order in self.placed.items()}
        for order_id, amount in fills:
            self.fills[numbers[order_id]] += amount

    def finish(self) -> None:
        withdraw(self.net, self.backend.contract, dict.fromkeys(self.needs, self.tokens), self.stage)

    def outcome(self, changes: Mapping[str, Sequence[int]]) -> Outcome:
        return self.player.outcome_of(self.price, self.fills, changes)
