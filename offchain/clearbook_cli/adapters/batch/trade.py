"""`order`, and what `submit` and `close` do on a batch exchange."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from clearbook.errors import InputError, RoundStillOpen
from clearbook.orders.amounts import count, plain
from clearbook_cli import options
from clearbook_cli.adapters.rollup import trade as rollup_trade
from clearbook_cli.terminal import output
from clearbook_cli.terminal.text import Cell

if TYPE_CHECKING:
    from clearbook.venues.batch.order import PlacedOrder
    from clearbook.venues.batch.results import BatchCloseResult
    from clearbook_cli.session import BatchSession

TERMS = ("sell", "buy", "max_sell", "max_buy", "min_price")


@click.command()
@click.argument("sell")
@click.argument("buy")
@click.option("--max-sell", metavar="AMOUNT", help="The most to sell. Default: what --max-buy costs at the limit.")
@click.option("--max-buy", metavar="AMOUNT", help="The most to buy. A rollup has no such bound.")
@click.option("--min-price", metavar="PRICE", help="The least of BUY for each SELL. Rounded up to five digits.")
@options.slippage
@click.option("--price", metavar="PRICE", help="With --slippage: the price that you expect. Default: the last cleared.")
@click.option("--expires-in", type=click.IntRange(1, 2**32), metavar="SECONDS", help="Refuse it if mined later.")
@options.on_a_market
def order(
    sell: str,
    buy: str,
    expires_in: int | None,
    network: str,
    market: str | None,
    account: str | None,
    node: str | None,
    beacon: str | None,
    as_json: bool,
    **bounds: Any,
) -> None:
    """Offer the token SELL for the token BUY on a batch exchange, which deposits what is missing, or on a rollup."""
    from clearbook_cli.session import BatchSession, RollupSession, open_session

    if bounds["max_sell"] is None and bounds["max_buy"] is None:
        raise click.UsageError("Give --max-sell, --max-buy or both.")
    if (bounds["min_price"] is None) == (bounds["slippage"] is None):
        raise click.UsageError("Give either --min-price or, for a market order, --slippage such as 0.01.")
    session = open_session(network, market, account, node, beacon)
    expiry = None if expires_in is None else session.net.now() + expires_in
    if isinstance(session, RollupSession):
        rollup_trade.order(session, sell, buy, expiry, as_json, **bounds)
        return
    if not isinstance(session, BatchSession):
        raise InputError("`order` is for a batch exchange or a rollup; here use `clearbook bid` or `clearbook ask`")
    placed = session.market.place(sell, buy, **bounds, sender=session.signer(), expiry=expiry)
    most = "" if placed.max_buy is None else f"up to {plain(placed.max_buy)} "
    output.report(
        as_json,
        _describe(placed),
        f"Placed {placed.label}: up to {plain(placed.max_sell)} {placed.sell} for {most}{placed.buy}, "
        f"at {plain(placed.min_price)} {placed.buy} each or better, for {placed.gas_used:,} gas.",
    )


def submit(session: "BatchSession", file: Path, as_json: bool, **choices: Any) -> None:
    from clearbook.files.reader import standing_rows

    rows = standing_rows(file, "0")
    sender = session.signers_for([row.trader for row in rows])
    with output.progress() as stage:
        orders = session.market.submit(rows, sender=sender, progress=stage("submit", len(rows)), **choices)
    placed = list(zip(rows, orders, strict=True))
    header = ["order", "trader", "id", *TERMS, "gas"]
    cells: list[list[Cell]] = [
        [row.number, row.trader, each.label, *(getattr(each, name) for name in TERMS), each.gas_used]
        for row, each in placed
    ]
    if isinstance(sender, dict):
        session.name_accounts(header, cells, (each.owner for each in orders))
    output.report(
        as_json,
        {"orders": [{"order": row.number, "trader": row.trader, **_describe(each)} for row, each in placed]},
        *(output.table(header, cells, most=output.MOST_ROWS, rest="--json has them all") if cells else ()),
        f"Placed {count(len(orders), 'order')}.",
    )


def close(session: "BatchSession", batch: int | None, wait: bool, as_json: bool) -> None:
    sender, now = session.signer(), session.market.status()
    if wait and now.deadline and (batch == now.batch or (batch is None and not now.waiting)):
        output.note(f"Waiting {now.seconds_left:,} s for the deadline...")
        while session.net.now() < now.deadline:
            time.sleep(0.25)
    try:
        result = session.market.close(batch, sender=sender)
    except RoundStillOpen as error:
        raise session.too_early(error) from None
    sent = [{"hash": each.hash, "gas": each.gas_used} for each in result.transactions]
    fields = ("batch", "phase", "prices", "reference", "ranks", "volumes", "left_out")
    document = {**{name: getattr(result, name) for name in fields}, "gas": result.gas_used, "transactions": sent}
    output.report(as_json, document, *_closed(result))


def _closed(result: "BatchCloseResult") -> list[str]:
    gas, left_out = f"for {result.gas_used:,} gas", count(result.left_out, "order")
    if result.phase == "void":
        return [f"Voided batch {result.batch}, {gas}: no solution came in time. `clearbook claim` frees its orders."]
    if result.phase == "cleared":
        notes = f" It leaves out {left_out}." * bool(result.left_out) + " Nothing traded." * (not result.prices)
        headline = f"Cleared batch {result.batch}, {gas}.{notes}"
    else:
        headline = (
            f"The best solution of batch {result.batch} leaves out {left_out}, and is verified, {gas}. "
            "Close it again when its window for solutions has passed."
        )
    rows: list[list[Cell]] = [
        [name, price, result.volumes[name], result.ranks[name]] for name, price in result.prices.items()
    ]
    header = ["token", f"price in {result.reference}", "sold", "rank"]
    shown = 4 if len(set(result.ranks.values())) > 1 else 3
    return [headline, *(output.table(header[:shown], [row[:shown] for row in rows]) if rows else ())]


def _describe(placed: "PlacedOrder") -> dict[str, Any]:
    fields = {name: getattr(placed, name) for name in ("label", "batch", "owner", *TERMS)}
    return {"id": hex(placed.id), **fields, "hash": placed.transaction.hash, "gas": placed.gas_used}


COMMANDS = (order,)
