"""`bid`, `ask`, `submit`, `cancel`, `close`, `void` and `claim`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from clearbook.errors import InputError, RoundStillOpen
from clearbook.files.reader import read_for_market
from clearbook.orders.amounts import count, plain
from clearbook.orders.limit import LimitOrder, OrderType, Side
from clearbook_cli import options
from clearbook_cli.adapters.batch import trade as batch_trade
from clearbook_cli.adapters.rollup import funds as rollup_funds
from clearbook_cli.adapters.rollup import trade as rollup_trade
from clearbook_cli.terminal import output
from clearbook_cli.terminal.gas import gas_of
from clearbook_cli.terminal.text import Cell

if TYPE_CHECKING:
    from clearbook.venues.pair.order import Order

_WHEN_TO_CLAIM = {
    "call": "An order can be claimed once its round is closed.",
    "lissy": "The close settles every order, and `clearbook withdraw` takes the funds out.",
    "batch": "An order can be claimed once its batch is closed.",
    "book": "An order can be claimed once some of it has traded.",
}


def _order_command(side: Side, verb: str) -> click.Command:
    @click.command(
        side.value,
        help=f"Offer to {verb} AMOUNT base tokens at PRICE quote tokens each. Deposits what is missing.",
    )
    @click.argument("amount")
    @click.argument("price")
    @click.option("--replace", metavar="ID", help="Cancel this order in the same transaction.")
    @click.option("--expires-in", type=click.IntRange(1, 2**32), metavar="SECONDS", help="Refuse it if mined later.")
    @click.option("--type", "order_type", type=click.Choice([each.value for each in OrderType]), help="For book.")
    @click.option("--max-levels", type=click.IntRange(1), metavar="N", help="For book: take from at most N prices.")
    @options.round_prices
    @options.on_a_market
    def command(
        amount: str,
        price: str,
        replace: str | None,
        expires_in: int | None,
        order_type: str | None,
        max_levels: int | None,
        round_prices: bool,
        as_json: bool,
        **where: Any,
    ) -> None:
        from clearbook.venues.book.client import OrderBook
        from clearbook_cli.session import BatchSession, RollupSession, open_session

        session = open_session(**where)
        if isinstance(session, RollupSession):
            raise InputError(
                "a rollup has no base or quote, and no max_buy; use `clearbook order SELL BUY --max-sell AMOUNT "
                "--min-price PRICE`, with the price in BUY for each SELL"
            )
        if isinstance(session, BatchSession):
            cap = "--max-buy" if side is Side.BID else "--max-sell"
            raise InputError(
                f"a batch exchange has no base or quote; use `clearbook order SELL BUY {cap} AMOUNT "
                "--min-price PRICE`, with the price in BUY for each SELL"
            )
        market, sender = session.market, session.signer()
        for_book = options.only_for(("book",), market.venue, type=order_type, max_levels=max_levels)
        expiry = None if expires_in is None else session.net.now() + expires_in
        shared: dict[str, Any] = {"sender": sender, "expiry": expiry, "round_prices": round_prices}
        if isinstance(market, OrderBook):
            order = market.place(side, amount, price, replace=replace, **for_book, **shared)
        else:
            (order,) = market.update(
                cancel=[] if replace is None else [replace], place=[(side, amount, price)], **shared
            )

        state = order.state()
        what = f"{side} {plain(order.amount)} {session.base} at {plain(order.price)} {session.quote}"
        what += f"{f' in place of {replace}' if replace else ''}, for {order.gas_used:,} gas."
        lines = [f"Placed {order.label}: {what}" if order.id else f"Sent {what}"]
        if state.filled or not order.id:
            rest = "The rest waits in the book." if order.id else "Nothing of it waits in the book."
            lines.append(
                f"It traded {plain(state.filled)} {session.base} for {plain(state.value)} {session.quote}. {rest}"
            )
        output.report(as_json, {**_describe(order), "filled": state.filled, "value": state.value}, *lines)

    return command


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@options.round_prices
@options.slippage
@click.option("--base", metavar="TOKEN", help="For bids and asks on batch or rollup: the token that they trade.")
@click.option("--quote", metavar="TOKEN", help="With --base: the token that their prices are in.")
@options.on_a_market
def submit(
    file: Path,
    round_prices: bool,
    slippage: str | None,
    base: str | None,
    quote: str | None,
    as_json: bool,
    **where: Any,
) -> None:
    """Send an order file to a market. A file with a bad row sends nothing.

    With --account, that account sends every row. Without it, on a devnet, each trader has an account of their own.
    """
    from clearbook_cli.session import BatchSession, RollupSession, open_session

    session = open_session(**where)
    choices = options.only_for(("batch", "rollup"), session.market.venue, slippage=slippage, base=base, quote=quote)
    if isinstance(session, RollupSession):
        rollup_trade.submit(session, file, as_json, **choices)
        return
    if isinstance(session, BatchSession):
        batch_trade.submit(session, file, as_json, **choices)
        return
    rows, _ = read_for_market(file, session.terms(), trader="0", round_prices=round_prices)
    wanted = [row for row in rows if isinstance(row, LimitOrder)]
    sender = session.signers_for(row.trader for row in wanted)

    with output.progress() as stage:
        orders = session.market.submit(
            rows, sender=sender, round_prices=round_prices, progress=stage("submit", len(rows))
        )
    placed = list(zip(wanted, orders, strict=True))
    cells: list[list[Cell]] = [[r.number, r.trader, o.label, o.side, o.amount, o.price, o.gas_used] for r, o in placed]
    header = ["order", "trader", "id", "side", "amount", "price", "gas"]
    if isinstance(sender, dict):
        session.name_accounts(header, cells, (order.owner for order in orders))
    cancelled = len(rows) - len(orders)
    output.report(
        as_json,
        {"orders": [{"order": row.number, "trader": row.trader, **_describe(order)} for row, order in placed]},
        *(output.table(header, cells, most=output.MOST_ROWS, rest="--json has them all") if cells else ()),
        f"Placed {count(len(orders), 'order')}{f' and cancelled {cancelled:,}' if cancelled else ''}.",
    )


@click.command()
@click.argument("ids", metavar="ID...", nargs=-1)
@click.option("--all", "everything", is_flag=True, help="Cancel all of the account's open orders.")
@options.on_a_market
def cancel(ids: tuple[str, ...], everything: bool, as_json: bool, **where: Any) -> None:
    """Cancel orders, and free their funds. A round's orders are final from its deadline on."""
    from clearbook.chain.network import node_of
    from clearbook_cli.session import RollupSession, open_session

    if bool(ids) == everything:
        raise click.UsageError("Give the ids of the orders to cancel, or --all.")
    ids = tuple(dict.fromkeys(ids))
    session = open_session(**where)
    if isinstance(session, RollupSession):
        rollup_trade.cancel(session, ids, as_json)
        return
    with node_of(session.net).journal() as sent:
        if everything:
            session.market.cancel_all(sender=session.signer())
        else:
            session.cancel(ids)
    gas = sum(transaction.gas_used for transaction in sent)
    what = "all open orders" if everything else ", ".join(ids)
    output.report(as_json, gas_of(sent), f"Cancelled {what}, for {gas:,} gas." if sent else "There are no open orders.")


@click.command()
@click.option("--wait", is_flag=True, help="Wait for the round's deadline first.")
@click.option("--batch", type=click.IntRange(1), metavar="N", help="For batch. Default: the oldest that is due.")
@options.on_a_market
def close(wait: bool, batch: int | None, as_json: bool, **where: Any) -> None:
    """Clear the round or the batch once its deadline has come, or a rollup's last block."""
    from clearbook.venues.book.client import OrderBook
    from clearbook_cli.session import BatchSession, RollupSession, open_session

    session = open_session(**where)
    options.only_for(("batch",), session.market.venue, batch=batch)
    if isinstance(session, RollupSession):
        rollup_trade.close(session, wait, as_json)
        return
    if isinstance(session, BatchSession):
        batch_trade.close(session, batch, wait, as_json)
        return
    if isinstance(session.market, OrderBook):
        raise InputError(
            "an order book trades as orders arrive, and has no close; use `clearbook claim` for your fills"
        )
    sender = session.signer()
    if wait and (status := session.market.status()).seconds_left:
        output.note(f"Waiting {status.seconds_left:,} s for the deadline...")
        while session.net.now() < (status.deadline or 0):
            time.sleep(0.25)
    try:
        result = session.market.close(sender=sender)
    except RoundStillOpen as error:
        raise session.too_early(error) from None
    trade = "nothing traded"
    if result.price is not None:
        trade = f"{plain(result.volume)} {session.base} traded at {plain(result.price)} {session.quote}"
    elif result.volume:
        trade = f"{plain(result.volume)} {session.base} traded, each side at its own limit"
    surplus = f" The block's fee recipient gets {plain(result.surplus)} {session.quote}." if result.surplus else ""
    bounty = f" The bounty is {plain(result.bounty)} {session.quote}." if result.bounty else ""
    output.report(
        as_json,
        {
            "round": result.round,
            "price": result.price,
            "volume": result.volume,
            "bounty": result.bounty,
            "surplus": result.surplus,
            "hash": result.transaction.hash,
            "gas": result.gas_used,
        },
        f"Closed round {result.round}: {trade}, for {result.gas_used:,} gas.{surplus}{bounty}",
    )


@click.command()
@options.on_a_market
def void(as_json: bool, **where: Any) -> None:
    """End a round of Lissy's market that nobody has closed within its grace period, and free its collateral."""
    from clearbook.venues.lissy.client import LissyMarket
    from clearbook_cli.session import BatchSession, RollupSession, open_session

    session = open_session(**where)
    if isinstance(session, RollupSession):
        raise InputError("a rollup has no round to void; its orders rest until they fill, or until `clearbook cancel`")
    if isinstance(session, BatchSession):
        raise InputError("use `clearbook close`, which voids a batch whose window has passed with no solution")
    if not isinstance(session.market, LissyMarket):
        raise InputError("only a round of Lissy's market can be voided; on the call market use `clearbook close`")
    sent = session.market.void(sender=session.signer())
    output.report(as_json, {"hash": sent.hash, "gas": sent.gas_used}, f"Voided the round, for {sent.gas_used:,} gas.")


@click.command()
@click.argument("ids", metavar="[ID]...", nargs=-1)
@click.option("--everyone", is_flag=True, help="Settle every trader's orders. Each owner gets their own funds.")
@click.option("--owner", metavar="ACCOUNT", help="For rollup: claim for this address, which gets the funds.")
@click.option("--to", metavar="ADDRESS", help="For rollup: the address to send to. Default: the account's own.")
@options.on_a_market
def claim(ids: tuple[str, ...], everyone: bool, owner: str | None, to: str | None, as_json: bool, **where: Any) -> None:
    """Settle filled and expired orders into the free balance: by default, all of the account's.

    On a rollup it pays confirmed withdrawals to the wallet, and takes a token in place of ids.
    """
    from clearbook_cli.session import RollupSession, open_session

    if ids and everyone:
        raise click.UsageError("Give ids or --everyone, not both.")
    session = open_session(**where)
    options.only_for(("rollup",), session.market.venue, owner=owner, to=to)
    if isinstance(session, RollupSession):
        rollup_funds.claim(session, ids, everyone, owner, to, as_json)
        return
    result = session.market.claim(ids or None, sender=session.signer(), everyone=everyone)
    line = f"Claimed {count(result.claimed, 'order')}, for {result.gas_used:,} gas."
    output.report(
        as_json,
        {"claimed": result.claimed, **gas_of(result.transactions)},
        line if result.transactions else f"There is nothing to claim. {_WHEN_TO_CLAIM[session.market.venue]}",
    )


def _describe(order: "Order") -> dict[str, Any]:
    return {
        "id": hex(order.id) if order.id else None,
        "label": order.label,
        "owner": order.owner,
        "side": order.side,
        "amount": order.amount,
        "price": order.price,
        "hash": order.transaction.hash,
        "gas": order.gas_used,
    }


COMMANDS = (_order_command(Side.BID, "buy"), _order_command(Side.ASK, "sell"), submit, cancel, close, void, claim)
