"""What the single-pair venues share in playing an order file on a devnet."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any, Generic, TypeVar

from clearbook.chain.network import Network
from clearbook.chain.node import Stage
from clearbook.chain.rpc import BATCH_SIZE, chunks
from clearbook.chain.transactions import Transaction
from clearbook.orders.terms import Limit
from clearbook.venues.client import backend_of
from clearbook.venues.funding import Bundle
from clearbook.venues.on_chain import OnChain, require_same_fills
from clearbook.venues.pair.backend import PairBackend
from clearbook.venues.pair.client import Market
from clearbook.venues.pair.player import PairPlayer
from clearbook.venues.rounds.placement import Action, Placement
from clearbook.venues.traders import deposit, new_token, withdraw

M = TypeVar("M", bound=Market[PairBackend])


class PairOnChain(OnChain, Generic[M]):
    """A subclass adds `deploy`, `next_id` and `close`."""

    def __init__(self, player: PairPlayer, net: Network, stage: Stage, numbers: Sequence[int]) -> None:
        super().__init__(player, net, stage, numbers)
        self.player, terms = player, player.terms
        self.round_seconds = 3600 + len(player.rows)
        """Far longer than a round takes to send."""
        self.closes = 0
        self.ids: dict[Placement[Limit], int] = {}
        lot = terms.base.tokens(terms.lot)
        self.market = self.deploy(base=new_token(net, terms.base), lot=lot, **terms.grid.arguments(), **player.options)
        self.backend = backend_of(self.market)
        self.address, self.tokens = self.market.address, self.backend.held

    @abstractmethod
    def deploy(self, **arguments: Any) -> M:
        """Deploy a market with no fee, given the arguments that every single-pair client takes."""

    @abstractmethod
    def next_id(self, placement: Placement[Limit]) -> int:
        """The id that this order will get if it is sent next, so that no cancel waits for a receipt."""

    @abstractmethod
    def close(self, number: int, sent: Sequence[tuple[Action, Transaction]]) -> Counter[Placement[Limit]]:
        """End the round, credit the traders, and return the fills that the chain's events show."""

    def deposit(self) -> None:
        deposit(self.net, self.backend.contract, self.tokens, self.needs, self.stage)

    def play(self, number: int) -> None:
        self.backend.open_for_orders(self.net.accounts[0])
        fills = self.close(number, self.send(number, self.plan(number)))
        self.closes += 1
        require_same_fills(number, +fills, +self.player.fills[number])

    def plan(self, number: int) -> list[Action]:
        return self.player.plan(number)

    def send(self, number: int, actions: Sequence[Action], step: str | None = None) -> list[tuple[Action, Transaction]]:
        """Send a transaction for each row. Returns each with its row's last action."""
        gas, calls, lasts = self.backend.node.gas.ample(), [], []
        for _, same_row in groupby(actions, lambda each: (each.row, each.placement.order.number)):
            *earlier, last = own = list(same_row)
            bundle = Bundle(self.traders[last.placement.order.trader], [self._encode(number, each) for each in own])
            name = step or ("amend" if earlier else last.step)
            calls.append(bundle.as_call(self.backend.contract, name, gas=gas, row=last.row))
            lasts.append(last)
        progress, sent = self.stage("submit", len(calls)), []
        for some in chunks(calls, BATCH_SIZE):
            sent += self.backend.send_rows(some, [f"row {call.row}" for call in some], progress)
        return list(zip(lasts, sent, strict=True))

    def fills_by_id(self, fills: Iterable[tuple[int, int]], among: Iterable[Placement[Limit]]) -> Counter[Any]:
        placements, found = {self.ids[each]: each for each in among}, Counter[Any]()
        for order_id, amount in fills:
            found[placements.get(order_id)] += amount
        return found

    def finish(self) -> None:
        withdraw(self.net, self.backend.contract, dict.fromkeys(self.needs, self.tokens), self.stage)

    def _encode(self, number: int, action: Action) -> bytes:
        placement = action.placement
        if action.step == "cancel":
            return self.backend.encode_cancels([self.ids[placement]])[0]
        if action.step == "reduce":
            return self.backend.encode_reduce(self.ids[placement], action.amount)
        self.ids[placement] = self.next_id(placement)
        return self.backend.encode_order(placement.offer_in(number), 0)
