"""The options that commands share."""

from collections.abc import Callable
from functools import reduce, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import click

from clearbook.files.source import OrderFile, parse_columns
from clearbook.orders.amounts import to_atoms

Command = TypeVar("Command", bound=Callable[..., Any])

DEFAULT_PORT = 8545

as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON document, and nothing else.")
csv_file = click.option(
    "--csv", "csv_file", type=click.Path(dir_okay=False, path_type=Path), help="Also write the rows to this file."
)
report_file = click.option(
    "--report", "report_file", type=click.Path(dir_okay=False, path_type=Path), help="Also write a page with plots."
)
_plots_folder = click.option(
    "--plots",
    "plots_folder",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Also save each plot there, as SVG and as PDF.",
)
_plot_round = click.option(
    "--plot-round", type=click.IntRange(1), metavar="N", help="Whose supply and demand to plot. Default: the busiest."
)
network = click.option(
    "--network",
    envvar="CLEARBOOK_NETWORK",
    default=f"http://127.0.0.1:{DEFAULT_PORT}",
    show_default=True,
    metavar="URL|NAME",
    help="An RPC URL, or an Ape network such as arbitrum:sepolia:node.",
)
market = click.option(
    "--market",
    envvar="CLEARBOOK_MARKET",
    metavar="NAME|ADDRESS",
    help="A name in clearbook.json, or an address. Default: the only one.",
)
account = click.option(
    "--account",
    envvar="CLEARBOOK_ACCOUNT",
    metavar="ACCOUNT",
    help="An Ape alias, env:VARIABLE, or a devnet account (its number or name). Default on a devnet: 0.",
)
once = click.option("--once", is_flag=True, help="Do what is due now, and stop. The exit code is 1 if anything failed.")
max_fee = click.option("--max-fee-gwei", metavar="GWEI", help="Never offer more for a unit of gas, tip included.")


def stacked(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """One decorator that does what these would, written one above the other."""
    return lambda command: reduce(lambda inner, decorate: decorate(inner), reversed(decorators), command)


plots = stacked(_plots_folder, _plot_round)


def order_file(command: Command, *, required: bool = True) -> Command:
    """The argument FILE, and the options for reading it. The command gets them as one `OrderFile`, named `file`."""

    @click.argument("file", type=click.Path(path_type=Path), required=required)
    @click.option(
        "--columns",
        metavar="OURS=THEIRS,...",
        help="Which of the file's columns holds each of ours, by name or position: time=timestamp,amount=4.",
    )
    @click.option("--encoding", metavar="NAME", help="The file's encoding, like cp1251. Default: Unicode, or cp1252.")
    @click.option("--symbol", metavar="SYMBOL", help="Which rows to take from a file of several instruments.")
    @wraps(command)
    def with_file(file: Path | None, columns: str | None, encoding: str | None, symbol: str | None, **rest: Any) -> Any:
        if file is None and (columns or encoding or symbol):
            raise click.UsageError("--columns, --encoding and --symbol are for a FILE.")
        return command(file=file and OrderFile(file, parse_columns(columns), encoding, symbol), **rest)

    return cast(Command, with_file)


def order_file_or_example(command: Command) -> Command:
    """As `order_file`. With `--example` in its place, `file` is None."""

    @click.option("--example", is_flag=True, help="In place of FILE, a made-up day of trading in one stock.")
    @wraps(command)
    def with_either(file: OrderFile | None, example: bool, **rest: Any) -> Any:
        if example == (file is not None):
            raise click.UsageError("Give either a FILE of orders, or --example.")
        return command(file=file, **rest)

    return order_file(cast(Command, with_either), required=False)


def parse_max_fee(gwei: str | None) -> int | None:
    """In wei."""
    wei = None if gwei is None else to_atoms(gwei, 9, what="the fee", symbol="gwei")
    if wei == 0:
        raise click.UsageError("--max-fee-gwei must be above 0.")
    return wei


def parse_amounts(pairs: str, what: str, example: str) -> dict[str, str]:
    """`USDC=10,WETH=0.01`."""
    amounts = {}
    for pair in filter(str.strip, pairs.split(",")):
        token, _, amount = (part.strip() for part in pair.partition("="))
        if not (token and amount):
            raise click.UsageError(f"{pair.strip()!r} is not a token and its {what}; write it like USDC={example}.")
        amounts[token] = amount
    return amounts


def parse_decimals(pairs: str) -> dict[str, int]:
    """`BASE=0,QUOTE=6`."""
    decimals = {}
    for pair in filter(str.strip, pairs.split(",")):
        symbol, _, places = (part.strip() for part in pair.partition("="))
        if not (symbol and places.isascii() and places.isdigit() and len(places) < 4):
            raise click.UsageError(f"{pair.strip()!r} is not a token and its decimals; write it like USDC=6.")
        decimals[symbol] = int(places)
    return decimals


def for_pair(decimals: dict[str, int]) -> dict[str, int]:
    decimals = {symbol.upper(): number for symbol, number in decimals.items()}
    if unknown := sorted(decimals.keys() - {"BASE", "QUOTE"}):
        raise click.UsageError(f"--decimals names {', '.join(unknown)}; this venue's tokens are BASE and QUOTE.")
    return decimals
