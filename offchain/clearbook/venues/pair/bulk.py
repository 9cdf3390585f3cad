"""Sending the rows of an order file through the batched sender."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from clearbook.chain.node import Progress
from clearbook.chain.rpc import BATCH_SIZE, chunks
from clearbook.chain.signers import Sender
from clearbook.errors import NodeError, OrderFileError
from clearbook.orders.limit import Cancellation, LimitOrder, OrderRow
from clearbook.orders.terms import Limit
from clearbook.venues.arguments import accounts_for
from clearbook.venues.pair.backend import PairBackend
from clearbook.venues.pair.order import Order


def submit_rows(
    market: PairBackend,
    rows: Sequence[OrderRow],
    limits: Mapping[int, Limit],
    sender: Sender | Mapping[str, Sender],
    progress: Progress | None,
) -> list[Order]:
    """Fund the traders, then send a transaction for each row."""
    if changes := [row for row in rows if not isinstance(row, LimitOrder | Cancellation)]:
        raise OrderFileError([f"{row.origin}: submit sends orders and cancels; remove this row" for row in changes])
    accounts = accounts_for((row.trader for row in rows if isinstance(row, LimitOrder)), sender)
    market.admit(len(limits), len(rows) - len(limits))
    sending = _RowSender(market, limits, accounts, progress)
    market.require_gas_money(accounts.values())
    needs = market.terms.needs(rows, limits, key=lambda order: accounts[order.trader].address, fee=market.fee)
    market.fund_accounts(accounts.values(), needs)
    if accounts:
        market.open_for_orders(next(iter(accounts.values())))

    batch: list[OrderRow] = []
    for row in rows:
        # A cancellation needs its order's id, which comes with that order's receipt.
        if len(batch) == market.node.calls_at_once or (
            isinstance(row, Cancellation) and row.order.number not in sending.placed
        ):
            sending.send(batch, {})
            batch = []
        batch.append(row)
    sending.send(batch, {})
    return list(sending.placed.values())


def send_first_rows(
    market: PairBackend,
    rows: Sequence[OrderRow],
    limits: Mapping[int, Limit],
    accounts: Mapping[str, Sender],
    ids: Mapping[int, int],
    progress: Progress | None,
) -> dict[int, Order]:
    """Send funded rows to a market that nobody else uses, and return the orders by their numbers.

    There the `ids` are known beforehand, so no cancellation waits for a receipt. Each row has an ample gas limit, so
    none waits for an estimate.
    """
    sending = _RowSender(market, limits, accounts, progress, market.node.gas.ample())
    for batch in chunks(rows, BATCH_SIZE):
        sending.send(batch, ids)
    if any(order.id != ids[number] for number, order in sending.placed.items()):
        raise NodeError("the devnet's clock jumped, or someone else traded on the new market; run the file again")
    return sending.placed


class _RowSender:
    def __init__(
        self,
        market: PairBackend,
        limits: Mapping[int, Limit],
        accounts: Mapping[str, Sender],
        progress: Progress | None,
        gas: int | None = None,
    ) -> None:
        self._gas = gas
        self.placed: dict[int, Order] = {}
        self._market = market
        self._limits = limits
        self._accounts = accounts
        self._progress = progress

    def send(self, batch: Sequence[OrderRow], known_ids: Mapping[int, int]) -> None:
        market, calls = self._market, []
        added = market.slots_added_by([self._limits[row.number] for row in batch if isinstance(row, LimitOrder)])
        for row in batch:
            if isinstance(row, LimitOrder):
                step, trader, data = "submit", row.trader, market.encode_order(self._limits[row.number], 0)
            else:
                number = row.order.number
                (data,) = market.encode_cancels([known_ids[number] if known_ids else self.placed[number].id])
                step, trader = "cancel", row.order.trader
            calls.append(replace(market.row_call(data, self._accounts[trader], step, row.number, added), gas=self._gas))

        sent = market.send_rows(calls, [row.origin for row in batch], self._progress)
        for row, transaction in zip(batch, sent, strict=True):
            if isinstance(row, LimitOrder):
                owner = self._accounts[row.trader].address
                self.placed[row.number] = Order(market, owner, self._limits[row.number], (transaction, 0))
