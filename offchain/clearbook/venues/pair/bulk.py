"""Sending the rows of an order file through the batched sender."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from clearbook.chain.node import Progress
from clearbook.chain.rpc import BATCH_SIZE, chunks
from clearbook.chain.signers import Sender, require_signer
from clearbook.errors import InputError, NodeError, Refused
from clearbook.orders.limit import Cancellation, LimitOrder, OrderRow
from clearbook.orders.terms import Limit
from clearbook.venues.funding import Bundle
from clearbook.venues.pair.order import Order

if TYPE_CHECKING:
    from clearbook.venues.pair.client import Market


def send_rows(
    market: "Market",
    rows: Sequence[OrderRow],
    limits: Mapping[int, Limit],
    sender: Sender | Mapping[str, Sender],
    progress: Progress | None,
) -> list[Order]:
    """Fund the traders, then send a transaction for each row."""
    accounts = accounts_for((row.trader for row in rows if isinstance(row, LimitOrder)), sender)
    market._admit(len(limits), len(rows) - len(limits))
    sending = _Sending(market, limits, accounts, progress)
    market._node.require_gas_money(accounts.values(), sending.gas)
    _fund(market, rows, limits, accounts)
    if accounts:
        market._open_for_orders(next(iter(accounts.values())))

    batch: list[OrderRow] = []
    for row in rows:
        # A cancellation needs its order's id, which comes with that order's receipt.
        if len(batch) == BATCH_SIZE or (isinstance(row, Cancellation) and row.order.number not in sending.placed):
            sending.send(batch, {})
            batch = []
        batch.append(row)
    sending.send(batch, {})
    return list(sending.placed.values())


def send_first_rows(
    market: "Market",
    rows: Sequence[OrderRow],
    limits: Mapping[int, Limit],
    accounts: Mapping[str, Sender],
    ids: Mapping[int, int],
    progress: Progress | None,
) -> dict[int, Order]:
    """Send funded rows to a market that nobody else uses, and return the orders by their numbers.

    There the `ids` are known beforehand, so no cancellation waits for a receipt.
    """
    sending = _Sending(market, limits, accounts, progress)
    for batch in chunks(rows, BATCH_SIZE):
        sending.send(batch, ids)
    if any(order.id != ids[number] for number, order in sending.placed.items()):
        raise NodeError("the devnet's clock jumped, or someone else traded on the new market; run the file again")
    return sending.placed


def accounts_for(names: Iterable[str], sender: Sender | Mapping[str, Sender]) -> dict[str, Sender]:
    traders = dict.fromkeys(names)
    if not isinstance(sender, Mapping):
        return dict.fromkeys(traders, require_signer(sender))
    if unknown := [trader for trader in traders if trader not in sender]:
        raise InputError(f"no account is given for {', '.join(map(repr, unknown[:10]))}; add one for each trader")
    return {trader: require_signer(sender[trader]) for trader in traders}


def _fund(market: "Market", rows: Sequence[OrderRow], limits: Mapping[int, Limit], accounts: dict[str, Sender]) -> None:
    needs = market._terms.needs(rows, limits, key=lambda order: accounts[order.trader].address, fee=market._fee)
    bundles = list({account.address: Bundle(account) for account in accounts.values()}.values())
    market._add_missing([(bundle, needs[bundle.sender.address]) for bundle in bundles])
    calls = [bundle.as_call(market._contract, "deposit") for bundle in bundles if bundle.steps]
    for transaction in market._node.send_all(calls):
        transaction.wait()


class _Sending:
    def __init__(
        self, market: "Market", limits: Mapping[int, Limit], accounts: Mapping[str, Sender], progress: Progress | None
    ) -> None:
        self.gas = market._order_gas(len(limits))
        self.placed: dict[int, Order] = {}
        self._market = market
        self._limits = limits
        self._accounts = accounts
        self._progress = progress

    def send(self, batch: Sequence[OrderRow], known_ids: Mapping[int, int]) -> None:
        market, calls = self._market, []
        for row in batch:
            if isinstance(row, LimitOrder):
                step, trader, data = "submit", row.trader, market._encode_order(self._limits[row.number], 0)
            else:
                number = row.order.number
                (data,) = market._encode_cancels([known_ids[number] if known_ids else self.placed[number].id])
                step, trader = "cancel", row.order.trader
            sender = self._accounts[trader]
            calls.append(market._contract.call_with(data, sender=sender, step=step, gas=self.gas, row=row.number))

        failures: list[tuple[str, Refused]] = []
        for row, transaction in zip(batch, market._node.send_all(calls, self._progress), strict=True):
            try:
                transaction.wait()
            except Refused as error:
                failures.append((row.origin, error))
            else:
                if isinstance(row, LimitOrder):
                    owner = self._accounts[row.trader].address
                    self.placed[row.number] = market._sent_order(owner, self._limits[row.number], transaction, 0)
        if failures:
            raise rows_failed(failures, batch[-1].origin)


def rows_failed(failures: Sequence[tuple[str, Refused]], last: str) -> Refused:
    """One error for the rows that failed on chain, by their origins. `last` is that of the last row that was sent."""
    lines = [f"{origin}: {error}" for origin, error in failures]
    rest = f"Every other row up to {last} was carried out, and no later row was sent."
    return type(failures[0][1])("\n".join([*lines, rest]))
