"""Playing an order file on a call market on a devnet."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from typing import Any

from clearbook.errors import NodeError
from clearbook.orders.amounts import to_atoms
from clearbook.orders.grid import PRICE_DECIMALS
from clearbook.venues.call.client import CallMarket
from clearbook.venues.ids import pack_id
from clearbook.venues.pair.replay import PairOnChain
from clearbook.venues.traders import new_token


class CallOnChain(PairOnChain[CallMarket]):
    def deploy(self, **arguments: Any) -> CallMarket:
        quote = new_token(self.net, self.player.terms.quote)
        return CallMarket.deploy(self.net, quote=quote, round_seconds=self.round_seconds, **arguments)

    def order_ids(self) -> dict[int, int]:
        slots: dict[str, Iterator[int]] = defaultdict(count)
        owners = {number: self.traders[order.owner].address for number, order in self.player.placed.items()}
        return {number: pack_id(1, next(slots[owner]), owner) for number, owner in owners.items()}

    def close(self) -> None:
        market, keeper = self.market, self.net.accounts[0]
        self.stage("close", None)
        self.net.skip(self.round_seconds)
        closed = market.close(sender=keeper)
        if closed.round != 1:
            raise NodeError("the devnet's clock jumped, so the orders fell into several rounds; run the file again")
        self.price = None if closed.price is None else to_atoms(closed.price, PRICE_DECIMALS)

        self.stage("claim", None)
        claims = market.claim(self.placed.values(), sender=keeper).transactions
        events = self.backend.emitted(claims, "OrderClaimed")
        self.add_fills((event["id"], event["filled"]) for event in events)
