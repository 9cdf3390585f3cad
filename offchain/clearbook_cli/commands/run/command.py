"""`demo` and `run`: an order file, from deployment to withdrawal."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from clearbook.files.reader import read_for_market
from clearbook.orders.amounts import count, plain
from clearbook.orders.limit import OrderType
from clearbook.orders.terms import Terms, Unit
from clearbook.replay.preview import play
from clearbook.venues.pair.outcome import Outcome
from clearbook_cli import options
from clearbook_cli.adapters.registry import VenueChoice, own_flags, venue_flags
from clearbook_cli.terminal import files, output
from clearbook_cli.terminal.gas import gas_lines
from clearbook_cli.terminal.text import Cell

if TYPE_CHECKING:
    from clearbook.replay.driver import Replay

_ORDER_COLUMNS = ("order", "trader", "side", "amount", "price", "filled", "cancelled", "gas", "type", "rejected")
_CHANGE_COLUMNS = ("trader", "BASE change", "QUOTE change")


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--venue", type=VenueChoice(), default="call", show_default=True)
@click.option("--network", metavar="URL|NAME", help="An anvil devnet. Default: one of the command's own.")
@click.option("--no-chain", is_flag=True, help="Use the Python model, and measure no gas.")
@click.option("--decimals", default="", metavar="TOKEN=N,...", help="Like BASE=0,QUOTE=6. Default: 18.")
@venue_flags("run")
@options.csv_file
@options.report_file
@options.as_json
def run(
    file: Path,
    venue: str,
    network: str | None,
    no_chain: bool,
    decimals: str,
    csv_file: Path | None,
    report_file: Path | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Play an order file on a fresh market, and show the fills and the gas."""
    if no_chain and network:
        raise click.UsageError("--no-chain and --network rule each other out.")
    lissy_options = {
        name: value for name, value in own_flags("run", venue, flags).items() if name in ("queue", "variant")
    }
    for target in (csv_file, report_file):
        files.check_target(target, file, as_json=as_json)
    if csv_file and report_file and csv_file.resolve() == report_file.resolve():
        raise click.UsageError("--csv and --report name the same file.")
    if venue in ("batch", "rollup"):
        from clearbook_cli.commands.run.batch import run_batch

        run_batch(
            file,
            venue=venue,
            units=flags["units"],
            network=network,
            no_chain=no_chain,
            decimals=decimals,
            slippage=flags["slippage"],
            csv_file=csv_file,
            report_file=report_file,
            as_json=as_json,
        )
        return
    terms = Terms.choose(*_units(decimals), lot=flags["lot"], min_price=flags["min_price"], continuous=venue == "book")
    rows, limits = read_for_market(file, terms, round_prices=flags["round_prices"])
    # The model refuses whatever the market would, so it goes first in any case.
    outcome = play(venue, terms, rows, limits)
    played, fork = None, None
    if lissy_options or not no_chain:
        from clearbook.replay.plans import BookPlan, CallPlan, LissyPlan

        plans: dict[str, Any] = {"call": CallPlan, "lissy": LissyPlan, "book": BookPlan}
        plan = plans[venue](**lissy_options)
    if not no_chain:
        from clearbook.chain.devnet import devnet
        from clearbook.chain.network import node_of
        from clearbook.replay.driver import replay
        from clearbook_cli.session import open_network

        with ExitStack() as stack:
            net = stack.enter_context(devnet()) if network is None else open_network(network)
            played = replay(net, plan, terms, rows, limits, stack.enter_context(output.progress()))
            outcome, fork = played.outcome, node_of(net).hardfork()

    if csv_file:
        files.write_csv(csv_file, _ORDER_COLUMNS, _order_rows(outcome, played))
    if report_file:
        from clearbook_cli.report.run import run_page

        files.write_text(report_file, run_page(venue, fork, outcome, played.steps if played else []))
    if as_json:
        output.print_json(_document(venue, fork, outcome, played))
    else:
        output.say(*_lines(venue, fork, outcome, played))


@click.command()
@options.report_file
@options.as_json
@click.pass_context
def demo(context: click.Context, report_file: Path | None, as_json: bool) -> None:
    """Start a devnet, deploy a call market, place eight orders, close it and claim."""
    context.invoke(run, file=Path(__file__).with_name("demo.csv"), report_file=report_file, as_json=as_json)


def _units(decimals: str) -> tuple[Unit, Unit]:
    places = {symbol.upper(): number for symbol, number in options.parse_decimals(decimals).items()}
    if unknown := places.keys() - {"BASE", "QUOTE"}:
        raise click.UsageError(
            f"--decimals names {', '.join(sorted(unknown))}; this venue's tokens are BASE and QUOTE."
        )
    return Unit("BASE", places.get("BASE", 18)), Unit("QUOTE", places.get("QUOTE", 18))


def _order_rows(outcome: Outcome, played: "Replay | None") -> list[list[Cell]]:
    gas = {step.order: step.gas for step in played.steps} if played else {}
    return [
        [
            *(each.order.number, each.order.trader, each.order.side, each.order.amount, each.price, each.filled),
            *("yes" if each.cancelled else None, gas.get(each.order.number)),
            *(None if each.order.type is OrderType.LIMIT else each.order.type, each.rejected),
        ]
        for each in outcome.orders
    ]


def _document(venue: str, fork: str | None, outcome: Outcome, played: "Replay | None") -> dict[str, Any]:
    market = played.market if played else None
    return {
        "venue": venue,
        "fork": fork,
        "market": market and market.address,
        "tokens": {
            "BASE": market and market.base.address,
            "QUOTE": None if not market or market.quote.is_ether else market.quote.address,
        },
        "price": outcome.price,
        "volume": outcome.volume,
        "surplus": outcome.surplus,
        "orders": [
            {
                "order": each.order.number,
                "trader": each.order.trader,
                "side": each.order.side,
                "amount": each.order.amount,
                "price": each.price,
                "filled": each.filled,
                "cancelled": each.cancelled,
                **({"type": each.order.type, "rejected": each.rejected} if venue == "book" else {}),
            }
            for each in outcome.orders
        ],
        "traders": {
            name: {"address": played and played.addresses[name], "change": {"BASE": change.base, "QUOTE": change.quote}}
            for name, change in outcome.changes.items()
        },
        "transactions": [
            {"step": step.step, "order": step.order, "hash": step.hash, "gas": step.gas}
            for step in (played.steps if played else ())
        ],
    }


def _lines(venue: str, fork: str | None, outcome: Outcome, played: "Replay | None") -> list[str]:
    orders = count(len(outcome.orders), "order")
    if not outcome.volume:
        lines = [f"{orders}: nothing traded."]
    elif venue == "book":
        lines = [
            f"{orders}: {plain(outcome.volume)} BASE traded, at the makers' prices. What still rested was cancelled."
        ]
    elif outcome.price is None:
        lines = [
            f"{orders}: {plain(outcome.volume)} BASE traded, each side at its own limit. QUOTE is ETH.",
            f"The block's fee recipient is credited with the difference, {plain(outcome.surplus)} QUOTE.",
        ]
    else:
        lines = [f"{orders}: {plain(outcome.volume)} BASE traded at {plain(outcome.price)} QUOTE."]

    if rows := _order_rows(outcome, played):
        used = [n for n in range(len(_ORDER_COLUMNS)) if any(row[n] is not None for row in rows)]
        header, cells = [_ORDER_COLUMNS[n] for n in used], [[row[n] for n in used] for row in rows]
        lines += ["", *output.table(header, cells, most=output.MOST_ROWS, rest="--csv and --json have them all")]
        changes: list[list[Cell]] = [[name, change.base, change.quote] for name, change in outcome.changes.items()]
        lines += ["", *output.table(_CHANGE_COLUMNS, changes, most=output.MOST_ROWS, rest="see --json")]

    return [*lines, *gas_lines(fork, played.steps if played else ())]


COMMANDS = (demo, run)
