"""The client that the single-pair venues share."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from functools import partial
from typing import Any, Self, TypeAlias, TypeVar

from clearbook.chain import contract
from clearbook.chain.addresses import Addressable, address_of
from clearbook.chain.logs.stream import Polling
from clearbook.chain.network import Network, node_of
from clearbook.chain.node import Progress
from clearbook.chain.rpc import chunks
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.tokens import Token, unit_of, wallet_balances
from clearbook.chain.transactions import Transaction
from clearbook.errors import InputError
from clearbook.files.reader import Orders, as_rows
from clearbook.files.source import ColumnChoice, with_options
from clearbook.orders.amounts import Number
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.limit import OrderType, Side
from clearbook.orders.terms import Limit, Terms
from clearbook.toolchain.compiler import Artifact, artifact
from clearbook.venues.arguments import require_expiry, require_order_list
from clearbook.venues.funding import Bundle
from clearbook.venues.handle import require_same_market
from clearbook.venues.history import with_approvals
from clearbook.venues.pair.backend import PairBackend, tick_sibling
from clearbook.venues.pair.bulk import submit_rows
from clearbook.venues.pair.history import Entry, HistoryRow, history_rows
from clearbook.venues.pair.order import Order
from clearbook.venues.pair.results import Balances, Fill, OrderState
from clearbook.venues.results import Balance, ClaimResult, OrderStatus
from clearbook.venues.vault import VaultClient

OrderRef: TypeAlias = Order | OrderState | int | str
"""An order, its id, or its label."""

Wanted: TypeAlias = tuple[Side | str, Number, Number] | tuple[Side | str, Number, Number, OrderType | str]
"""A side, an amount and a price, and on an order book perhaps a type."""


P = TypeVar("P", bound=PairBackend, covariant=True)


class Market(VaultClient[P]):
    _fill_type = Fill

    def __init__(self, net: Network, address: str) -> None:
        super().__init__(net, address)
        terms = self._backend.terms
        self.base, self.quote = self._backend.base, self._backend.quote
        self.lot = terms.base.tokens(terms.lot)
        self.min_order = terms.quote.tokens(terms.min_order)
        self.min_price = price_from_fixed(terms.grid.lowest)
        self.max_price = price_from_fixed(terms.grid.highest)
        self.tick = terms.grid.tick_size
        """The gap between prices, or None if they have five significant digits."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.base.symbol}/{self.quote.symbol} {self.address}>"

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
        backend = self._backend
        owner = require_signer(sender).address
        deadline = require_expiry(expiry)
        if isinstance(cancel, str) or not isinstance(cancel, Iterable):
            raise InputError("`cancel` takes a list of orders; write cancel=[order]")
        limits = [self._parse_order(order, round_prices) for order in place]
        cancelled = [self._id_to_cancel(order, owner) for order in cancel]
        backend.admit(len(limits), len(cancelled))
        if limits:
            bundle, steps = backend.encode_update(sender, cancelled, limits, deadline)
            return self._place(bundle, limits, steps, wait)
        if cancelled:
            backend.send_cancels(cancelled, sender, wait=wait)
        return []

    def submit(
        self,
        orders: Orders,
        *,
        sender: Sender | Mapping[str, Sender],
        round_prices: bool = False,
        progress: Progress | None = None,
        columns: ColumnChoice | None = None,
        encoding: str | None = None,
        symbol: str | None = None,
    ) -> list[Order]:
        """Send a file, a DataFrame or dicts of orders, a transaction for each row, through the batched sender.

        `sender` signs for every row, or maps each trader to their account. Every row and every wallet is checked before
        anything is sent. `progress` is called with the number of rows that have just been mined.
        `columns`, `encoding` and `symbol` are as for `read_orders`.
        """
        rows = as_rows(
            with_options(orders, columns, encoding, symbol),
            trader=None if isinstance(sender, Mapping) else address_of(sender),
        )
        limits = self._backend.terms.limits(rows, round_prices=round_prices)
        return submit_rows(self._backend, rows, limits, sender, progress)

    def cancel(self, order: OrderRef, *, sender: Sender, wait: bool = True) -> Transaction:
        """Cancel one of the sender's orders, and free its funds."""
        order_id = self._id_to_cancel(order, require_signer(sender).address)
        self._backend.admit(0, 1)
        return self._backend.send_cancels([order_id], sender, wait=wait)

    def cancel_all(self, *, sender: Sender) -> list[Transaction]:
        """Cancel every open order of the sender's, as the chain knows them."""
        backend = self._backend
        (orders,) = backend.live_orders([require_signer(sender).address], "pending")
        ids = [order.id for order in orders if order.status is OrderStatus.OPEN]
        backend.admit(0, len(ids))
        return [backend.send_cancels(some, sender) for some in chunks(ids, backend.cancels_per_call)]

    def claim(self, orders: Iterable[OrderRef] | None = None, *, sender: Sender, everyone: bool = False) -> ClaimResult:
        """Settle these orders, or all of the sender's, or with `everyone` all in the market. Owners get the funds."""
        backend = self._backend
        owner = require_signer(sender).address
        require_order_list(orders)
        if orders is not None:
            ids = [self._id(order, owner) for order in orders]
        elif everyone:
            ids = backend.unclaimed()
        else:
            ids = [p.id for p in backend.live_orders([owner], "pending")[0] if p.can_claim]
        return backend.send_claims(ids, sender, backend.node.send_all)

    def orders(self, *, owner: Addressable) -> list[Order]:
        """The owner's orders that are open or claimable."""
        (orders,) = self._backend.live_orders([address_of(owner)], self._backend.head())
        return [Order(self._backend, order.owner, order.limit, order.id) for order in orders]

    def order(self, order_id: int) -> Order:
        """Any order that this market has taken."""
        order = self._backend.snapshot(self._id(order_id, None))
        return Order(self._backend, order.owner, order.limit, order.id)

    def balance(self, owner: Addressable) -> Balances:
        backend = self._backend
        address, block = address_of(owner), backend.head()
        locked, claimable = [0, 0], [0, backend.refund_due(address, block)]
        for order in backend.live_orders([address], block)[0]:
            for totals, amounts in zip((locked, claimable), backend.holdings(order), strict=True):
                totals[0] += amounts[0]
                totals[1] += amounts[1]
        free = backend.free_balances(address, block)

        def of(index: int, token: Token) -> Balance:
            amounts = wallet_balances(token, [address], block)[0], free[index], locked[index], claimable[index]
            return Balance(*map(unit_of(token).tokens, amounts))

        return Balances(of(0, self.base), of(1, self.quote))

    def history(self, owner: Addressable) -> list[HistoryRow]:
        """Oldest first. The `base` and `quote` columns sum to the owner's free, locked and claimable funds."""
        backend, address = self._backend, address_of(owner)
        view = backend.sync()
        entries, tokens = list(backend.history(address, view)), [token.address for token in backend.held]
        entries = with_approvals(backend.contract, view, address, tokens, entries, partial(Entry, "approve"))
        return list(history_rows(backend.node, view, backend.terms, address, entries, backend.label))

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
        followed it. On the call market a share of a price level is rounded down at the close. If its claim adds an odd
        lot, that is a further fill.
        """
        address = None if owner is None else address_of(owner)
        polling = Polling(follow, poll_seconds, confirmations)
        last = (0, -1) if after is None else self._backend.read_cursor(after)
        return self._backend.fills(address, last, polling)

    def _parse_order(self, order: Wanted, round_price: bool) -> Limit:
        if isinstance(order, str) or not isinstance(order, Sized) or len(order) not in (3, 4):
            raise InputError('`place` takes a list of (side, amount, price), such as [("bid", "2", "2010")]')
        kind = OrderType.parse(order[3]) if len(order) == 4 else OrderType.LIMIT
        return self._backend.terms.limit(Side.parse(order[0]), order[1], order[2], kind, round_price=round_price)

    @classmethod
    def _deploy(
        cls,
        net: Network,
        market: str | Artifact,
        tokens: tuple[Token, Token],
        terms: Terms,
        *arguments: Any,
        sender: Sender | None,
        name: str | None,
    ) -> Self:
        base, quote = tokens
        if base.address == quote.address:
            raise InputError(f"the base and the quote are both {base.symbol}; a market needs two tokens")
        given = (
            base.address,
            quote.address,
            base.decimals,
            quote.decimals,
            terms.lot,
            terms.min_order,
            terms.grid.lowest,
        )
        if terms.grid.tick_size and isinstance(market, str):
            market, arguments = tick_sibling(market), (terms.grid.step, *arguments)

        def send(deployer: Sender) -> tuple[str, Transaction]:
            built = artifact(market) if isinstance(market, str) else market
            return contract.deploy(node_of(net), built, given, *arguments, sender=deployer)

        return cls._deploy_and_record(net, send, {"base": base.address, "quote": quote.address}, sender, name)

    def _place(self, bundle: Bundle, limits: Sequence[Limit], steps: list[bytes], wait: bool) -> list[Order]:
        backend, owner = self._backend, require_signer(bundle.sender).address
        locked = [backend.collateral(limit) for limit in limits]
        needs = sum(base for base, _ in locked), sum(quote + backend.fee for _, quote in locked)
        backend.back(bundle.sender, limits)
        # The next approval counts the unfunded orders that are mined, so this one must be among them.
        sent = backend.send_orders(bundle, steps, needs, wait=wait or any(map(backend.is_unfunded, limits)))
        return [Order(backend, owner, limit, (sent, index)) for index, limit in enumerate(limits)]

    def _id_to_cancel(self, order: OrderRef, owner: str) -> int:
        order_id = self._id(order, owner)
        if isinstance(order, int | str):
            self._backend.check_cancel(order_id, owner)
        return order_id

    def _id(self, order: OrderRef, owner: str | None) -> int:
        if isinstance(order, Order):
            require_same_market(order, self.address, "in the market")
        if isinstance(order, Order | OrderState):
            return order.id
        try:
            number = int(order, 0) if isinstance(order, str) else order
        except ValueError:
            order = str(order).strip()
            if (labelled := self._backend.id_of_label(order, owner)) is not None:
                return labelled
        else:
            if isinstance(number, int) and not isinstance(number, bool) and 0 <= number < 2**256:
                return number
        raise InputError(f"{order!r} is not an order's id; `clearbook status` lists your orders")
