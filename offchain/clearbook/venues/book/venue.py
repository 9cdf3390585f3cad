"""The order book's entry in the registry. Orders trade as they arrive, so it needs no keeper."""

from clearbook.venues.protocol import Venue


class BookVenue(Venue):
    name = "book"
    continuous = True
    contracts = ("OrderBook",)
    interfaces = (
        "IFixedTick",
        "IOrderBook",
    )
    client_class = "clearbook.venues.book.client:OrderBook"
    player_class = "clearbook.venues.book.player:BookPlayer"
    on_chain_class = "clearbook.venues.book.replay:BookOnChain"
    screen_class = "clearbook.venues.book.screen:BookScreen"
    sandbox_class = "clearbook.venues.book.sandbox:BookSandbox"
