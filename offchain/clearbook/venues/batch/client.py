"""The client of `BatchExchange.sol`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any, Self, TypeAlias

from clearbook.chain import contract
from clearbook.chain.addresses import Addressable, address_of
from clearbook.chain.logs.stream import Polling
from clearbook.chain.network import Network, node_of
from clearbook.chain.node import Progress
from clearbook.chain.rpc import BATCH_SIZE, chunks
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.tokens import wallet_balances
from clearbook.chain.transactions import Transaction
from clearbook.errors import InputError, OrderNotOpen, RoundStillOpen
from clearbook.files.reader import Orders
from clearbook.files.source import ColumnChoice, with_options
from clearbook.orders.amounts import Number, from_atoms
from clearbook.orders.instance import BatchInstance
from clearbook.prover.solutions.document import SolutionSource
from clearbook.prover.solutions.verification import Verification
from clearbook.toolchain.compiler import artifact
from clearbook.venues.arguments import require_expiry, require_order_list
from clearbook.venues.batch.backend import BatchBackend
from clearbook.venues.batch.closing import close_batch, close_by_solution, preview_close
from clearbook.venues.batch.desk import BatchDesk
from clearbook.venues.batch.events import fills, history_rows
from clearbook.venues.batch.ids import label_of, parse_id, split
from clearbook.venues.batch.ledger import Placed
from clearbook.venues.batch.order import PlacedOrder, placement_of, state_of
from clearbook.venues.batch.parameters import constructor_arguments
from clearbook.venues.batch.problem import Problem
from clearbook.venues.batch.results import BatchCloseResult, BatchHistoryRow, BatchPhase, BatchStatus, PlacedOrderState
from clearbook.venues.batch.settlement import Settlement
from clearbook.venues.fills import parse_cursor
from clearbook.venues.funding import Bundle
from clearbook.venues.handle import require_same_market
from clearbook.venues.multi.builder import Row, require_one_limit
from clearbook.venues.multi.client import MultiTokenClient
from clearbook.venues.multi.listing import tokens_to_list
from clearbook.venues.multi.order import ChainOrder
from clearbook.venues.multi.results import PlacedOrderFill
from clearbook.venues.results import Balance, ClaimResult, OrderStatus
from clearbook.venues.vault import VaultClient

OrderRef: TypeAlias = PlacedOrder | PlacedOrderState | int | str
"""An order, its id, or its label."""

_TERMS = ("sell", "buy", "max_sell", "max_buy", "min_price", "slippage", "price")


class BatchExchange(MultiTokenClient[BatchBackend], VaultClient[BatchBackend]):
    """Orders across many tokens collect for a batch, and clear together at one price for each token."""

    venue = "batch"
    _backend_type = BatchBackend

    def __init__(self, net: Network, address: str) -> None:
        super().__init__(net, address)
        self.batch_seconds: int = self._backend.batch_seconds
        self.proof_seconds: int = self._backend.proof_seconds
        self.fee = from_atoms(self._backend.listing.fee, 18)
        self.version: int = self._backend.contract.version()
        """Of the contract. Version 1 gives fair prices only if an honest prover is first, and lacks `signed`."""

    @cached_property
    def signed(self) -> BatchDesk:
        """Orders, cancels, deposits and withdrawals that an owner signs, and anyone sends."""
        return BatchDesk(self._backend, self._find)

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
        listed = tokens_to_list(net, tokens)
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

        def send(deployer: Sender) -> tuple[str, Transaction]:
            return contract.deploy(node_of(net), artifact(BatchBackend.contract_name), *arguments, sender=deployer)

        return cls._deploy_and_record(net, send, {"tokens": [token.address for token in listed]}, sender, name)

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
        backend, order = self._backend, self._builder(slippage).order(sell, buy, max_sell, max_buy, min_price, price)
        sent = backend.send_orders(bundle, [backend.encode_order(order, deadline)], backend.needs([order]), wait=wait)
        return PlacedOrder(backend, (sent, order))

    def update(
        self,
        *,
        cancel: Iterable[OrderRef] = (),
        place: Iterable[Mapping[str, Any]] = (),
        sender: Sender,
        expiry: int | None = None,
        wait: bool = True,
    ) -> list[PlacedOrder]:
        """Cancel some orders and place others in one transaction: all or nothing. The freed funds pay for the new ones.

        Each new order is a dict of `place`'s arguments, from `sell` to `price`.
        """
        backend, signer, deadline = self._backend, require_signer(sender), require_expiry(expiry)
        if isinstance(cancel, str) or not isinstance(cancel, Iterable):
            raise InputError("`cancel` takes a list of orders; write cancel=[order]")
        ids, orders = list(dict.fromkeys(map(self._id, cancel))), [self._order_from(each) for each in place]
        if not orders:
            if ids:
                backend.cancel(ids, signer, wait=wait)
            return []
        sent = backend.update(ids, orders, signer, deadline, wait=wait)
        return [PlacedOrder(backend, (sent, order), index) for index, order in enumerate(orders)]

    def submit(
        self,
        orders: Orders | Sequence[Row],
        *,
        sender: Sender | Mapping[str, Sender],
        slippage: Number | None = None,
        base: Addressable | None = None,
        quote: Addressable | None = None,
        progress: Progress | None = None,
        columns: ColumnChoice | None = None,
        encoding: str | None = None,
        symbol: str | None = None,
    ) -> list[PlacedOrder]:
        """Send a file, a DataFrame or dicts of orders, a transaction for each. Every row and wallet is checked first.

        `sender` signs for every row, or maps each trader to their account. `slippage` is for rows with no `min_price`.
        Bids and asks need `base` and `quote`, unless tokens are named BASE and QUOTE. One that a later row cancels is
        not sent. `progress` is called with the number of rows that have just been mined.
        `columns`, `encoding` and `symbol` are as for `read_orders`.
        """
        backend, rows = (
            self._backend,
            self._read_rows(with_options(orders, columns, encoding, symbol), sender, slippage, base, quote),
        )
        accounts, by_owner = {account.address: account for _, account, _ in rows}, defaultdict(list)
        for _, account, order in rows:
            by_owner[account.address].append(order)
        backend.require_gas_money(accounts.values())
        backend.fund_accounts(accounts.values(), {owner: backend.needs(own) for owner, own in by_owner.items()})
        placed = []
        for part in chunks(rows, BATCH_SIZE):
            calls = [
                backend.row_call(backend.encode_order(order, 0), account, "submit", row.number)
                for row, account, order in part
            ]
            sent = backend.send_rows(calls, [row.origin for row, _, _ in part], progress)
            placed += [PlacedOrder(backend, (each, order)) for each, (_, _, order) in zip(sent, part, strict=True)]
        return placed

    def cancel(self, order: OrderRef, *, sender: Sender, wait: bool = True) -> Transaction:
        """Cancel one of the sender's orders before its batch's deadline, and free its funds but for the fee."""
        return self._backend.cancel([self._id(order)], sender, wait=wait)

    def cancel_all(self, *, sender: Sender) -> list[Transaction]:
        """Cancel the sender's orders in the batch that is collecting. Those of earlier batches are final."""
        now = self.status(owner=require_signer(sender))
        ids = [order.id for order in now.orders if order.batch == now.batch]
        return [self._backend.cancel(some, sender) for some in chunks(ids, self._backend.cancels_per_call)]

    def instance(self, batch: int | None = None) -> BatchInstance:
        """A batch as a problem to solve, open or not: by default the oldest that needs a solution, or the newest."""
        return Problem(self._backend.listing, self._backend.ledger, batch).instance

    def preview(self, batch: int | None = None) -> BatchCloseResult:
        """Indicative prices: those at which our prover would clear the orders so far. Nothing is sent.

        For a batch that is final, it is what happened. The default batch is that of `instance`.
        """
        return preview_close(self._backend.listing, self._backend.ledger, batch)

    def check(self, solution: SolutionSource, batch: int | None = None) -> Verification:
        """The contract's verdict on a `Solution`, its document or its file, for the orders so far. Nothing is sent.

        The default batch is that of `instance`.
        """
        return Problem(self._backend.listing, self._backend.ledger, batch).judge(solution)[0]

    def close(
        self, batch: int | None = None, *, sender: Sender | Sequence[Sender], solution: SolutionSource | None = None
    ) -> BatchCloseResult:
        """Prove and verify a batch, by default the oldest that is due; or finalize it, if its window has passed.

        Several senders share the chunks. The first is the prover, and is credited with the commissions and the fees.
        A `solution` of your own is sent in place of our prover's. If `check` finds fault, it raises `SolutionRefused`.
        """
        backend, senders = self._backend, _senders(sender)
        if solution is not None:
            return close_by_solution(backend.listing, backend.ledger, senders, batch, solution)
        return close_batch(backend.listing, backend.ledger, Settlement(backend.contract, senders), batch)

    def claim(
        self, orders: Iterable[OrderRef] | None = None, *, sender: Sender | Sequence[Sender], everyone: bool = False
    ) -> ClaimResult:
        """Settle these orders, or all of the first sender's, or with `everyone` all. Owners get the funds."""
        backend = self._backend
        senders = _senders(sender)
        require_order_list(orders)
        if orders is None:
            chosen = backend.claimable(None if everyone else senders[0].address)
        else:
            chosen = backend.ledger.snapshots([self._find(order) for order in orders], backend.sync())
        for each in chosen:
            if each.status is OrderStatus.OPEN:
                raise RoundStillOpen(f"batch {split(each.placed.id)[0]} has not been closed; close it first")
        sent = backend.settle((each for each in chosen if each.status is OrderStatus.CLAIMABLE), senders)
        return ClaimResult(len(backend.emitted(sent, "OrderSettled")), sent)

    def status(self, *, owner: Addressable | None = None) -> BatchStatus:
        """The batch that takes orders, those that wait for their close, and the owner's orders."""
        backend = self._backend
        view = backend.sync()
        states = backend.ledger.unfinished(view)
        newest = backend.contract.read("newestBatch", block=view.block)
        current = states.pop(newest) if newest in states and states[newest].phase is BatchPhase.COLLECTING else None
        live = [] if owner is None else backend.ledger.live(address_of(owner), view)
        return BatchStatus(
            batch=newest if current else newest + 1,
            deadline=current.deadline if current else None,
            seconds_left=max(current.deadline - backend.node.now(), 0) if current else None,
            placed=current.orders if current else 0,
            waiting={number: state.phase for number, state in states.items()},
            orders=[state_of(backend.listing, each) for each in live],
        )

    def orders(self, *, owner: Addressable) -> list[PlacedOrder]:
        """The owner's orders that are open or claimable."""
        live = self._backend.ledger.live(address_of(owner), self._backend.sync())
        return [PlacedOrder(self._backend, each.placed) for each in live]

    def order(self, order_id: int | str) -> PlacedOrder:
        """Any order that this exchange has taken, by its id or its label."""
        return PlacedOrder(self._backend, self._find(order_id))

    def balance(self, owner: Addressable) -> dict[str, Balance]:
        """For each token, and for ETH, which pays the fees."""
        backend = self._backend
        address, view, listing = address_of(owner), backend.sync(), backend.listing
        live, block = backend.ledger.live(address, view), view.block
        waiting = (each.placed.order for each in live if each.status is OrderStatus.OPEN)
        columns = (
            listing.by_name(enumerate(wallet_balances(token, [address], block)[0] for token in listing.held)),
            listing.by_name(enumerate(backend.free_balances(address, block))),
            listing.by_name((order.sell, order.max_sell) for order in waiting),
            listing.by_name(part for each in live for part in each.payout),
        )
        return {name: Balance(*(column.get(name, Decimal(0)) for column in columns)) for name in listing.names}

    def history(self, owner: Addressable) -> list[BatchHistoryRow]:
        """Oldest first. The `changes` sum to the owner's free, locked and claimable funds."""
        return history_rows(self._backend, address_of(owner))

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
        polling = Polling(follow, poll_seconds, confirmations)
        last = (0, -1, 0) if after is None else parse_cursor(after, 18, 9, 10)
        return fills(self._backend, address, last, polling)

    def _order_from(self, terms: Mapping[str, Any]) -> ChainOrder:
        if not isinstance(terms, Mapping) or not {"sell", "buy"} <= terms.keys() <= set(_TERMS):
            raise InputError(f"`place` takes a list of dicts with sell, buy and some of {', '.join(_TERMS[2:])}")
        max_sell, max_buy, min_price, slippage, price = map(terms.get, _TERMS[2:])
        require_one_limit(min_price, slippage, price)
        return self._builder(slippage).order(terms["sell"], terms["buy"], max_sell, max_buy, min_price, price)

    def _id(self, order: OrderRef) -> int:
        if isinstance(order, PlacedOrder):
            require_same_market(order, self.address, "in the exchange")
        return order.id if isinstance(order, PlacedOrder | PlacedOrderState) else parse_id(order)

    def _find(self, order: OrderRef) -> Placed:
        order_id = self._id(order)
        if isinstance(order, PlacedOrder):
            return placement_of(order)
        if not (found := self._backend.ledger.placed(self._backend.sync(), order_id)):
            raise OrderNotOpen(f"this exchange has no order {label_of(order_id)}; `clearbook status` lists your orders")
        return found


def _senders(sender: Sender | Sequence[Sender]) -> list[Sender]:
    given = sender if isinstance(sender, Sequence) and not isinstance(sender, str) else [sender]
    if not given:
        raise InputError("no sender is given; pass an account, or a list of them")
    return list({each.address: each for each in map(require_signer, given)}.values())
