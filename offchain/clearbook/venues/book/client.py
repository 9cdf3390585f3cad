"""The client of `OrderBook.sol`."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Self

from clearbook.chain.addresses import Addressable, address_of, checksummed
from clearbook.chain.network import Network
from clearbook.chain.node import GAS_CAP
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.tokens import unit_of
from clearbook.chain.transactions import Transaction
from clearbook.errors import InputError, NotOrderOwner, OrderNotOpen
from clearbook.orders.amounts import Number, plain
from clearbook.orders.grid import DEFAULT_MIN_PRICE, price_from_fixed
from clearbook.orders.limit import OrderType, Side
from clearbook.orders.terms import Limit, Terms
from clearbook.toolchain.compiler import artifact
from clearbook.venues.book.fills import follow_fills
from clearbook.venues.book.order import SentBookOrder
from clearbook.venues.funding import Bundle
from clearbook.venues.pair import history
from clearbook.venues.pair.client import Market, OrderRef, require_expiry
from clearbook.venues.pair.history import Entry
from clearbook.venues.pair.order import SIDES, Order, OrderStatus, Position
from clearbook.venues.pair.results import Fill, Level, Quote, Status

_PAGE = 500
_KINDS = (OrderType.LIMIT, OrderType.MARKET, OrderType.IOC, OrderType.FOK, OrderType.POST)
_LABEL = re.compile(r"([ab])([\d.]{1,30})-([1-9]\d{0,8})")


class OrderBook(Market):
    """A continuous book with price-time priority. Takers trade at the makers' prices, and makers claim later."""

    venue = "book"
    _contract_name = "OrderBook"
    _CONTINUOUS = True
    _SPARE_GAS = 150_000  # The book may move, so that a take also rests, or meets more prices.
    _CLAIMS_PER_CALL = 200
    _CANCELS_PER_CALL = 100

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
        sender: Sender | None = None,
        name: str | None = None,
    ) -> Self:
        """Deploy a book. The arguments mean what they do for `CallMarket.deploy`."""
        tokens = net.token_at(base), net.token_at(quote)
        terms = Terms.choose(*map(unit_of, tokens), lot=lot, min_order=min_order, min_price=min_price)
        return cls._deploy(net, artifact("OrderBook"), tokens, terms, sender=sender, name=name)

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
        limit = self._limit((side, amount, price, type), round_prices)
        request, deadline = _request(limit, max_levels), require_expiry(expiry)
        if replace is None:
            step = self._contract.abi.encode("submit", request, False, deadline)
            return self._place(Bundle(sender), [limit], [step], wait)[0]
        if not (old := self._id(replace, require_signer(sender).address)):
            raise OrderNotOpen("that order did not rest in the book, so it cannot be replaced")
        step = self._contract.abi.encode("replace", old, request, False, deadline)
        return self._place(Bundle(sender, implied=self._encode_cancels([old])), [limit], [step], wait)[0]

    def would_take(self, side: Side | str, amount: Number, price: Number, *, max_levels: int | None = None) -> Quote:
        """What an order with this worst price would trade at once, with the book as it is now."""
        limit = self._limit((side, amount, price, OrderType.MARKET), False)
        filled, value = self._contract.read("quote", _request(limit, max_levels))
        return Quote(self._terms.base.tokens(filled), self._terms.quote.tokens(value))

    def best_prices(self) -> tuple[Decimal | None, Decimal | None]:
        """The highest bid and the lowest ask. None for a side that is empty."""
        bid, ask = (price_from_fixed(price) if price else None for price in self._contract.read("bestPrices"))
        return bid, ask

    def status(self, *, owner: Addressable | None = None) -> Status:
        """The depth, and the owner's orders. A book has no round, and nothing in it crosses."""
        block = self._node.head()
        positions = [] if owner is None else self._positions([address_of(owner)], block)[0]
        nothing, tokens = Decimal(0), self._terms.base.tokens
        bids = [Level(price_from_fixed(p), tokens(n), nothing) for p, n in self._depth(Side.BID, block)]
        asks = [Level(price_from_fixed(p), nothing, tokens(n)) for p, n in self._depth(Side.ASK, block)]
        return Status(
            round=None,
            deadline=None,
            seconds_left=None,
            price=None,
            volume=nothing,
            bounty=nothing,
            levels=bids[::-1] + asks,
            orders=[self._state(position) for position in positions],
        )

    def _depth(self, side: Side, block: int) -> Iterator[tuple[int, int]]:
        after = 0
        while page := self._contract.read("depth", SIDES.index(side), after, _PAGE, block=block):
            yield from page
            after = page[-1][0]

    def _funds_for(self, limit: Limit) -> tuple[int, int]:
        base, quote = self._terms.collateral(limit)
        if self._terms.may_round_twice(limit):
            filled, value = self._contract.read("quote", _request(limit, None), block="pending")
            quote = max(quote, value + self._terms.cost_rounded_up(limit.amount - filled, limit.price))
        return base, quote

    def _sent_order(self, owner: str, limit: Limit, transaction: Transaction, index: int) -> Order:
        return SentBookOrder(self, owner, limit, (transaction, index))

    def _encode_order(self, limit: Limit, expiry: int) -> bytes:
        return self._contract.abi.encode("submit", _request(limit, None), False, expiry)

    def _encode_cancels(self, ids: Sequence[int]) -> list[bytes]:
        return [self._contract.abi.encode("cancel", [each for each in ids if each], False, 0)] if ids else []

    def _encode_claim(self, ids: Sequence[int]) -> bytes:
        return self._contract.abi.encode("claim", ids, False, 0)

    def _id_to_cancel(self, order: OrderRef, owner: str) -> int:
        """The contract passes over an order that has ended. That suits a bot, but would hide a typing slip."""
        order_id = self._id(order, owner)
        if isinstance(order, int | str):
            if not self._contract.read("order", order_id, block="pending")[0]:
                raise OrderNotOpen("this account has no such order in the book; it has ended, or was never placed")
            if _owner_of(order_id) != owner:
                raise NotOrderOwner(f"the order belongs to {_owner_of(order_id)}; send from that account")
        return order_id

    def _order_gas(self, orders: int) -> int:
        """An order may take from every price that there is by then."""
        block = self._node.head()
        levels = orders + sum(1 for side in Side for _ in self._depth(side, block))
        return min(400_000 + 20_000 * levels, GAS_CAP)

    def _order_id(self, owner: str, side: Side, price: int, place: int) -> int:
        return int(owner, 16) << 64 | SIDES.index(side) << 52 | self._terms.grid.tick(price) << 32 | place

    def _label(self, order_id: int) -> str:
        if not order_id:
            return "none"
        price = price_from_fixed(self._terms.grid.price(order_id >> 32 & 2**20 - 1))
        return f"{SIDES[order_id >> 52 & 1][0]}{plain(price)}-{(order_id & 2**32 - 1) + 1}"

    def _id_of_label(self, label: str, owner: str | None) -> int:
        if owner is None or not (parts := _LABEL.fullmatch(label)):
            return super()._id_of_label(label, owner)
        side = Side.BID if parts[1] == "b" else Side.ASK
        return self._order_id(owner, side, self._terms.grid.fixed(parts[2]), int(parts[3]) - 1)

    def _positions(self, owners: Sequence[str], block: int | str) -> list[list[Position]]:
        return [self._resting(block, owner) for owner in owners]

    def _resting(self, block: int | str, owner: str | None) -> list[Position]:
        """The events say which orders have not ended, and the contract how far each has filled."""
        unclaimed: Counter[int] = Counter()
        last = block if isinstance(block, int) else self._node.head()
        for event in self._contract.events(
            ("OrderPlaced", "OrderClaimed", "OrderCancelled"), self._first_block, last, owner
        ):
            if event.name == "OrderCancelled":
                del unclaimed[event.args["id"]]
            else:
                unclaimed[event.args["id"]] += event.args.get("amount", 0) - event.args.get("filled", 0)
        ids = list(+unclaimed)
        views = self._contract.read_all([("order", [order_id]) for order_id in ids], block=block)
        return [self._parse(order_id, view) for order_id, view in zip(ids, views, strict=True) if view[0]]

    def _parse(self, order_id: int, view: tuple[int, ...]) -> Position:
        amount, price, side, filled, claimed = view
        status = OrderStatus.CLAIMABLE if filled == amount else OrderStatus.OPEN
        value = self._terms.value(SIDES[side], filled, price)
        return Position(
            order_id, _owner_of(order_id), Limit(SIDES[side], amount, price), status, filled, value, claimed
        )

    def _position(self, order_id: int, since: int | None) -> Position:
        block = self._node.head()
        if (view := self._contract.read("order", order_id, block=block))[0]:
            return self._parse(order_id, view)
        names = ("OrderPlaced", "OrderClaimed")
        if not (events := list(self._contract.events(names, since or self._first_block, block, None, order_id))):
            raise OrderNotOpen(f"this market has no order {order_id:#x}")
        placed, filled = events[0].args, sum(event.args["filled"] for event in events[1:])
        ended = self._parse(order_id, (placed["amount"], placed["price"], placed["side"], filled, filled))
        return ended._replace(status=OrderStatus.CLAIMED if filled == placed["amount"] else OrderStatus.CANCELLED)

    def _unclaimed(self) -> list[int]:
        return [position.id for position in self._resting(self._node.head(), None) if position.can_claim]

    def _holdings(self, position: Position) -> tuple[tuple[int, int], tuple[int, int]]:
        limit, (filled, value) = position.limit, self._due(position)
        if limit.side is Side.BID:
            return (0, self._terms.collateral(limit)[1] - position.value), (filled, 0)
        return (limit.amount - position.filled, 0), (0, value)

    def _due(self, position: Position) -> tuple[int, int]:
        """What has filled since the last claim, and its value."""
        before = self._terms.value(position.limit.side, position.claimed, position.limit.price)
        return position.filled - position.claimed, position.value - before

    def _entries(self, owner: str, block: int) -> Iterator[Entry]:
        prices = {}
        names = (*history.SHARED_EVENTS, "OrderTaken", "OrderClaimed")
        for event in self._contract.events(names, self._first_block, block, owner):
            args = event.args
            label = self._label(args["id"]) if args.get("id") else None
            if event.name == "OrderPlaced":
                prices[args["id"]] = args["price"]
            if event.name in history.SHARED_EVENTS:
                yield history.shared_entry(event, base_token=self.base.address, fee=0, label=label)
            else:
                kind, price = ("take", None) if event.name == "OrderTaken" else ("fill", prices[args["id"]])
                yield history.fill_entry(kind, event, label, SIDES[args["side"]], args["filled"], args["value"], price)
        for p in self._resting(block, owner):
            if p.can_claim:
                yield history.fill_entry(
                    "unclaimed", None, self._label(p.id), p.limit.side, *self._due(p), p.limit.price
                )

    def _fills(
        self, owner: str | None, last: tuple[int, int], poll_seconds: float | None, confirmations: int
    ) -> Iterator[Fill]:
        return follow_fills(self, owner, last, poll_seconds, confirmations)


def _request(limit: Limit, max_levels: int | None) -> tuple[int, ...]:
    if max_levels is not None and not (isinstance(max_levels, int) and 0 < max_levels < 2**32):
        raise InputError(f"an order cannot stop after {max_levels!r} prices; give a whole number from 1")
    return SIDES.index(limit.side), _KINDS.index(limit.type), limit.amount, limit.price, max_levels or 0


def _owner_of(order_id: int) -> str:
    return checksummed(f"0x{order_id >> 64 & 2**160 - 1:040x}")
