"""The client of `BatchExchange.sol`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Self, TypeAlias

from clearbook.chain import contract
from clearbook.chain.addresses import Addressable, address_of
from clearbook.chain.network import Network, node_of, sender_or_default
from clearbook.chain.node import Progress
from clearbook.chain.rpc import BATCH_SIZE, chunks
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.transactions import Transaction
from clearbook.errors import InputError, OrderNotOpen, Refused, RoundStillOpen
from clearbook.files.reader import Orders, standing_rows
from clearbook.orders.amounts import Number
from clearbook.toolchain.compiler import artifact
from clearbook.venues import deployments as registry
from clearbook.venues.batch.calls import ORDER_GAS, encode_place
from clearbook.venues.batch.closing import close_batch
from clearbook.venues.batch.custody import BatchCustody
from clearbook.venues.batch.fills import follow_fills, parse_cursor
from clearbook.venues.batch.form import ChainOrder
from clearbook.venues.batch.ids import label_of, parse_id, split
from clearbook.venues.batch.ledger import Placed
from clearbook.venues.batch.order import PlacedOrder, state_of
from clearbook.venues.batch.parameters import constructor_arguments, tokens_to_list
from clearbook.venues.batch.results import BatchCloseResult, BatchPhase, BatchStatus, PlacedOrderFill, PlacedOrderState
from clearbook.venues.batch.settlement import Settlement
from clearbook.venues.funding import Bundle
from clearbook.venues.multi.drafts import Drafter, Row, require_one_limit
from clearbook.venues.pair.bulk import accounts_for, rows_failed
from clearbook.venues.pair.client import require_expiry, require_polling
from clearbook.venues.pair.order import OrderStatus
from clearbook.venues.pair.results import ClaimResult

OrderRef: TypeAlias = PlacedOrder | PlacedOrderState | int | str
"""An order, its id, or its label."""

_OPENING_GAS = 60_000
"""An order that lands after the deadline opens the next batch."""

_CANCELS_PER_CALL = 200


class BatchExchange(BatchCustody):
    """Orders across many tokens collect for a batch, and clear together at one price for each token."""

    venue = "batch"
    deployment: Transaction | None = None
    """Set on an exchange that `deploy` returned."""

    @classmethod
    def deploy(
        cls,
        net: Network,
        *,
        tokens: Sequence[Addressable],
        commission: Number | None = None,
        tolerance: Number | None = None,
        batch_seconds: int = 60,
        proof_seconds: int = 3600,
        fee: Number = 0,
        minimums: Mapping[Any, Number] | None = None,
        sender: Sender | None = None,
        name: str | None = None,
    ) -> Self:
        """Deploy an exchange, and record it in clearbook.json if it has a `name`.

        `commission` is by default 2^-15, and `tolerance` 2^-10. `fee` is ETH for each order. `minimums` go by token or
        symbol, and are by default the least that the commission allows. On a devnet the first account sends by default.
        """
        node, listed = node_of(net), tokens_to_list(net, tokens)
        arguments = constructor_arguments(
            listed,
            net.ether,
            commission=commission,
            tolerance=tolerance,
            batch_seconds=batch_seconds,
            proof_seconds=proof_seconds,
            fee=fee,
            minimums=minimums,
        )
        if name is not None:
            registry.require_free_name(node, name)
        code = artifact(cls._contract_name)
        address, sent = contract.deploy(node, code, *arguments, sender=sender_or_default(net, sender))
        exchange = cls(net, address)
        exchange.deployment, exchange._ledger.first_block = sent, sent.block
        if name is not None:
            record = {"venue": cls.venue, "address": address, "tokens": [token.address for token in listed]}
            registry.add(node, name, record, sent, exchange._contract.read("deployedAt"))
        return exchange

    @classmethod
    def at(cls, net: Network, market: Addressable | None = None) -> Self:
        """An existing exchange, by its address or its name in clearbook.json; or the only market recorded there."""
        return cls(net, registry.address_of_venue(node_of(net), market, cls.venue))

    def place(
        self,
        sell: Addressable,
        buy: Addressable,
        *,
        max_sell: Number | None = None,
        max_buy: Number | None = None,
        min_price: Number | None = None,
        slippage: Number | None = None,
        price: Number | None = None,
        sender: Sender,
        expiry: int | None = None,
        wait: bool = True,
    ) -> PlacedOrder:
        """Offer one token for another. If the free balance falls short, claim old orders and deposit the rest.

        `min_price` is the least bought for each token sold, and is rounded up to five digits. Without it, the limit is
        the share `slippage` under `price`, or under the last cleared price. With no `max_sell`, the order locks what
        `max_buy` costs at its limit. `expiry` is the last time at which it may reach the chain.
        """
        bundle, deadline = Bundle(require_signer(sender)), require_expiry(expiry)
        require_one_limit(min_price, slippage, price)
        order = Drafter(self._listing, self._ledger, slippage).order(sell, buy, max_sell, max_buy, min_price, price)
        owner, needs = sender.address, self._needs([order])
        self._in_flight.await_rivals(owner, needs, lambda total: max(self._lack(owner, total, "latest")) > 0)
        self._fund([(bundle, [order])], wait=wait)
        bundle.steps.append(self._encode_order(order, deadline))
        sent = self._node.send(bundle.as_call(self._contract, "submit", spare_gas=_OPENING_GAS), wait=wait)
        if not wait:
            self._in_flight.add(sent, needs)
        return PlacedOrder(self._listing, self._ledger, (sent, order))

    def submit(
        self,
        orders: Orders | Sequence[Row],
        *,
        sender: Sender | Mapping[str, Sender],
        slippage: Number | None = None,
        base: Addressable | None = None,
        quote: Addressable | None = None,
        progress: Progress | None = None,
    ) -> list[PlacedOrder]:
        """Send a file, a DataFrame or dicts of orders, a transaction for each. Every row and wallet is checked first.

        `sender` signs for every row, or maps each trader to their account. `slippage` is for rows with no `min_price`.
        Bids and asks need `base` and `quote`, unless tokens are named BASE and QUOTE. One that a later row cancels is
        not sent. `progress` is called with the number of rows that have just been mined.
        """
        rows = standing_rows(orders, None if isinstance(sender, Mapping) else address_of(sender))
        drafts = Drafter(self._listing, self._ledger, slippage).rows(rows, base, quote)
        accounts = accounts_for((row.trader for row in rows), sender)
        self._node.require_gas_money(accounts.values(), ORDER_GAS)
        by_owner = defaultdict(list)
        for row, order in zip(rows, drafts, strict=True):
            by_owner[accounts[row.trader].address].append(order)
        bundles = {account.address: Bundle(account) for account in accounts.values()}
        self._fund([(bundle, by_owner[owner]) for owner, bundle in bundles.items()])
        deposits = [bundle.as_call(self._contract, "deposit") for bundle in bundles.values() if bundle.steps]
        for transaction in self._node.send_all(deposits):
            transaction.wait()
        parts = chunks(list(zip(rows, drafts, strict=True)), BATCH_SIZE)
        return [order for part in parts for order in self._send_rows(part, accounts, progress)]

    def cancel(self, order: OrderRef, *, sender: Sender, wait: bool = True) -> Transaction:
        """Cancel one of the sender's orders before its batch's deadline, and free its funds but for the fee."""
        return self._cancel([order], sender, wait=wait)

    def cancel_all(self, *, sender: Sender) -> list[Transaction]:
        """Cancel the sender's orders in the batch that is collecting. Those of earlier batches are final."""
        now = self.status(owner=require_signer(sender))
        ids = [order.id for order in now.orders if order.batch == now.batch]
        return [self._cancel(some, sender) for some in chunks(ids, _CANCELS_PER_CALL)]

    def close(self, batch: int | None = None, *, sender: Sender | Sequence[Sender]) -> BatchCloseResult:
        """Prove and verify a batch, by default the oldest that is due; or finalize it, if its window has passed.

        Several senders share the chunks. The first is the prover, and is credited with the commissions and the fees.
        """
        return close_batch(self._listing, self._ledger, Settlement(self._contract, _senders(sender)), batch)

    def claim(
        self, orders: Iterable[OrderRef] | None = None, *, sender: Sender | Sequence[Sender], everyone: bool = False
    ) -> ClaimResult:
        """Settle these orders, or all of the first sender's, or with `everyone` all. Owners get the funds."""
        senders = _senders(sender)
        if isinstance(orders, str) or not isinstance(orders, Iterable | None):
            raise InputError("a claim takes a list of orders; write claim([order], sender=...)")
        if orders is None:
            chosen = self._claimable(None if everyone else senders[0].address)
        else:
            chosen = self._ledger.standings([self._find(order) for order in orders], self._node.head())
        for each in chosen:
            if each.status is OrderStatus.OPEN:
                raise RoundStillOpen(f"batch {split(each.placed.id)[0]} has not been closed; close it first")
        sent = self._settle((each for each in chosen if each.status is OrderStatus.CLAIMABLE), senders)
        return ClaimResult(sum(len(self._contract.emitted(each, "OrderSettled")) for each in sent), sent)

    def status(self, *, owner: Addressable | None = None) -> BatchStatus:
        """The batch that takes orders, those that wait for their close, and the owner's orders."""
        block = self._node.head()
        views = self._ledger.unfinished(block)
        newest = self._contract.read("newestBatch", block=block)
        current = views.pop(newest) if newest in views and views[newest].phase is BatchPhase.COLLECTING else None
        live = [] if owner is None else self._ledger.live(address_of(owner), block)
        return BatchStatus(
            batch=newest if current else newest + 1,
            deadline=current.deadline if current else None,
            seconds_left=max(current.deadline - self._node.now(), 0) if current else None,
            placed=current.orders if current else 0,
            waiting={number: view.phase for number, view in views.items()},
            orders=[state_of(self._listing, each) for each in live],
        )

    def orders(self, *, owner: Addressable) -> list[PlacedOrder]:
        """The owner's orders that are open or claimable."""
        live = self._ledger.live(address_of(owner), self._node.head())
        return [PlacedOrder(self._listing, self._ledger, each.placed) for each in live]

    def order(self, order_id: int | str) -> PlacedOrder:
        """Any order that this exchange has taken, by its id or its label."""
        return PlacedOrder(self._listing, self._ledger, self._find(order_id))

    def fills(
        self,
        *,
        owner: Addressable | None = None,
        after: str | None = None,
        follow: bool = False,
        poll_seconds: float = 1,
        confirmations: int = 0,
    ) -> Iterator[PlacedOrderFill]:
        """What has traded, in the order in which batches cleared, claimed or not. With `follow`, wait for more.

        `after` is the `cursor` of the last fill that was handled. A fill is reported once `confirmations` blocks have
        followed it.
        """
        address = None if owner is None else address_of(owner)
        require_polling(poll_seconds, confirmations)
        last = (self._ledger.first_block, -1, 0) if after is None else parse_cursor(after)
        return follow_fills(self._listing, self._ledger, address, last, poll_seconds if follow else None, confirmations)

    def _encode_order(self, order: ChainOrder, expiry: int) -> bytes:
        return encode_place(self._contract.abi, self._listing.addresses, order, expiry)

    def _send_rows(
        self, rows: Sequence[tuple[Row, ChainOrder]], accounts: Mapping[str, Sender], progress: Progress | None
    ) -> list[PlacedOrder]:
        calls = [
            self._contract.call_with(
                self._encode_order(order, 0), sender=accounts[row.trader], step="submit", gas=ORDER_GAS, row=row.number
            )
            for row, order in rows
        ]
        placed, failures = [], []
        for (row, order), sent in zip(rows, self._node.send_all(calls, progress), strict=True):
            try:
                placed.append(PlacedOrder(self._listing, self._ledger, (sent.wait(), order)))
            except Refused as error:
                failures.append((row.origin, error))
        if failures:
            raise rows_failed(failures, rows[-1][0].origin)
        return placed

    def _cancel(self, orders: Iterable[OrderRef], sender: Sender, *, wait: bool = True) -> Transaction:
        steps = [self._contract.abi.encode("cancel", order_id) for order_id in dict.fromkeys(map(self._id, orders))]
        return self._node.send(Bundle(require_signer(sender), steps).as_call(self._contract, "cancel"), wait=wait)

    def _id(self, order: OrderRef) -> int:
        if isinstance(order, PlacedOrder) and order._exchange != self.address:
            raise InputError(f"that order is in the exchange at {order._exchange}, not this one")
        return order.id if isinstance(order, PlacedOrder | PlacedOrderState) else parse_id(order)

    def _find(self, order: OrderRef) -> Placed:
        order_id = self._id(order)
        if isinstance(order, PlacedOrder):
            return order._placed
        if not (found := self._ledger.placed(self._node.head(), None, order_id)):
            raise OrderNotOpen(f"this exchange has no order {label_of(order_id)}; `clearbook status` lists your orders")
        return found[0]


def _senders(sender: Sender | Sequence[Sender]) -> list[Sender]:
    given = sender if isinstance(sender, Sequence) and not isinstance(sender, str) else [sender]
    if not given:
        raise InputError("no sender is given; pass an account, or a list of them")
    return list({each.address: each for each in map(require_signer, given)}.values())
