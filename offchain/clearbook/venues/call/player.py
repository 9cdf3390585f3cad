"""Playing an order file by the call market's rules."""

from decimal import Decimal
from typing import Any

from clearbook.orders.terms import Limit
from clearbook.venues.call.clearing import clear, share
from clearbook.venues.call.model import require_room
from clearbook.venues.pair.auction import AuctionPlayer, Fill
from clearbook.venues.rounds.placement import Placement


class CallPlayer(AuctionPlayer):
    def place(self, order: Any, row: Any, offer: Limit, left: int, price: Decimal) -> Placement[Limit] | None:
        require_room(self.terms, self.levels.depth[offer.side, offer.price] + offer.amount)
        return super().place(order, row, offer, left, price)

    def clear(self) -> tuple[int | None, list[Fill]]:
        """The orders of a level are claimed oldest first."""
        clearing, fills = clear(self.levels.crossing()[1], self.terms.grid), []
        for level, filled in clearing.filled.items():
            claimed, offered = 0, clearing.offered[level]
            for each in self.levels.queues[level]:
                amount = share(each.left, claimed=claimed, filled=filled, offered=offered, lot=self.terms.lot)
                fills.append(Fill(each, amount, clearing.price or 0))
                claimed += each.left
        return clearing.price, fills
