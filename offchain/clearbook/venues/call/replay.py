"""Playing an order file on a call market on a devnet."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from clearbook.chain.transactions import Transaction
from clearbook.errors import NodeError
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit
from clearbook.venues.call.client import CallMarket
from clearbook.venues.call.desk import order_values
from clearbook.venues.call.model import ROUND_TAGS
from clearbook.venues.ids import pack_id
from clearbook.venues.pair.replay import PairOnChain
from clearbook.venues.rounds.placement import Action, Placement
from clearbook.venues.signed.replay import ReplayRelay, Wish
from clearbook.venues.traders import new_token


class CallOnChain(PairOnChain[CallMarket]):
    def deploy(self, **arguments: Any) -> CallMarket:
        quote = new_token(self.net, self.player.terms.quote)
        return CallMarket.deploy(self.net, quote=quote, round_seconds=self.round_seconds, **arguments)

    @cached_property
    def _cursors(self) -> dict[str, tuple[int, int]]:
        """The round of each owner's last order, and the place for their next."""
        return {}

    def next_id(self, placement: Placement[Limit]) -> int:
        owner, number = self.traders[placement.order.trader].address, self.closes + 1
        last_round, place = self._cursors.get(owner, (0, 0))
        if (number - last_round) % ROUND_TAGS:
            place = 0
        self._cursors[owner] = number, place + 1
        return pack_id(number, place, owner)

    @cached_property
    def _relay(self) -> ReplayRelay:
        return ReplayRelay(self.market.signed, self.net.accounts[0])

    def send(self, number: int, actions: Sequence[Action], step: str | None = None) -> list[tuple[Action, Transaction]]:
        """A relayed row has no transaction of its own."""
        if not self.is_signed:
            return super().send(number, actions, step)
        self._relay.send([self._wish(number, each) for each in actions], self.stage)
        return []

    def _wish(self, number: int, action: Action) -> Wish:
        placement, base, quote = action.placement, self.backend.base, self.backend.quote
        owner, order = self.traders[placement.order.trader], placement.offer_in(number)
        token = quote if order.side is Side.BID else base
        if action.step == "cancel":
            return Wish(action.row, owner, "Cancel", {"order": self.ids[placement]}, token)
        self.ids[placement] = self.next_id(placement)
        return Wish(action.row, owner, "Order", order_values(base.address, quote.address, order), token)

    def close(self, number: int, sent: Sequence[tuple[Action, Transaction]]) -> Counter[Placement[Limit]]:
        market, keeper = self.market, self.net.accounts[0]
        self.stage("close", None)
        self.net.skip(self.round_seconds)
        if market.close(sender=keeper).round != self.closes + 1:
            raise NodeError("the devnet's clock jumped, so the orders fell into several rounds; run the file again")

        self.stage("claim", None)
        standing = self.player.at_close(number)
        claims = market.claim([self.ids[each] for each in standing], sender=keeper).transactions
        events = self.backend.emitted(claims, "OrderClaimed")
        return self.fills_by_id(((event["id"], event["filled"]) for event in events), standing)
