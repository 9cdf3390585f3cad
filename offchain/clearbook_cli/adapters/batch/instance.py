"""`instance`: a batch for a solver of the user's own."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from clearbook.errors import InputError
from clearbook.orders.amounts import count, plain
from clearbook_cli import options
from clearbook_cli.adapters.base import attributes
from clearbook_cli.terminal import output
from clearbook_cli.terminal.text import Cell, utc

if TYPE_CHECKING:
    from clearbook.orders.instance import BatchInstance
    from clearbook.venues.batch.client import BatchExchange
    from clearbook.venues.batch.results import BatchCloseResult

_COLUMNS = ("trader", "sell", "buy", "max_sell", "max_buy", "min_price")


@click.command()
@click.option(
    "--batch",
    type=click.IntRange(1),
    metavar="N",
    help="Which one. Default: the oldest that needs a solution, or else the newest.",
)
@click.option("--prices", is_flag=True, help="Also show the prices at which our prover would clear it now.")
@click.option(
    "--check",
    "solution",
    type=click.Path(path_type=Path),
    metavar="SOLUTION",
    help="Give only the contract's verdict on this solution. Nothing is sent.",
)
@options.network
@options.market
@options.as_json
def instance(
    batch: int | None, prices: bool, solution: Path | None, network: str, market: str | None, as_json: bool
) -> int:
    """Read a batch of a batch exchange, open or closed, for a solver. `solve` and `verify` take its --json."""
    if prices and solution:
        raise click.UsageError("Give --prices or --check, not both.")
    exchange = _open(network, market)
    if solution:
        verdict = exchange.check(solution, batch)
        output.report(as_json, asdict(verdict), verdict.message)
        return 0 if verdict else 1
    found = exchange.instance(batch)
    document, lines = found.to_dict(), _instance_lines(found)
    if prices:
        result = exchange.preview(found.batch)
        document["indicative"] = attributes(result, "prices", "reference", "ranks", "volumes", "left_out")
        lines += ["", *_indicative_lines(result)]
    output.report(as_json, document, *lines)
    return 0


def price_table(result: "BatchCloseResult") -> list[str]:
    rows: list[list[Cell]] = [
        [name, price, result.volumes[name], result.ranks[name]] for name, price in result.prices.items()
    ]
    header = ["token", f"price in {result.reference}", "sold", "rank"]
    shown = 4 if len(set(result.ranks.values())) > 1 else 3
    return list(output.table(header[:shown], [row[:shown] for row in rows])) if rows else []


def _open(network: str, market: str | None) -> "BatchExchange":
    from clearbook.chain.network import node_of
    from clearbook.venues.batch.client import BatchExchange
    from clearbook.venues.deployments import locate
    from clearbook_cli.session import open_network

    net = open_network(network)
    address, venue = locate(node_of(net), market)
    if venue != BatchExchange.venue:
        raise InputError(f"the market at {address} is a {venue} market; name a batch exchange with --market")
    return BatchExchange(net, address)


def _instance_lines(found: "BatchInstance") -> list[str]:
    rows = [[order.number, *attributes(order, *_COLUMNS).values()] for order in found.orders]
    return [
        f"Batch {found.batch} is {found.phase}, with {count(len(rows), 'order')}. "
        f"Its window for solutions is from {utc(found.deadline)} to {utc(found.window_end)} UTC.",
        f"The commission is {plain(found.commission)}, and the tolerance {plain(found.tolerance)}.",
        *(output.table(["order", *_COLUMNS], rows, most=output.MOST_ROWS, rest="--json has them all") if rows else ()),
    ]


def _indicative_lines(result: "BatchCloseResult") -> list[str]:
    is_final = result.phase in ("cleared", "void")
    lines = ["Nothing traded." if is_final else "Nothing would trade."]
    if result.prices:
        lines = ["It cleared at:" if is_final else "Indicative prices:", *price_table(result)]
    if result.left_out:
        lines.append(f"This is no equilibrium: it leaves out {count(result.left_out, 'order')}.")
    return lines
