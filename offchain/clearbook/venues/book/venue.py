"""The order book's entry in the registry. Orders trade as they arrive, so it needs no keeper."""

from typing import Any

from clearbook.venues.protocol import Venue


class BookVenue(Venue):
    name = "book"
    contracts = ("OrderBook",)
    interfaces = ("IOrderBook",)
    player_class = "clearbook.venues.book.player:BookPlayer"
    on_chain_class = "clearbook.venues.book.replay:BookOnChain"

    def client(self) -> type[Any]:
        from clearbook.venues.book.client import OrderBook

        return OrderBook
