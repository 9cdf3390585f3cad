"""`rounds` and `trades`."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from clearbook_cli import options
from clearbook_cli.adapters.base import Adapter
from clearbook_cli.adapters.registry import market_options, open_market
from clearbook_cli.terminal import files
from clearbook_cli.terminal.listing import Line, Listing
from clearbook_cli.terminal.text import Cell, utc

_LARGEST = 2**63 - 1

_listing_options = options.stacked(
    click.option("--limit", type=click.IntRange(0, _LARGEST), metavar="N", help="Stop after so many rows."),
    click.option("--follow", is_flag=True, help="Wait for more, until Ctrl-C. --json then prints a line for each row."),
    options.csv_file,
)


@click.command()
@click.option("--after", type=click.IntRange(0, _LARGEST), default=0, metavar="ROUND", help="Start after this round.")
@_listing_options
@market_options("rounds")
def rounds(after: int, limit: int | None, follow: bool, csv_file: Path | None, as_json: bool, **where: Any) -> None:
    """List each closed round with its price, volume, orders and the gas of its close.

    On a batch exchange a round is a batch, and on a rollup a block. An order book has none: see `trades`.
    """
    from clearbook.venues.record.results import cells_of, trade_in_words

    files.check_target(csv_file, as_json=as_json)
    market = open_market(**where)
    rows = market.market.rounds(after=after, limit=limit, follow=follow, poll_seconds=_poll_seconds(market))
    columns = rows.columns
    has_many_tokens = "reference" in columns

    def lines() -> Iterator[Line]:
        for row in rows:
            cells = _as_cells(dict(zip(columns, cells_of(row, columns), strict=True)))
            words = "void" if row.void else trade_in_words(row.volumes, row.prices, row.reference)
            traded = [words] if has_many_tokens else [row.price, "void" if row.void else row.volume]
            yield Line(asdict(row), cells, [row.round, utc(row.time), *traded, row.orders, row.close_gas])

    header = ["round", "time (UTC)", *(["trades"] if has_many_tokens else ["price", "volume"]), "orders", "close gas"]
    listing = Listing("rounds", columns, header, "No round has closed" + f" after round {after}" * bool(after) + ".")
    listing.show(lines(), _about(market), csv_file, follow=follow, as_json=as_json)


@click.command()
@click.option("--owner", metavar="ACCOUNT", help="Only this account's: an address, an Ape alias or a devnet account.")
@click.option("--after", metavar="CURSOR", help="Start after the row with this `cursor`, from --json or --csv.")
@_listing_options
@market_options("trades")
def trades(
    owner: str | None,
    after: str | None,
    limit: int | None,
    follow: bool,
    csv_file: Path | None,
    as_json: bool,
    **where: Any,
) -> None:
    """List everyone's fills, a row for each side of each trade, with its time and transaction."""
    from clearbook.venues.client import backend_of

    files.check_target(csv_file, as_json=as_json)
    market = open_market(**where)
    address = None if owner is None else market.session.address_of(owner)
    rows = market.market.trades(
        owner=address, after=after, limit=limit, follow=follow, poll_seconds=_poll_seconds(market)
    )
    shown = ["time", "round", "order", "owner", *market.fill_fields]
    columns, label = [*shown, "order_id", "block", "transaction", "cursor"], backend_of(market.market).label

    def lines() -> Iterator[Line]:
        for row in rows:
            fields = {"round": getattr(row, "batch", None), **asdict(row)}
            fields |= {"order": label(row.order_id), "order_id": hex(row.order_id)}
            cells = _as_cells(document := {name: fields[name] for name in columns})
            yield Line(document, cells, cells[: len(shown)])

    listing = Listing("trades", columns, ["time (UTC)", *shown[1:]], "There are no trades to list.")
    listing.show(lines(), _about(market), csv_file, follow=follow, as_json=as_json)


def _as_cells(fields: dict[str, Any]) -> Sequence[Cell]:
    return [
        utc(value) if name == "time" else str(value).lower() if isinstance(value, bool) else value
        for name, value in fields.items()
    ]


def _about(market: Adapter) -> dict[str, Any]:
    return {"venue": market.market.venue, "market": market.market.address}


def _poll_seconds(market: Adapter) -> float:
    return 0.25 if market.session.net.is_devnet else 2


COMMANDS = (rounds, trades)
