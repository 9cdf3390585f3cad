"""Sending the rows of an order file through the batched sender."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from clearbook.chain.node import Progress
from clearbook.chain.rpc import BATCH_SIZE
from clearbook.chain.signers import Sender, require_signer
from clearbook.errors import InputError, Refused
from clearbook.orders.limit import Cancellation, LimitOrder, OrderRow
from clearbook.orders.terms import Limit
from clearbook.venues.funding import Bundle
from clearbook.venues.order import Order

if TYPE_CHECKING:
    from clearbook.venues.market import Market


def send_rows(
    market: "Market",
    rows: Sequence[OrderRow],
    limits: Mapping[int, Limit],
    sender: Sender | Mapping[str, Sender],
    progress: Progress | None,
) -> dict[int, Order]:
    """Fund the traders, then send a transaction for each row. Returns the orders by their number."""
    accounts = _accounts(rows, sender)
    market._node.require_gas_money(accounts.values(), market._ORDER_GAS or 0)
    _fund(market, rows, limits, accounts)

    placed: dict[int, Order] = {}
    batch: list[OrderRow] = []
    for row in rows:
        # A cancellation needs its order's id, which comes with that order's receipt.
        if len(batch) == BATCH_SIZE or (isinstance(row, Cancellation) and row.order.number not in placed):
            _send_batch(market, batch, limits, accounts, placed, progress)
            batch = []
        batch.append(row)
    _send_batch(market, batch, limits, accounts, placed, progress)
    return placed


def _accounts(rows: Sequence[OrderRow], sender: Sender | Mapping[str, Sender]) -> dict[str, Sender]:
    traders = dict.fromkeys(row.trader for row in rows if isinstance(row, LimitOrder))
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


def _send_batch(
    market: "Market",
    batch: Sequence[OrderRow],
    limits: Mapping[int, Limit],
    accounts: dict[str, Sender],
    placed: dict[int, Order],
    progress: Progress | None,
) -> None:
    calls = []
    for row in batch:
        if isinstance(row, LimitOrder):
            step, trader, data = "submit", row.trader, market._encode_order(limits[row.number], 0)
        else:
            step, trader = "cancel", row.order.trader
            data = market._contract.abi.encode("cancel", placed[row.order.number].id)
        calls.append(
            market._contract.call_with(data, sender=accounts[trader], step=step, gas=market._ORDER_GAS, row=row.number)
        )

    failures: list[tuple[OrderRow, Refused]] = []
    for row, transaction in zip(batch, market._node.send_all(calls, progress), strict=True):
        try:
            transaction.wait()
        except Refused as error:
            failures.append((row, error))
        else:
            if isinstance(row, LimitOrder):
                placed[row.number] = Order(market, accounts[row.trader].address, limits[row.number], (transaction, 0))
    if failures:
        lines = [f"{row.origin}: {error}" for row, error in failures]
        rest = f"Every other row up to {batch[-1].origin} was carried out, and no later row was sent."
        raise type(failures[0][1])("\n".join([*lines, rest]))
