"""The client of `CallMarket.sol`."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache
from typing import Any, Self

from clearbook.chain.addresses import Addressable, address_of, checksummed
from clearbook.chain.network import Network
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import unit_of
from clearbook.errors import InputError, NotOrderOwner, OrderNotOpen
from clearbook.orders.amounts import Number
from clearbook.orders.grid import DEFAULT_MIN_PRICE, price_from_fixed
from clearbook.orders.terms import Limit, Terms
from clearbook.toolchain.compiler import artifact
from clearbook.venues.call.fills import follow_fills
from clearbook.venues.pair import history
from clearbook.venues.pair.client import Market, require_seconds
from clearbook.venues.pair.history import Entry
from clearbook.venues.pair.order import SIDES, OrderStatus, Position
from clearbook.venues.pair.results import CloseResult, Fill, Level, Status

MEDIAN_ROUNDS = 7

_PAGE = 500
_STATUSES = (None, OrderStatus.OPEN, OrderStatus.CLAIMABLE, OrderStatus.CANCELLED, OrderStatus.CLAIMED)
_LABEL = re.compile(r"([0-9a-fA-F]{4})-(\d{1,9})-([1-9]\d{0,8})")


class CallMarket(Market):
    """Orders collect for a round, and clear together at one price."""

    venue = "call"
    _contract_name = "CallMarket"
    _SPARE_GAS = 350_000  # An order that lands after the deadline closes the round.

    def __init__(self, net: Network, address: str) -> None:
        super().__init__(net, address)
        self.round_seconds: int = self._contract.read("roundSeconds")
        self._fee = self._contract.read("fee")
        self.fee = self._terms.quote.tokens(self._fee)

    @classmethod
    def deploy(
        cls,
        net: Network,
        *,
        base: Addressable,
        quote: Addressable,
        round_seconds: int = 60,
        fee: Number = 0,
        lot: Number | None = None,
        min_order: Number | None = None,
        min_price: Number = DEFAULT_MIN_PRICE,
        sender: Sender | None = None,
        name: str | None = None,
    ) -> Self:
        """Deploy a market, and record it in clearbook.json if it has a `name`.

        `lot` is in base tokens. `fee` and `min_order` are in quote tokens. Prices run from `min_price`, a power of ten,
        to 1e11 times as much. On a devnet, the first account is the default sender.
        """
        require_seconds(round_seconds, "a round")
        tokens = net.token_at(base), net.token_at(quote)
        terms = Terms.choose(*map(unit_of, tokens), lot=lot, min_order=min_order, min_price=min_price)
        arguments = round_seconds, terms.quote.atoms(fee, "fee")
        return cls._deploy(net, artifact("CallMarket"), tokens, terms, *arguments, sender=sender, name=name)

    def close(self, *, sender: Sender) -> CloseResult:
        """Clear the round, once its deadline has come. The sender is credited with the round's fees."""
        transaction = self._node.send(self._contract.call("close", sender=sender, step="close", spare_gas=100_000))
        closed = self._contract.emitted(transaction, "RoundClosed")[0].args
        volume, bounty = self._terms.base.tokens(closed["volume"]), self._terms.quote.tokens(closed["bounty"])
        return CloseResult(
            round=closed["round"],
            price=_price_or_none(closed["price"]),
            volume=volume,
            bounty=bounty,
            transactions=[transaction],
        )

    def status(self, *, owner: Addressable | None = None) -> Status:
        """The round, its book, what a close would give now, and the owner's orders."""
        block = self._node.head()
        (number, deadline, bounty), (price, volume) = self._contract.read_all(
            [("currentRound", []), ("indicative", [])], block=block
        )
        positions = [] if owner is None else self._positions([address_of(owner)], block)[0]
        return Status(
            round=number,
            deadline=deadline or None,
            seconds_left=max(deadline - self._node.now(), 0) if deadline else None,
            price=_price_or_none(price),
            volume=self._terms.base.tokens(volume),
            bounty=self._terms.quote.tokens(bounty),
            levels=list(self._levels(block)),
            orders=[self._state(position) for position in positions],
        )

    def median_price(self, rounds: int = MEDIAN_ROUNDS) -> Decimal | None:
        """The median of the last rounds that traded, or None if none has. Wash trades can set it: it is no oracle."""
        if not isinstance(rounds, int) or not 1 <= rounds <= MEDIAN_ROUNDS:
            raise InputError(f"the median covers 1 to {MEDIAN_ROUNDS} rounds, not {rounds!r}")
        return _price_or_none(self._contract.read("medianPrice", rounds))

    def _fills(
        self, owner: str | None, last: tuple[int, int], poll_seconds: float | None, confirmations: int
    ) -> Iterator[Fill]:
        return follow_fills(self, owner, last, poll_seconds, confirmations)

    def _order_gas(self, orders: int) -> int:
        return 600_000

    def _encode_order(self, limit: Limit, expiry: int) -> bytes:
        return self._contract.abi.encode("submit", SIDES.index(limit.side), limit.amount, limit.price, expiry)

    def _label(self, order_id: int) -> str:
        owner, number, place = _split(order_id)
        return f"{owner[2:6].lower()}-{number}-{place + 1}"

    def _id_of_label(self, label: str, owner: str | None) -> int:
        if owner is None or not (parts := _LABEL.fullmatch(label)):
            return super()._id_of_label(label, owner)
        if parts[1].lower() != owner[2:6].lower():
            raise NotOrderOwner(f"order {label} belongs to an account that starts 0x{parts[1]}; send from that account")
        return int(owner, 16) << 64 | int(parts[2]) << 32 | int(parts[3]) - 1

    def _positions(self, owners: Sequence[str], block: int | str) -> list[list[Position]]:
        found: dict[str, list[Position]] = {owner: [] for owner in owners}
        unfinished, start = list(found), 0
        while unfinished:
            pages = self._contract.read_all([("ordersOf", [owner, start, _PAGE]) for owner in unfinished], block=block)
            for owner, page in zip(unfinished, pages, strict=True):
                live = (OrderStatus.OPEN, OrderStatus.CLAIMABLE)
                found[owner] += [position for view in page if (position := _parse(view)) and position.status in live]
            unfinished = [owner for owner, page in zip(unfinished, pages, strict=True) if len(page) == _PAGE]
            start += _PAGE
        return [found[owner] for owner in owners]

    def _position(self, order_id: int, since: int | None) -> Position:
        if position := _parse(self._contract.read("order", order_id)):
            return position
        # A later order has taken this one's storage, so only its events are left.
        owner = _split(order_id)[0]
        names = ("OrderPlaced", "OrderCancelled", "OrderClaimed")
        events = list(self._contract.events(names, since or self._first_block, self._node.head(), owner, order_id))
        if len(events) < 2:
            raise OrderNotOpen(f"this market has no order {order_id:#x}")
        placed, ended = events[0].args, events[1]
        limit = Limit(SIDES[placed["side"]], placed["amount"], placed["price"])
        if ended.name == "OrderCancelled":
            return Position(order_id, owner, limit, OrderStatus.CANCELLED)
        return Position(order_id, owner, limit, OrderStatus.CLAIMED, ended.args["filled"], ended.args["value"])

    def _levels(self, block: int) -> Iterator[Level]:
        start, tokens = 0, self._terms.base.tokens
        while page := self._contract.read("depth", start, _PAGE, block=block):
            yield from (Level(price_from_fixed(price), tokens(bids), tokens(asks)) for price, bids, asks in page)
            start = page[-1][0] + 1

    def _unclaimed(self) -> list[int]:
        block = self._node.head()
        open_round = self._contract.read("currentRound", block=block)[0]
        waiting: dict[int, None] = {}
        for event in self._contract.events(("OrderPlaced", "OrderCancelled", "OrderClaimed"), self._first_block, block):
            if event.name == "OrderPlaced":
                waiting[event.args["id"]] = None
            else:
                del waiting[event.args["id"]]
        return [order_id for order_id in waiting if _split(order_id)[1] < open_round]

    def _entries(self, owner: str, block: int) -> Iterator[Entry]:
        @cache
        def price_of(number: int) -> int:
            return int(self._contract.read("result", number)[0])

        unclaimed = [p for p in self._positions([owner], block)[0] if p.status is OrderStatus.CLAIMABLE and p.filled]
        names = (*history.SHARED_EVENTS, "OrderClaimed", "RoundClosed")
        for event in self._contract.events(names, self._first_block, block, owner):
            args = event.args
            if event.name == "RoundClosed":
                yield Entry("close", event, quote=args["bounty"], price=args["price"] or None)
            elif event.name == "OrderClaimed":
                kind, price = ("fill", price_of(_split(args["id"])[1])) if args["filled"] else ("expire", 0)
                label, side = self._label(args["id"]), SIDES[args["side"]]
                yield history.fill_entry(kind, event, label, side, args["filled"], args["value"], price)
            else:
                order = self._label(args["id"]) if "id" in args else None
                yield history.shared_entry(event, base_token=self.base.address, fee=self._fee, label=order)
        for p in unclaimed:
            price = price_of(_split(p.id)[1])
            yield history.fill_entry("unclaimed", None, self._label(p.id), p.limit.side, p.filled, p.value, price)


def _split(order_id: int) -> tuple[str, int, int]:
    """The owner, the round and the place."""
    return checksummed(f"0x{order_id >> 64 & 2**160 - 1:040x}"), order_id >> 32 & 2**32 - 1, order_id & 2**32 - 1


def _parse(view: tuple[Any, ...]) -> Position | None:
    order_id, status_number, side, amount, price, filled, value = view
    if (status := _STATUSES[status_number]) is None:
        return None
    return Position(order_id, _split(order_id)[0], Limit(SIDES[side], amount, price), status, filled, value)


def _price_or_none(price: int) -> Decimal | None:
    return price_from_fixed(price) if price else None
