"""Sending the rows of an order file through the batched sender."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from clearbook.chain.node import Progress
from clearbook.chain.signers import Sender
from clearbook.errors import ClearbookError, InputError, OrderFileError
from clearbook.orders.limit import Amendment, LimitOrder, OrderRow, OrderType, Reduction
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
    _check_rows(market, rows, limits)
    accounts = accounts_for((row.trader for row in rows if isinstance(row, LimitOrder)), sender)
    market.admit(len(limits), len(rows) - len(limits))
    sending = _RowSender(market, limits, accounts, progress)
    market.require_gas_money(accounts.values())
    _fund(market, rows, limits, accounts)
    if accounts:
        market.open_for_orders(next(iter(accounts.values())))

    batch: list[OrderRow] = []
    for row in rows:
        # A cancel or a reduce needs its order's id, which comes with that order's receipt.
        if len(batch) == market.node.calls_at_once or (
            not isinstance(row, LimitOrder) and row.order.number not in sending.placed
        ):
            sending.send(batch)
            batch = []
        batch.append(row)
    sending.send(batch)
    return list(sending.placed.values())


def _fund(
    market: PairBackend, rows: Sequence[OrderRow], limits: Mapping[int, Limit], accounts: Mapping[str, Sender]
) -> None:
    needs = market.terms.needs(rows, limits, key=lambda order: accounts[order.trader].address, fee=market.fee)
    unfunded: dict[str, list[Limit]] = defaultdict(list)
    for row in rows:
        if isinstance(row, LimitOrder) and market.is_unfunded(limits[row.number]):
            unfunded[accounts[row.trader].address].append(limits[row.number])
    senders = {account.address: account for account in accounts.values()}
    for owner, asks in unfunded.items():
        market.back(senders[owner], asks)
        needs[owner] = sum(market.collateral(limit)[0] for limit in asks), needs[owner][1]
    market.fund_accounts(accounts.values(), needs)


def _check_rows(market: PairBackend, rows: Sequence[OrderRow], limits: Mapping[int, Limit]) -> None:
    """An old contract may lack what a row needs.

    What an amend does depends on how much has filled, which only a replay knows beforehand.
    """
    problems = []
    for row in rows:
        try:
            if isinstance(row, Amendment):
                raise InputError("only `run` plays an amend; on a live market, cancel the order and place another")
            if isinstance(row, Reduction):
                market.encode_reduce(0, market.terms.whole_lots(row.amount))
            if isinstance(row, LimitOrder) and row.type is not OrderType.LIMIT:
                market.encode_order(limits[row.number], 0)
        except ClearbookError as error:
            problems.append(f"{row.origin}: {error}")
    if problems:
        raise OrderFileError(problems)


class _RowSender:
    def __init__(
        self,
        market: PairBackend,
        limits: Mapping[int, Limit],
        accounts: Mapping[str, Sender],
        progress: Progress | None,
    ) -> None:
        self.placed: dict[int, Order] = {}
        self._market = market
        self._limits = limits
        self._accounts = accounts
        self._progress = progress

    def send(self, batch: Sequence[OrderRow]) -> None:
        market, calls = self._market, []
        added = market.slots_added_by([self._limits[row.number] for row in batch if isinstance(row, LimitOrder)])
        for row in batch:
            if isinstance(row, LimitOrder):
                step, trader, data = "submit", row.trader, market.encode_order(self._limits[row.number], 0)
            elif isinstance(row, Reduction) and (order_id := self.placed[row.order.number].id):
                data = market.encode_reduce(order_id, market.terms.whole_lots(row.amount))
                step, trader = "reduce", row.order.trader
            else:
                (data,) = market.encode_cancels([self.placed[row.order.number].id])
                step, trader = "cancel", row.order.trader
            calls.append(market.row_call(data, self._accounts[trader], step, row.number, added))

        sent = market.send_rows(calls, [row.origin for row in batch], self._progress)
        for row, transaction in zip(batch, sent, strict=True):
            if isinstance(row, LimitOrder):
                owner = self._accounts[row.trader].address
                self.placed[row.number] = Order(market, owner, self._limits[row.number], (transaction, 0))
