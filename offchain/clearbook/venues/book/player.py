"""Playing an order file on the order book's model."""

from typing import TYPE_CHECKING

from clearbook.venues.book.model import BookModel
from clearbook.venues.pair.player import PairPlayer

if TYPE_CHECKING:
    from clearbook.chain.network import Network
    from clearbook.chain.node import Stage
    from clearbook.venues.on_chain import OnChain


class BookPlayer(PairPlayer):
    continuous = True

    def new_model(self) -> BookModel:
        return BookModel(self.terms)

    def close(self) -> None:
        self.model.claim(self.placed.values())

    def finish(self) -> None:
        for order in self.placed.values():
            self.model.cancel(order.owner, order)

    def deploy(self, net: "Network", stage: "Stage") -> "OnChain":
        from clearbook.venues.book.replay import BookOnChain

        return BookOnChain(self, net, stage)
