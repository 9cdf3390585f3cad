"""What stands behind the client of `OrderBook.sol`."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property

from clearbook.chain.logs.follower import View
from clearbook.chain.logs.stream import Polling
from clearbook.chain.network import Network
from clearbook.chain.signers import Sender
from clearbook.chain.transactions import Transaction
from clearbook.errors import InputError, NotOrderOwner, OrderNotOpen, Refused
from clearbook.orders.amounts import plain
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.limit import OrderType, Side
from clearbook.orders.terms import Limit
from clearbook.venues.book import events
from clearbook.venues.book.errors import explain
from clearbook.venues.fills import Cursor
from clearbook.venues.funding import Bundle
from clearbook.venues.history import SHARED_EVENTS
from clearbook.venues.ids import group_of, index_in_group, owner_of, pack_id
from clearbook.venues.pair.backend import PairBackend
from clearbook.venues.pair.history import Entry, fill_entry
from clearbook.venues.pair.results import Fill
from clearbook.venues.pair.snapshot import SIDES, Arrival, OrderSnapshot
from clearbook.venues.results import OrderStatus

_PAGE = 500
_KINDS = (OrderType.LIMIT, OrderType.MARKET, OrderType.IOC, OrderType.FOK, OrderType.POST, OrderType.POST_OR_SKIP)
_LABEL = re.compile(r"([ab])([\d.]{1,30})-([1-9]\d{0,8})")
_TICK_BITS = 20
"""An id's group is the side, and below it the price's tick."""
_OFFSET_SHIFT = 224
"""From this bit up, the id of an order that replaced another says where it is stored."""


class BookBackend(PairBackend):
    contract_name = "OrderBook"
    is_continuous = True
    spare_slots = 8  # The book may move, so that a take also rests, or meets more prices.
    claims_per_call = 200
    cancels_per_call = 100

    def __init__(self, net: Network, address: str) -> None:
        super().__init__(net, address, explain)

    @cached_property
    def version(self) -> int:
        return self.contract.version()

    def fills(self, owner: str | None, last: Cursor, polling: Polling) -> Iterator[Fill]:
        return events.fills(self, owner, last, polling)

    def arrivals(self, transaction: Transaction) -> list[Arrival]:
        arrivals: list[Arrival] = []
        for args in (event.args for event in self.contract.emitted(transaction, "OrderTaken", "OrderPlaced")):
            # An order that takes and then rests has both events, with the same id.
            if "filled" in args or not arrivals or arrivals[-1].id != args["id"]:
                arrivals.append(Arrival(args["id"], args.get("filled", 0), args.get("value", 0)))
        return arrivals

    def check_cancel(self, order_id: int, owner: str) -> None:
        """The contract skips an order that has ended. That suits a bot, but would hide a typing mistake."""
        if not self.contract.read("order", order_id, block="pending")[0]:
            raise OrderNotOpen("this account has no such order in the book; it has ended, or was never placed")
        if owner_of(order_id) != owner:
            raise NotOrderOwner(f"the order belongs to {owner_of(order_id)}; send from that account")

    def depth(self, side: Side, block: int) -> Iterator[tuple[int, int]]:
        after = 0
        while page := self.contract.read("depth", SIDES.index(side), after, _PAGE, block=block):
            yield from page
            after = page[-1][0]

    def collateral(self, limit: Limit) -> tuple[int, int]:
        base, quote = self.terms.collateral(limit)
        if self.terms.may_round_twice(limit):
            filled, value = self.contract.read("quote", self.request(limit, None), block="pending")
            quote = max(quote, value + self.terms.cost_rounded_up(limit.amount - filled, limit.price))
        return base, quote

    def encode_order(self, limit: Limit, expiry: int) -> bytes:
        return self.contract.abi.encode("submit", self.request(limit, None), False, expiry)

    def encode_update(
        self, sender: Sender, ids: Sequence[int], limits: Sequence[Limit], expiry: int
    ) -> tuple[Bundle, list[bytes]]:
        if len(ids) + len(limits) == 1 or self.version < 2:
            return super().encode_update(sender, ids, limits, expiry)
        requests = [self.request(limit, None) for limit in limits]
        step = self.contract.abi.encode("update", [each for each in ids if each], requests, False, expiry)
        return Bundle(sender, implied=self.encode_cancels(ids), reused_slots=min(len(ids), len(limits))), [step]

    def request(self, limit: Limit, max_levels: int | None) -> tuple[int, ...]:
        """`order_request`, if this version of the contract has the order's type."""
        if limit.type is OrderType.POST_OR_SKIP and self.version < 2:
            raise Refused("this order book is version 1, which has no post-or-skip; use post, or deploy a new book")
        return order_request(limit, max_levels)

    def encode_cancels(self, ids: Sequence[int]) -> list[bytes]:
        return [self.contract.abi.encode("cancel", [each for each in ids if each], False, 0)] if ids else []

    def encode_reduce(self, order_id: int, amount: int) -> bytes:
        if self.version < 2:
            raise Refused("this order book is version 1, which has no reduce; replace the order, or deploy a new book")
        return self.contract.abi.encode("reduce", order_id, amount, False, 0)

    def encode_claim(self, ids: Sequence[int]) -> bytes:
        return self.contract.abi.encode("claim", ids, False, 0)

    def slots_added_by(self, limits: Sequence[Limit]) -> int:
        """An order may take from every price that they add."""
        return len({limit.price for limit in limits})

    def order_id(self, owner: str, side: Side, price: int, index: int) -> int:
        """That of an order from `submit`."""
        return pack_id(SIDES.index(side) << _TICK_BITS | self.terms.grid.tick(price), index, owner)

    def label(self, order_id: int) -> str:
        if not order_id:
            return "none"
        side, tick = divmod(group_of(order_id), 2**_TICK_BITS)
        price = price_from_fixed(self.terms.grid.price(tick))
        return f"{SIDES[side & 1][0]}{plain(price)}-{index_in_group(order_id) + 1}"

    def id_of_label(self, label: str, owner: str | None) -> int | None:
        if owner is None or not (parts := _LABEL.fullmatch(label)):
            return None
        side = Side.BID if parts[1] == "b" else Side.ASK
        plain_id = self.order_id(owner, side, self.terms.grid.fixed(parts[2]), int(parts[3]) - 1)
        if self.version < 2 or self.contract.read("order", plain_id, block="pending")[0]:
            return plain_id
        ids = (event.args["id"] for event in self.sync().events(("OrderPlaced",), owner))
        return next((each for each in ids if each % 2**_OFFSET_SHIFT == plain_id), plain_id)

    def live_orders(self, owners: Sequence[str], block: int | str) -> list[list[OrderSnapshot]]:
        return [self.resting(block, owner) for owner in owners]

    def resting(self, block: int | str, owner: str | None) -> list[OrderSnapshot]:
        """The events say which orders have not ended, and the contract how far each has filled."""
        unclaimed: Counter[int] = Counter()
        view = self.contract.follower.view_at(block) if isinstance(block, int) else self.sync()
        for event in view.events(("OrderPlaced", "OrderClaimed", "OrderReduced", "OrderCancelled"), owner):
            if event.name == "OrderCancelled":
                del unclaimed[event.args["id"]]
            elif event.name == "OrderReduced":
                unclaimed[event.args["id"]] -= event.args["amount"]
            else:
                unclaimed[event.args["id"]] += event.args.get("amount", 0) - event.args.get("filled", 0)
        ids = list(+unclaimed)
        views = self.contract.read_all([("order", [order_id]) for order_id in ids], block=block)
        return [self._parse(order_id, view) for order_id, view in zip(ids, views, strict=True) if view[0]]

    def snapshot(self, order_id: int) -> OrderSnapshot:
        block = self.node.head()
        if (order := self.contract.read("order", order_id, block=block))[0]:
            return self._parse(order_id, order)
        view = self.contract.follower.view_at(block)
        if not (events := view.events(("OrderPlaced", "OrderClaimed", "OrderReduced"), None, order_id)):
            raise OrderNotOpen(f"this market has no order {order_id:#x}")
        placed, filled = events[0].args, sum(event.args.get("filled", 0) for event in events[1:])
        amount = placed["amount"] - sum(event.args.get("amount", 0) for event in events[1:])
        ended = self._parse(order_id, (amount, placed["price"], placed["side"], filled, filled))
        return ended._replace(status=OrderStatus.CLAIMED if filled == amount else OrderStatus.CANCELLED)

    def unclaimed(self) -> list[int]:
        return [order.id for order in self.resting(self.head(), None) if order.can_claim]

    def holdings(self, order: OrderSnapshot) -> tuple[tuple[int, int], tuple[int, int]]:
        limit, (filled, value) = order.limit, self._due(order)
        if limit.side is Side.BID:
            return (0, self.terms.collateral(limit)[1] - order.value), (filled, 0)
        return (limit.amount - order.filled, 0), (0, value)

    def history(self, owner: str, view: View) -> Iterator[Entry]:
        prices = {}
        names = (*SHARED_EVENTS, "OrderTaken", "OrderClaimed", "OrderReduced")
        for event in view.events(names, owner):
            args = event.args
            if event.name == "OrderPlaced":
                prices[args["id"]] = args["price"]
            if event.name in SHARED_EVENTS:
                yield self.shared_entry(event)
            elif event.name == "OrderReduced":
                yield Entry("reduce", event, order=args["id"], amount=args["amount"])
            else:
                kind, price = ("take", None) if event.name == "OrderTaken" else ("fill", prices[args["id"]])
                yield fill_entry(kind, event, args["id"], SIDES[args["side"]], args["filled"], args["value"], price)
        for p in self.resting(view.block, owner):
            if p.can_claim:
                yield fill_entry("unclaimed", None, p.id, p.limit.side, *self._due(p), p.limit.price)

    def _due(self, order: OrderSnapshot) -> tuple[int, int]:
        """What has filled since the last claim, and its value."""
        before = self.terms.value(order.limit.side, order.claimed, order.limit.price)
        return order.filled - order.claimed, order.value - before

    def _parse(self, order_id: int, view: tuple[int, ...]) -> OrderSnapshot:
        amount, price, side, filled, claimed = view
        status = OrderStatus.CLAIMABLE if filled == amount else OrderStatus.OPEN
        value = self.terms.value(SIDES[side], filled, price)
        return OrderSnapshot(
            order_id, owner_of(order_id), Limit(SIDES[side], amount, price), status, filled, value, claimed
        )


def order_request(limit: Limit, max_levels: int | None) -> tuple[int, ...]:
    """An order as the contract's `submit`, `replace`, `update` and `quote` take it."""
    if max_levels is not None and not (isinstance(max_levels, int) and 0 < max_levels < 2**32):
        raise InputError(f"an order cannot stop after {max_levels!r} prices; give a whole number from 1")
    return SIDES.index(limit.side), _KINDS.index(limit.type), limit.amount, limit.price, max_levels or 0
