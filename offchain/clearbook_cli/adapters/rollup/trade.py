"""What `order`, `submit`, `cancel`, `close` and `status` do on a rollup."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from clearbook.errors import NothingToClose
from clearbook.orders.amounts import count, plain
from clearbook.orders.limit import LimitOrder, Side
from clearbook_cli.terminal import output
from clearbook_cli.terminal.gas import gas_of
from clearbook_cli.terminal.text import Cell

if TYPE_CHECKING:
    from clearbook.chain.transactions import Transaction
    from clearbook_cli.session import RollupSession
    from clearbook_rollup import RollupOrder

_TERMS = ("sell", "buy", "max_sell", "min_price")


def order(session: "RollupSession", sell: str, buy: str, expiry: int | None, as_json: bool, **bounds: Any) -> None:
    with session.curing():
        placed = session.market.place(sell, buy, **bounds, sender=session.signer(), expiry=expiry)
    sent = _transactions([placed])
    output.report(
        as_json,
        {**_describe(placed), **carried(sent)},
        f"Placed {placed.label}: up to {plain(placed.max_sell)} {placed.sell} for {placed.buy}, "
        f"at {plain(placed.min_price)} {placed.buy} each or better, {sent_in_words(sent)}.",
    )


def submit(session: "RollupSession", file: Path, as_json: bool, **choices: Any) -> None:
    from clearbook.files.reader import standing_rows
    from clearbook_rollup.client.terms import NO_MAX_BUY

    rows = standing_rows(file, "0")
    sender = session.signers_for([row.trader for row in rows])
    with session.curing():
        orders = session.market.submit(rows, sender=sender, **choices)
    if any(isinstance(row, LimitOrder) and row.side is Side.BID for row in rows):
        output.note(NO_MAX_BUY)
    placed, sent = list(zip(rows, orders, strict=True)), _transactions(orders)
    header = ["order", "trader", "id", *_TERMS]
    cells: list[list[Cell]] = [
        [row.number, row.trader, each.label, *(getattr(each, name) for name in _TERMS)] for row, each in placed
    ]
    if isinstance(sender, dict):
        session.name_accounts(header, cells, (each.owner for each in orders))
    described = [{"order": row.number, "trader": row.trader, **_describe(each)} for row, each in placed]
    output.report(
        as_json,
        {"orders": described, **gas_of(sent)},
        *(output.table(header, cells, most=output.MOST_ROWS, rest="--json has them all") if cells else ()),
        f"Placed {count(len(orders), 'order')}{f', {sent_in_words(sent)}' if orders else ''}.",
    )


def cancel(session: "RollupSession", ids: Sequence[str], as_json: bool) -> None:
    """With no ids, all."""
    rollup, sender = session.market, session.signer()
    receipt = rollup.cancel(*ids, sender=sender) if ids else rollup.cancel_all(sender=sender)
    line = (
        f"Cancelled {', '.join(ids) or count(len(receipt.sequences), 'order')}, {sent_in_words(receipt.transactions)}. "
        "What is left is free from the next epoch."
    )
    output.report(as_json, gas_of(receipt.transactions), line if receipt.sequences else "There are no open orders.")


def close(session: "RollupSession", wait: bool, as_json: bool) -> None:
    rollup, sender = session.market, session.signer()
    if wait:
        session.wait_for_next_epoch()
    try:
        sent = rollup.close(sender=sender)
    except NothingToClose as error:
        raise error if wait else session.too_early(error) from None
    now = rollup.status()
    lines = [f"Posted a solution for block {now.epoch - 1}, {sent_in_words(sent)}."]
    if now.waiting:
        lines.append("It leaves some offers out, and stands unless a better one comes in this epoch.")
    prices = {} if now.waiting else now.prices
    document = {"epoch": now.epoch - 1, "final": not now.waiting, "prices": prices, **gas_of(sent)}
    output.report(as_json, document, *lines, *_price_lines(prices))


def status(session: "RollupSession", owner: str | None) -> tuple[dict[str, Any], list[str]]:
    """The document and the lines."""
    rollup = session.market
    now = rollup.status(owner=owner)
    document = {"venue": rollup.venue, "market": rollup.address, "account": owner, **asdict(now)}
    document["orders"] = [{**asdict(each), "id": hex(each.id)} for each in now.orders]
    confirmed = f"Blocks up to {now.confirmed} are confirmed." if now.confirmed else "No block is confirmed yet."
    lines = [
        f"{', '.join(rollup.tokens)} at {rollup.address}",
        f"Epoch {now.epoch} ends in {now.seconds_left:,} s. {confirmed}",
        *_price_lines(now.prices),
    ]
    if now.waiting and any(each.status in ("open", "cancelling") for each in now.orders):
        lines.append(f"Block {now.waiting} takes solutions until then, so open orders may yet trade in it.")
    lines += [
        f"Block {epoch} dropped all of this account's transactions, for an overdraft or a conflict. No funds moved."
        for epoch in now.dropped
    ]
    if now.orders:
        columns = (*_TERMS, "status", "sold", "bought")
        shown = sorted(now.orders, key=lambda each: (each.status in ("filled", "cancelled"), -each.id))
        rows = [[each.label, *(getattr(each, name) for name in columns)] for each in shown]
        table = output.table(["id", *columns], rows, most=output.MOST_ROWS, rest="see --json")
        lines += ["", f"Orders of {owner}:", *table]
    return document, lines


def carried(transactions: Sequence["Transaction"]) -> dict[str, Any]:
    """Of one L1 transaction, or of none if a node took it."""
    return {"hash": transactions[0].hash if transactions else None, "gas": sum(each.gas_used for each in transactions)}


def sent_in_words(transactions: Sequence["Transaction"]) -> str:
    return f"for {sum(each.gas_used for each in transactions):,} gas" if transactions else "through the node"


def _price_lines(prices: dict[str, Any]) -> list[str]:
    if not prices:
        return []
    *others, reference = prices
    return [f"Last prices, in {reference}: {', '.join(f'{name} {plain(prices[name])}' for name in others)}."]


def _transactions(orders: Sequence["RollupOrder"]) -> list["Transaction"]:
    return list(dict.fromkeys(each.transaction for each in orders if each.transaction))


def _describe(placed: "RollupOrder") -> dict[str, Any]:
    fields = {name: getattr(placed, name) for name in ("label", "owner", *_TERMS)}
    return {"id": hex(placed.id), **fields, "hash": placed.transaction and placed.transaction.hash}
