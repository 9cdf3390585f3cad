"""`demo` and `run`: an order file, from deployment to withdrawal."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from clearbook.errors import InputError
from clearbook.files.source import OrderFile
from clearbook.replay.driver import play_on_chain, play_on_model
from clearbook.venues import registry
from clearbook.venues.rounds.results import choose_round
from clearbook.venues.rounds.schedule import Schedule
from clearbook_cli import options
from clearbook_cli.adapters.registry import VenueChoice, adapter_class, own_flags, venue_flags
from clearbook_cli.terminal import files, output
from clearbook_cli.terminal.gas import gas_lines


@click.command()
@options.order_file
@click.option("--venue", type=VenueChoice(), default="call", show_default=True)
@click.option("--network", metavar="URL|NAME", help="An anvil devnet. Default: one of the command's own.")
@click.option("--no-chain", is_flag=True, help="Use the Python model, and measure no gas.")
@click.option("--decimals", default="", metavar="TOKEN=N,...", help="Like BASE=0,QUOTE=6. Default: 18.")
@click.option("--round-seconds", metavar="S", help="Cut the file into rounds by its times. Default: one round.")
@click.option("--no-carry", is_flag=True, help="Let what is left of an order lapse at its round's end.")
@click.option("--signed", is_flag=True, help="Have the traders sign, and a relay send their orders in bundles.")
@venue_flags("run")
@options.csv_file
@click.option("--trades-csv", type=click.Path(path_type=Path), help="Also write a row for each side of each fill.")
@options.report_file
@options.plots
@options.as_json
def run(
    file: OrderFile,
    venue: str,
    network: str | None,
    no_chain: bool,
    decimals: str,
    round_seconds: str | None,
    no_carry: bool,
    signed: bool,
    csv_file: Path | None,
    trades_csv: Path | None,
    report_file: Path | None,
    plots_folder: Path | None,
    plot_round: int | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Play an order file on a fresh market, and show the fills and the gas."""
    if no_chain and network:
        raise click.UsageError("--no-chain and --network rule each other out.")
    flags = own_flags("run", venue, flags)
    files.check_csv_and_report(csv_file, report_file, file.path, as_json=as_json)
    files.check_csv_and_report(trades_csv, None, file.path, as_json=as_json)
    files.check_plots(plots_folder, plot_round, report_file)
    if trades_csv and trades_csv.resolve() in (each.resolve() for each in (csv_file, report_file) if each):
        raise click.UsageError("--trades-csv names the same file as another output.")
    schedule = Schedule.of(round_seconds, carry=not no_carry)
    found, view_class = registry.get(venue), adapter_class(venue).run_view
    if signed and not found.desk_class:
        raise InputError(f"the {venue} venue has no relayed orders; use --venue call or batch, or leave out --signed")
    player = view_class.player(found, file, options.parse_decimals(decimals), schedule=schedule, **flags)
    replay = play_on_model(player)
    chosen = choose_round(player.rounds, plot_round)
    if plot_round and chosen is None:
        raise InputError(f"no round {plot_round:,} was played; choose one that `run` lists, or leave out --plot-round")
    if not no_chain:
        from clearbook.chain.devnet import devnet
        from clearbook_cli.session import open_network

        with devnet() if network is None else nullcontext(open_network(network)) as net, output.progress() as stage:
            replay = play_on_chain(found, player, net, stage, signed=signed)

    view = view_class(venue, replay)
    if csv_file:
        files.write_csv(csv_file, *view.order_rows())
    if trades_csv:
        files.write_csv(trades_csv, *view.trade_rows())
    if report_file or plots_folder:
        from clearbook_cli.report.page import save_plots

        view.shown = (chosen, player.offers(chosen.round)) if chosen else None
        parts = view.parts()
        if report_file:
            files.write_text(report_file, view.page(parts))
        if plots_folder:
            save_plots(plots_folder, parts)
    if as_json:
        for note in view.notes():
            output.note(note)
        output.print_json(view.document())
    else:
        output.say(*view.lines(), *gas_lines(replay.fork, replay.steps))


@click.command()
@options.report_file
@options.as_json
@click.pass_context
def demo(context: click.Context, report_file: Path | None, as_json: bool) -> None:
    """Start a devnet, deploy a call market, place eight orders, close it and claim."""
    context.invoke(run, file=Path(__file__).with_name("demo.csv"), report_file=report_file, as_json=as_json)


COMMANDS = (demo, run)
