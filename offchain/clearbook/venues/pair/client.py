"""The trading verbs that the single-pair venues share."""

import re
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from functools import cached_property
from typing import Any, ClassVar, Self, TypeAlias

from clearbook.chain import contract
from clearbook.chain.addresses import Addressable, address_of
from clearbook.chain.network import Network, node_of, sender_or_default
from clearbook.chain.node import Progress
from clearbook.chain.rpc import chunks
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.tokens import Token
from clearbook.chain.transactions import Transaction
from clearbook.errors import InputError
from clearbook.files.reader import Orders, as_rows
from clearbook.orders.amounts import Number
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.limit import OrderType, Side
from clearbook.orders.terms import Limit, Terms
from clearbook.toolchain.compiler import Artifact
from clearbook.venues import deployments as registry
from clearbook.venues.funding import Bundle, add_deposits
from clearbook.venues.in_flight import InFlight
from clearbook.venues.pair.bulk import send_rows
from clearbook.venues.pair.custody import Custody
from clearbook.venues.pair.order import Order, OrderState, OrderStatus, Position
from clearbook.venues.pair.results import ClaimResult, Fill

OrderRef: TypeAlias = Order | OrderState | int | str
"""An order, its id, or its label."""

Wanted: TypeAlias = tuple[Side | str, Number, Number] | tuple[Side | str, Number, Number, OrderType | str]
"""A side, an amount and a price, and on an order book perhaps a type."""

MAX_SECONDS = 365 * 24 * 3600


class Market(Custody):
    _SPARE_GAS: ClassVar[int] = 0
    """What an order may cost beyond its estimate, if the market changes before it is mined."""

    _CANCELS_PER_CALL: ClassVar[int] = 200

    _fee = 0
    deployment: Transaction | None = None
    """Set on a market that `deploy` returned."""

    @classmethod
    def at(cls, net: Network, market: Addressable | None = None) -> Self:
        """An existing market, by its address or its name in clearbook.json; or the only one recorded there."""
        return cls(net, registry.address_of_venue(node_of(net), market, cls.venue))

    def bid(
        self, amount: Number, price: Number, *, sender: Sender, expiry: int | None = None, wait: bool = True
    ) -> Order:
        """Offer to buy. If the free balance falls short, the transaction claims old orders and deposits the rest.

        `expiry` is the last time, as `net.now()` counts it, at which the order may reach the chain.
        """
        return self.update(place=[(Side.BID, amount, price)], sender=sender, expiry=expiry, wait=wait)[0]

    def ask(
        self, amount: Number, price: Number, *, sender: Sender, expiry: int | None = None, wait: bool = True
    ) -> Order:
        """Offer to sell. Otherwise as `bid`."""
        return self.update(place=[(Side.ASK, amount, price)], sender=sender, expiry=expiry, wait=wait)[0]

    def update(
        self,
        *,
        cancel: Iterable[OrderRef] = (),
        place: Iterable[Wanted] = (),
        sender: Sender,
        expiry: int | None = None,
        round_prices: bool = False,
        wait: bool = True,
    ) -> list[Order]:
        """Cancel some orders and place others, each a (side, amount, price), in one transaction: all or nothing."""
        owner = require_signer(sender).address
        deadline = require_expiry(expiry)
        if isinstance(cancel, str) or not isinstance(cancel, Iterable):
            raise InputError("`cancel` takes a list of orders; write cancel=[order]")
        limits = [self._limit(order, round_prices) for order in place]
        cancelled = [self._id_to_cancel(order, owner) for order in cancel]
        self._admit(len(limits), len(cancelled))
        bundle = Bundle(sender, self._encode_cancels(cancelled))
        if limits:
            return self._place(bundle, limits, [self._encode_order(limit, deadline) for limit in limits], wait)
        if cancelled:
            self._node.send(bundle.as_call(self._contract, "cancel"), wait=wait)
        return []

    def submit(
        self,
        orders: Orders,
        *,
        sender: Sender | Mapping[str, Sender],
        round_prices: bool = False,
        progress: Progress | None = None,
    ) -> list[Order]:
        """Send a file, a DataFrame or dicts of orders, a transaction for each row, through the batched sender.

        `sender` signs for every row, or maps each trader to their account. Every row and every wallet is checked before
        anything is sent. `progress` is called with the number of rows that have just been mined.
        """
        rows = as_rows(orders, trader=None if isinstance(sender, Mapping) else address_of(sender))
        limits = self._terms.limits(rows, round_prices=round_prices)
        return send_rows(self, rows, limits, sender, progress)

    def cancel(self, order: OrderRef, *, sender: Sender, wait: bool = True) -> Transaction:
        """Cancel one of the sender's orders, and free its funds."""
        order_id = self._id_to_cancel(order, require_signer(sender).address)
        self._admit(0, 1)
        return self._node.send(
            Bundle(sender, self._encode_cancels([order_id])).as_call(self._contract, "cancel"), wait=wait
        )

    def cancel_all(self, *, sender: Sender) -> list[Transaction]:
        """Cancel every open order of the sender's, as the chain knows them."""
        (positions,) = self._positions([require_signer(sender).address], "pending")
        ids = [position.id for position in positions if position.status is OrderStatus.OPEN]
        self._admit(0, len(ids))
        bundles = [Bundle(sender, self._encode_cancels(some)) for some in chunks(ids, self._CANCELS_PER_CALL)]
        return [self._node.send(bundle.as_call(self._contract, "cancel")) for bundle in bundles]

    def claim(self, orders: Iterable[OrderRef] | None = None, *, sender: Sender, everyone: bool = False) -> ClaimResult:
        """Settle these orders, or all of the sender's, or with `everyone` all in the market. Owners get the funds."""
        owner = require_signer(sender).address
        if isinstance(orders, str) or not isinstance(orders, Iterable | None):
            raise InputError("a claim takes a list of orders; write claim([order], sender=...)")
        if orders is not None:
            ids = [self._id(order, owner) for order in orders]
        elif everyone:
            ids = self._unclaimed()
        else:
            ids = [p.id for p in self._positions([owner], "pending")[0] if p.can_claim]
        claims = map(self._encode_claim, chunks(ids, self._CLAIMS_PER_CALL))
        sent = self._node.send_all([self._contract.call_with(data, sender=sender, step="claim") for data in claims])
        return ClaimResult(sum(len(self._contract.emitted(each, "OrderClaimed")) for each in sent), sent)

    def orders(self, *, owner: Addressable) -> list[Order]:
        """The owner's orders that are open or claimable."""
        (positions,) = self._positions([address_of(owner)], self._node.head())
        return [Order(self, position.owner, position.limit, position.id) for position in positions]

    def order(self, order_id: int) -> Order:
        """Any order that this market has taken."""
        position = self._position(self._id(order_id, None), None)
        return Order(self, position.owner, position.limit, position.id)

    def fills(
        self,
        *,
        owner: Addressable | None = None,
        after: str | None = None,
        follow: bool = False,
        poll_seconds: float = 1,
        confirmations: int = 0,
    ) -> Iterator[Fill]:
        """What has traded, oldest first, claimed or not. With `follow`, wait for more.

        `after` is the `cursor` of the last fill that was handled. A fill is reported once `confirmations` blocks have
        followed it. On the call market a share of a price level is rounded down here, and its claim may add one lot.
        """
        address = None if owner is None else address_of(owner)
        require_polling(poll_seconds, confirmations)
        last = (self._first_block, -1) if after is None else _parse_cursor(after)
        return self._fills(address, last, poll_seconds if follow else None, confirmations)

    @classmethod
    def _deploy(
        cls,
        net: Network,
        artifact: Artifact,
        tokens: tuple[Token, Token],
        terms: Terms,
        *arguments: Any,
        sender: Sender | None,
        name: str | None,
    ) -> Self:
        node, (base, quote) = node_of(net), tokens
        if base.address == quote.address:
            raise InputError(f"the base and the quote are both {base.symbol}; a market needs two tokens")
        if name is not None:
            registry.require_free_name(node, name)
        given = (
            base.address,
            quote.address,
            base.decimals,
            quote.decimals,
            terms.lot,
            terms.min_order,
            terms.grid.lowest,
        )
        address, transaction = contract.deploy(node, artifact, given, *arguments, sender=sender_or_default(net, sender))
        market = cls(net, address)
        market.deployment = transaction
        market._first_block = transaction.block
        if name is not None:
            record = {"venue": cls.venue, "address": address, "base": base.address, "quote": quote.address}
            registry.add(node, name, record, transaction, market._contract.read("deployedAt"))
        return market

    def _limit(self, order: Wanted, round_price: bool) -> Limit:
        if isinstance(order, str) or not isinstance(order, Sized) or len(order) not in (3, 4):
            raise InputError('`place` takes a list of (side, amount, price), such as [("bid", "2", "2010")]')
        kind = OrderType.parse(order[3]) if len(order) == 4 else OrderType.LIMIT
        return self._terms.limit(Side.parse(order[0]), order[1], order[2], kind, round_price=round_price)

    def _place(self, bundle: Bundle, limits: Sequence[Limit], steps: list[bytes], wait: bool) -> list[Order]:
        """Fund these orders, and send the `steps` that place them after the bundle's own."""
        owner, locked = require_signer(bundle.sender).address, [self._funds_for(limit) for limit in limits]
        needs = sum(base for base, _ in locked), sum(quote + self._fee for _, quote in locked)
        self._in_flight.await_rivals(owner, needs, lambda total: any(self._lack([(bundle, total)], "latest")[0]))
        self._add_missing([(bundle, needs)], wait=wait)
        self._open_for_orders(bundle.sender)
        bundle.steps += steps
        transaction = self._node.send(bundle.as_call(self._contract, "submit", spare_gas=self._SPARE_GAS), wait=wait)
        if not wait:
            self._in_flight.add(transaction, needs)
        return [self._sent_order(owner, limit, transaction, index) for index, limit in enumerate(limits)]

    def _funds_for(self, limit: Limit) -> tuple[int, int]:
        return self._terms.collateral(limit)

    def _sent_order(self, owner: str, limit: Limit, transaction: Transaction, index: int) -> Order:
        return Order(self, owner, limit, (transaction, index))

    def _id_to_cancel(self, order: OrderRef, owner: str) -> int:
        return self._id(order, owner)

    def _encode_cancels(self, ids: Sequence[int]) -> list[bytes]:
        return [self._contract.abi.encode("cancel", order_id) for order_id in ids]

    @cached_property
    def _in_flight(self) -> InFlight:
        return InFlight(self._node)

    def _add_missing(self, wanted: Sequence[tuple[Bundle, tuple[int, int]]], *, wait: bool = True) -> None:
        """Make each bundle leave this much base and quote free: by claiming old orders, and then by depositing."""
        short = [(bundle, needs) for (bundle, needs), lack in zip(wanted, self._lack(wanted), strict=True) if any(lack)]
        for (bundle, _), claim in zip(short, self._claims_first([bundle.sender for bundle, _ in short]), strict=True):
            bundle.steps[:0] = claim.steps
        missing = [(bundle, lack) for (bundle, _), lack in zip(short, self._lack(short), strict=True)]
        add_deposits(self._contract, (self.base, self.quote), missing, on_arrival=True, wait=wait)

    def _lack(self, wanted: Sequence[tuple[Bundle, Sequence[int]]], block: str = "pending") -> list[list[int]]:
        """How far short each bundle leaves its sender. It is tried on the node, which knows each claim to the atom."""
        abi, tokens = self._contract.abi, (self.base, self.quote)
        owners = [bundle.sender.address for bundle, _ in wanted]
        trials = [
            (
                "multicall",
                [bundle.steps + bundle.implied + [abi.encode("freeBalance", owner, token.address) for token in tokens]],
            )
            for (bundle, _), owner in zip(wanted, owners, strict=True)
        ]
        results = self._contract.read_all(trials, block=block, callers=owners)
        return [
            [max(need - int.from_bytes(free), 0) for need, free in zip(needs, returned[-2:], strict=True)]
            for (_, needs), returned in zip(wanted, results, strict=True)
        ]

    def _id(self, order: OrderRef, owner: str | None) -> int:
        if isinstance(order, Order) and order._market.address != self.address:
            raise InputError(f"that order is in the market at {order._market.address}, not this one")
        if isinstance(order, Order | OrderState):
            return order.id
        try:
            number = int(order, 0) if isinstance(order, str) else order
        except ValueError:
            return self._id_of_label(str(order).strip(), owner)
        if isinstance(number, bool) or not isinstance(number, int) or not 0 <= number < 2**256:
            raise _not_an_id(order)
        return number

    def _state(self, position: Position) -> OrderState:
        base, (side, amount, price, _) = self._terms.base, position.limit
        return OrderState(
            id=position.id,
            label=self._label(position.id),
            owner=position.owner,
            side=side,
            amount=base.tokens(amount),
            price=price_from_fixed(price),
            status=position.status,
            filled=base.tokens(position.filled),
            value=self._terms.quote.tokens(position.value),
        )

    def _label(self, order_id: int) -> str:
        return str(order_id)

    def _id_of_label(self, label: str, owner: str | None) -> int:
        raise _not_an_id(label)

    def _admit(self, orders: int, cancels: int) -> None:
        """Refuse, before anything is sent, so many orders and cancellations if the market would not take them."""

    def _open_for_orders(self, sender: Sender) -> None:
        """Send whatever the market needs before it takes an order."""

    @abstractmethod
    def _order_gas(self, orders: int) -> int:
        """A limit that covers any one of so many more orders or cancellations, so that a file needs no estimates."""

    @abstractmethod
    def _unclaimed(self) -> list[int]:
        """The ids of everyone's orders that have something to claim."""

    @abstractmethod
    def _fills(
        self, owner: str | None, last: tuple[int, int], poll_seconds: float | None, confirmations: int
    ) -> Iterator[Fill]:
        """The fills after the cursor `last`. With `poll_seconds`, without end."""

    @abstractmethod
    def _encode_order(self, limit: Limit, expiry: int) -> bytes: ...

    @abstractmethod
    def _position(self, order_id: int, since: int | None) -> Position:
        """Any order, now. It was placed no earlier than block `since`."""


def require_expiry(expiry: int | None) -> int:
    """As the contracts take it."""
    if expiry is not None and not (isinstance(expiry, int) and 0 < expiry < 2**64):
        raise InputError(f"expiry {expiry!r} is not a time; give whole seconds, such as net.now() + 60")
    return expiry or 0


def require_seconds(seconds: int, what: str) -> int:
    if not isinstance(seconds, int) or not 1 <= seconds <= MAX_SECONDS:
        raise InputError(f"{what} cannot last {seconds!r} seconds; give 1 to {MAX_SECONDS:,}")
    return seconds


def require_polling(poll_seconds: float, confirmations: int) -> None:
    if not isinstance(confirmations, int) or confirmations < 0 or not poll_seconds >= 0:
        raise InputError("confirmations must be a whole number, and neither it nor poll_seconds may be negative")


def _parse_cursor(cursor: str) -> tuple[int, int]:
    if not (parts := re.fullmatch(r"(\d{1,18}):(\d{1,9})", str(cursor).strip())):
        raise InputError(f"{cursor!r} is not a cursor; pass the `cursor` of an earlier fill")
    return int(parts[1]), int(parts[2])


def _not_an_id(order: object) -> InputError:
    return InputError(f"{order!r} is not an order's id; `clearbook status` lists your orders")
