"""Playing an order file on the order book's model."""

from clearbook.venues.book.model import BookModel
from clearbook.venues.pair.player import PairPlayer


class BookPlayer(PairPlayer):
    continuous = True

    def new_model(self) -> BookModel:
        return BookModel(self.terms)

    def close(self) -> None:
        self.model.claim(self.placed.values())

    def finish(self) -> None:
        for order in self.placed.values():
            self.model.cancel(order.owner, order)
