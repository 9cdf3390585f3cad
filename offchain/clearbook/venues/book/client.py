"""The client of `OrderBook.sol`."""

from decimal import Decimal
from typing import Self

from clearbook.chain.addresses import Addressable, address_of
from clearbook.chain.network import Network
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.tokens import unit_of
from clearbook.chain.transactions import Transaction
from clearbook.errors import OrderNotOpen
from clearbook.orders.amounts import Number
from clearbook.orders.grid import DEFAULT_MIN_PRICE, price_from_fixed
from clearbook.orders.limit import OrderType, Side
from clearbook.orders.terms import Terms
from clearbook.venues.arguments import require_expiry
from clearbook.venues.book.backend import BookBackend
from clearbook.venues.funding import Bundle
from clearbook.venues.pair.client import Market, OrderRef
from clearbook.venues.pair.order import Order
from clearbook.venues.pair.results import Level, Quote, Status


class OrderBook(Market[BookBackend]):
    """A continuous book with price-time priority. Takers trade at the makers' prices, and makers claim later."""

    venue = "book"
    _backend_type = BookBackend

    @property
    def version(self) -> int:
        """The contract's. Version 1 has no `reduce`, and no order of type post-or-skip."""
        return self._backend.version

    @classmethod
    def deploy(
        cls,
        net: Network,
        *,
        base: Addressable,
        quote: Addressable,
        lot: Number | None = None,
        min_order: Number | None = None,
        min_price: Number = DEFAULT_MIN_PRICE,
        tick: Number | None = None,
        sender: Sender | None = None,
        name: str | None = None,
    ) -> Self:
        """Deploy a book. The arguments mean what they do for `CallMarket.deploy`."""
        tokens = net.token_at(base), net.token_at(quote)
        terms = Terms.choose(*map(unit_of, tokens), lot=lot, min_order=min_order, min_price=min_price, tick=tick)
        return cls._deploy(net, "OrderBook", tokens, terms, sender=sender, name=name)

    def place(
        self,
        side: Side | str,
        amount: Number,
        price: Number,
        *,
        sender: Sender,
        type: OrderType | str = OrderType.LIMIT,
        max_levels: int | None = None,
        replace: OrderRef | None = None,
        expiry: int | None = None,
        round_prices: bool = False,
        wait: bool = True,
    ) -> Order:
        """`bid` or `ask`, with what only a book has. The order takes from at most `max_levels` prices.

        It is sent with the cancel of `replace`, and refused if nothing of that order is left to cancel.
        """
        limit = self._parse_order((side, amount, price, type), round_prices)
        request, deadline = self._backend.request(limit, max_levels), require_expiry(expiry)
        if replace is None:
            step = self._backend.contract.abi.encode("submit", request, False, deadline)
            return self._place(Bundle(sender), [limit], [step], wait)[0]
        if not (old := self._id(replace, require_signer(sender).address)):
            raise OrderNotOpen("that order did not rest in the book, so it cannot be replaced")
        step = self._backend.contract.abi.encode("replace", old, request, False, deadline)
        return self._place(Bundle(sender, implied=self._backend.encode_cancels([old])), [limit], [step], wait)[0]

    def reduce(self, order: OrderRef, amount: Number, *, sender: Sender, wait: bool = True) -> Transaction:
        """Take `amount` off what is left of one of the sender's orders, which keeps its place in the queue.

        If what would be left is worth under the minimum order, the order is cancelled.
        """
        backend = self._backend
        if not (order_id := self._id_to_cancel(order, require_signer(sender).address)):
            raise OrderNotOpen("that order did not rest in the book, so it cannot be reduced")
        step = backend.encode_reduce(order_id, backend.terms.whole_lots(amount))
        call = Bundle(sender, [step]).as_call(backend.contract, "reduce", spare_slots=backend.spare_slots)
        return backend.node.send(call, wait=wait)

    def would_take(self, side: Side | str, amount: Number, price: Number, *, max_levels: int | None = None) -> Quote:
        """What an order with this worst price would trade at once, with the book as it is now."""
        limit = self._parse_order((side, amount, price, OrderType.MARKET), False)
        filled, value = self._backend.contract.read("quote", self._backend.request(limit, max_levels))
        return Quote(self._backend.terms.base.tokens(filled), self._backend.terms.quote.tokens(value))

    def best_prices(self) -> tuple[Decimal | None, Decimal | None]:
        """The highest bid and the lowest ask. None for a side that is empty."""
        bid, ask = (price_from_fixed(price) if price else None for price in self._backend.contract.read("bestPrices"))
        return bid, ask

    def status(self, *, owner: Addressable | None = None) -> Status:
        """The depth, and the owner's orders. A book has no round, and nothing in it crosses."""
        backend = self._backend
        block = backend.node.head()
        orders = [] if owner is None else backend.live_orders([address_of(owner)], block)[0]
        nothing, tokens = Decimal(0), backend.terms.base.tokens
        bids = [Level(price_from_fixed(p), tokens(n), nothing) for p, n in backend.depth(Side.BID, block)]
        asks = [Level(price_from_fixed(p), nothing, tokens(n)) for p, n in backend.depth(Side.ASK, block)]
        return Status(
            round=None,
            deadline=None,
            seconds_left=None,
            price=None,
            volume=nothing,
            bounty=nothing,
            levels=bids[::-1] + asks,
            orders=[backend.state(order) for order in orders],
        )
