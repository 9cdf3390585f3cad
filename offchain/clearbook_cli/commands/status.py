"""`status`."""

import time
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from clearbook.orders.amounts import plain
from clearbook_cli import options
from clearbook_cli.adapters.batch import views as batch_views
from clearbook_cli.adapters.rollup import trade as rollup_trade
from clearbook_cli.terminal import output
from clearbook_cli.terminal.text import Cell

if TYPE_CHECKING:
    from clearbook.venues.pair.results import Status
    from clearbook_cli.session import AnySession, Session


@click.command()
@click.option("--watch", is_flag=True, help="Keep showing it as it changes, until Ctrl-C.")
@click.option("--levels", type=click.IntRange(1), default=20, show_default=True, help="How many prices to show.")
@options.on_a_market
def status(watch: bool, levels: int, as_json: bool, **where: Any) -> None:
    """Show the book, the indicative price, the time to the close, and your orders."""
    from clearbook_cli.session import open_session

    if watch and as_json:
        raise click.UsageError("--json prints one document, so it cannot go with --watch.")
    session = open_session(**where)
    owner = session.owner() if where["account"] or session.net.is_devnet else None
    if watch:
        with suppress(KeyboardInterrupt):
            _watch(session, owner, levels)
        return
    document, lines = _look(session, owner, levels)
    output.report(as_json, document, *lines)


def _look(session: "AnySession", owner: str | None, levels: int) -> tuple[dict[str, Any], list[str]]:
    from clearbook_cli.session import BatchSession, RollupSession

    if isinstance(session, RollupSession):
        return rollup_trade.status(session, owner)
    if isinstance(session, BatchSession):
        return batch_views.status(session, owner)
    now = session.market.status(owner=owner)
    document = {"venue": session.market.venue, "market": session.market.address, "account": owner, **asdict(now)}
    document["orders"] = [{**asdict(order), "id": hex(order.id)} for order in now.orders]
    return document, _lines(session, now, owner, levels)


def _watch(session: "AnySession", owner: str | None, levels: int) -> None:
    shown = None
    while True:
        if (lines := _look(session, owner, levels)[1]) != shown:
            click.clear()
            output.say(*lines, "")
            shown = lines
        time.sleep(1)


def _lines(session: "Session", now: "Status", owner: str | None, most: int) -> list[str]:
    lines = [f"{session.base}/{session.quote} at {session.market.address}", _headline(now)]
    if now.price is not None:
        lines.append(
            f"A close now would trade {plain(now.volume)} {session.base} at {plain(now.price)} {session.quote}."
        )
    elif now.volume:
        lines.append(f"A close now would trade {plain(now.volume)} {session.base}, each side at its own limit.")
    elif now.levels and now.round:
        lines.append("A close now would trade nothing.")
    if now.bounty:
        lines.append(f"The bounty for the close is {plain(now.bounty)} {session.quote}.")
    if now.levels:
        lines += ["", *_book(now, most)]
    if now.orders:
        rows: list[list[Cell]] = [[o.label, o.side, o.amount, o.price, o.status, o.filled, o.value] for o in now.orders]
        header = ["id", "side", "amount", "price", "status", "filled", f"for {session.quote}"]
        lines += ["", f"Orders of {owner}:", *output.table(header, rows, most=output.MOST_ROWS, rest="see --json")]
    return lines


def _headline(now: "Status") -> str:
    if now.round is None:
        bid = max((level.price for level in now.levels if level.bids), default=None)
        ask = min((level.price for level in now.levels if level.asks), default=None)
        return f"Best bid: {plain(bid) if bid else 'none'}. Best ask: {plain(ask) if ask else 'none'}."
    if now.finished:
        return f"Round {now.round} was the market's only one, and is over."
    if now.seconds_left is None:
        return f"Round {now.round} starts with its first order."
    return f"Round {now.round} {f'closes in {now.seconds_left:,} s' if now.seconds_left else 'is ready to close'}."


def _book(now: "Status", most: int) -> list[str]:
    """The levels around the indicative price, or around the best bid if nothing would trade."""
    falling = now.levels[::-1]
    near = (n for n, level in enumerate(falling) if (level.price <= now.price if now.price else level.bids))
    first = max(0, min(next(near, len(falling)) - most // 2, len(falling) - most))
    shown = falling[first : first + most]
    lines = output.table(
        ["bids", "price", "asks"], [[each.bids or None, each.price, each.asks or None] for each in shown]
    )
    return lines + ([f"({len(shown)} of {len(falling):,} prices; see --levels)"] if len(shown) < len(falling) else [])


COMMANDS = (status,)
