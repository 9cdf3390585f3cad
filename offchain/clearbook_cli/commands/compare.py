"""`compare`: one order file on several venues and round lengths."""

from dataclasses import asdict, astuple, fields, replace
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from clearbook.files.source import OrderFile
from clearbook.notes import add_note, notes_so_far
from clearbook.orders.amounts import count
from clearbook_cli import options
from clearbook_cli.adapters.registry import venue_flags
from clearbook_cli.terminal import files, output

if TYPE_CHECKING:
    from clearbook.replay.comparison import Comparison, Design


@click.command()
@options.order_file_or_example
@click.option("--venues", default="book,call", show_default=True, metavar="NAME,...", help="Also batch, lissy, rollup.")
@click.option("--round-seconds", metavar="S,...", help="The auctions' round lengths. Default: 1,12,60.")
@click.option("--no-carry", is_flag=True, help="Let what is left of an order lapse at an auction's close.")
@click.option("--signed", is_flag=True, help="On call and batch, measure the gas of signed orders in bundles.")
@click.option("--no-chain", is_flag=True, help="Use the Python models, and measure no gas.")
@click.option(
    "--gas-sample",
    default="5000",
    show_default=True,
    metavar="N|all",
    help="For each row, play rounds with about N transactions on chain.",
)
@click.option("--decimals", default="", metavar="TOKEN=N,...", help="Like BASE=0,QUOTE=6. Default: 18.")
@click.option("--lot", metavar="AMOUNT", help="On one pair, amounts are multiples of this. Default: 1e-9, or one atom.")
@click.option("--tick", metavar="PRICE", help="On one pair, prices are multiples of this. Default: from the file.")
@venue_flags("compare")
@options.csv_file
@options.report_file
@options.plots
@options.as_json
def compare(
    file: OrderFile | None,
    venues: str,
    round_seconds: str | None,
    no_carry: bool,
    signed: bool,
    no_chain: bool,
    gas_sample: str,
    decimals: str,
    lot: str | None,
    tick: str | None,
    csv_file: Path | None,
    report_file: Path | None,
    plots_folder: Path | None,
    plot_round: int | None,
    as_json: bool,
    **design: str | None,
) -> None:
    """Compare venues and round lengths on one file: volume, waits, slippage, welfare and gas."""
    from clearbook.replay.comparing import Plan, play_all
    from clearbook.replay.comparison import ComparisonRow, designs_of
    from clearbook.replay.example import example_day

    files.check_csv_and_report(csv_file, report_file, file.path if file else None, as_json=as_json)
    files.check_plots(plots_folder, plot_round, report_file)
    plan = Plan.of(venues, round_seconds, options.for_pair(options.parse_decimals(decimals)), lot=lot, tick=tick)
    plan = replace(plan, carry=not no_carry, chain=not no_chain, gas_sample=_budget(gas_sample), shown_round=plot_round)
    plan = replace(plan, signed=signed).with_design(**design)
    with output.progress() as stage:
        comparison = play_all(file or example_day(), plan, stage)
    designs = designs_of(comparison)
    if plot_round and not any(each.shown for each in designs):
        add_note(f"No auction played a round {plot_round:,}, so supply and demand are not plotted.")

    name = file.name if file else "the example day"
    summary = f"{count(comparison.orders, 'order')} of {name}{', with no carry-over' * no_carry}{', signed' * signed}."
    if csv_file:
        rows = [
            [Decimal(repr(cell)) if isinstance(cell, float) else cell for cell in astuple(row)]
            for row in comparison.rows
        ]
        files.write_csv(csv_file, [each.name for each in fields(ComparisonRow)], rows)
    if report_file or plots_folder:
        from clearbook_cli.report.compare import comparison_parts
        from clearbook_cli.report.page import render, save_plots

        parts = list(comparison_parts(comparison, summary, notes_so_far()))
        if report_file:
            files.write_text(report_file, render(f"Market designs on {name}", parts, with_links=True))
        if plots_folder:
            save_plots(plots_folder, parts)
    fork = next((each.gas.fork for each in designs if each.gas), None)
    document = {"orders": comparison.orders, "fork": fork, "rows": list(map(_as_json, designs))}
    output.report(as_json, document, summary + f" Gas is under {fork}." * bool(fork), "", *_table(comparison))


def _budget(text: str) -> int | None:
    if text.strip().casefold() == "all":
        return None
    if not (text.isascii() and text.isdigit() and len(text) < 12):
        raise click.UsageError("--gas-sample takes a number of transactions, like 5000, or all.")
    return int(text)


def _as_json(design: "Design") -> dict[str, Any]:
    seconds, gas = design.row.round_seconds, design.gas
    return asdict(design.row) | {
        "round_seconds": None if seconds is None else int(seconds) if seconds == int(seconds) else float(seconds),
        "gas_by_step": gas and {step: round(each) for step, each in gas.by_step.items()},
        "gas_sample": gas and {"rounds": gas.counted, "of": gas.rounds, "share": gas.share},
    }


def _table(comparison: "Comparison") -> list[str]:
    """Each heading takes two lines, which keeps the table narrow."""
    from clearbook_cli.report.measures import table_of

    header, rows = table_of(comparison.rows)
    headings = [f"{title.lower()} {unit}".strip().split(" ", 1) for title, unit in header]
    above, below = zip(*(["", *each][-2:] for each in headings), strict=True)
    first, rule, second, *body = output.table(above, [below, *rows], right=range(1, len(header)))
    return [first, second, rule, *body]


COMMANDS = (compare,)
