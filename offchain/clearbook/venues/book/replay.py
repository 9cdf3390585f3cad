"""Playing an order file on an order book on a devnet."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from clearbook.chain.network import Network
from clearbook.chain.node import Stage
from clearbook.chain.rpc import chunks
from clearbook.chain.transactions import Transaction
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit
from clearbook.venues.book.client import OrderBook
from clearbook.venues.book.player import BookPlayer
from clearbook.venues.client import backend_of
from clearbook.venues.funding import Bundle
from clearbook.venues.pair.replay import PairOnChain
from clearbook.venues.rounds.placement import Action, Placement
from clearbook.venues.traders import new_token, send_each


class BookOnChain(PairOnChain[OrderBook]):
    def __init__(self, player: BookPlayer, net: Network, stage: Stage, numbers: Sequence[int]) -> None:
        super().__init__(player, net, stage, numbers)
        self._rested = player.rested
        self._joined: Counter[tuple[Side, int]] = Counter()
        self._following = dict(pairwise([0, *(each.round for each in player.rounds)]))
        self._played = 0

    def deploy(self, **arguments: Any) -> OrderBook:
        return OrderBook.deploy(self.net, quote=new_token(self.net, self.player.terms.quote), **arguments)

    def next_id(self, placement: Placement[Limit]) -> int:
        """An order that does not rest has the id 0."""
        if placement not in self._rested:
            return 0
        side, _, price, _ = placement.offer
        self._joined[side, price] += 1
        owner = self.traders[placement.order.trader].address
        return backend_of(self.market).order_id(owner, side, price, self._joined[side, price] - 1)

    def prepare(self, number: int) -> None:
        """Rebuild the book as it stood at the round's start."""
        if self._following[self._played] != number:
            self._cancel_rest("setup")
            self.send(number, self.player.resends(number), "setup")
        self._played = number

    def plan(self, number: int) -> list[Action]:
        return self.player.actions[number]

    def close(self, number: int, sent: Sequence[tuple[Action, Transaction]]) -> Counter[Placement[Limit]]:
        """Claim for the makers that have traded."""
        self.stage("claim", None)
        makers = [each for each in self.player.fills[number] if self.ids[each]]
        ids = [self.ids[each] for each in makers if not each.is_cancelled_in(number)]
        claims = self.market.claim(ids, sender=self.net.accounts[0]).transactions
        changes = [transaction for action, transaction in sent if action.row != action.placement.order.number]
        events = self.backend.emitted([*changes, *claims], "OrderClaimed")
        fills = self.fills_by_id(((event["id"], event["filled"]) for event in events), makers)
        for action, transaction in sent:
            fills[action.placement] += sum(each["filled"] for each in self.backend.emitted([transaction], "OrderTaken"))
        return fills

    def finish(self) -> None:
        self.stage("cancel", None)
        self._cancel_rest("cancel")
        super().finish()

    def _cancel_rest(self, step: str) -> None:
        book, resting = self.backend, defaultdict(list)
        for _, placement, *_ in self.player.resends(self._played + 1):
            resting[self.traders[placement.order.trader]].append(self.ids[placement])
        cancels = [
            Bundle(sender, book.encode_cancels(some)).as_call(book.contract, step)
            for sender, ids in resting.items()
            for some in chunks(ids, book.cancels_per_call)
        ]
        send_each(self.net, cancels, None)
