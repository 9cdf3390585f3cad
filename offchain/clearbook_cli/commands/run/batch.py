"""`run --venue batch` and `run --venue rollup`."""

import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path

import click

from clearbook.chain.devnet import devnet
from clearbook.chain.network import Network, node_of
from clearbook.chain.node import Stage
from clearbook.errors import InputError
from clearbook.replay.batch import BatchReplay, replay_batch
from clearbook.replay.batch_model import Cleared, prove_file
from clearbook.venues.multi.drafts import read_slippage
from clearbook.venues.multi.order_file import BatchFile, read_batch_file
from clearbook_cli import options
from clearbook_cli.commands.run.batch_result import BatchRun
from clearbook_cli.session import open_network
from clearbook_cli.terminal import files, output


def run_batch(
    path: Path,
    *,
    venue: str,
    units: str | None,
    network: str | None,
    no_chain: bool,
    decimals: str,
    slippage: str | None,
    csv_file: Path | None,
    report_file: Path | None,
    as_json: bool,
) -> None:
    share, places = _share("1%" if slippage is None else slippage), options.parse_decimals(decimals)
    started = time.perf_counter()
    cleared: Cleared
    replay: Callable[[Network, Stage], BatchReplay]
    if venue == "rollup":
        from clearbook_rollup.client.preview import preview, read_rollup_file
        from clearbook_rollup.client.replay import replay_rollup

        started = time.perf_counter()
        whole = read_rollup_file(path, places, options.parse_amounts(units or "", "unit", "0.01"), share)
        _check_tokens(file := whole.in_units, places)
        cleared = previewed = preview(whole, time.perf_counter() - started)
        replay = lambda net, stage: replay_rollup(net, whole, previewed.to_post, stage)  # noqa: E731
    else:
        _check_tokens(file := read_batch_file(path, places, share), places)
        cleared = proof = prove_file(file, time.perf_counter() - started)
        replay = lambda net, stage: replay_batch(net, file, proof.on_chain, stage)  # noqa: E731

    played, fork = None, None
    if not no_chain:
        with ExitStack() as stack:
            net = stack.enter_context(devnet()) if network is None else open_network(network)
            played = replay(net, stack.enter_context(output.progress()))
            fork = node_of(net).hardfork()
    run = BatchRun(venue, file, cleared, share, played, fork)

    if csv_file:
        files.write_csv(csv_file, *run.order_rows())
    if report_file:
        from clearbook_cli.report.run_batch import run_batch_page

        files.write_text(report_file, run_batch_page(run))
    if as_json:
        for note in run.notes():
            output.note(note)
        output.print_json(run.document())
    else:
        output.say(*run.lines())


def _check_tokens(file: BatchFile, decimals: Iterable[str]) -> None:
    names = {token.name.casefold() for token in file.tokens}
    if unknown := [name for name in decimals if name.casefold() not in names]:
        raise click.UsageError(f"--decimals names {', '.join(unknown)}, which no order trades.")
    output.note_lookalikes([token.name for token in file.tokens])


def _share(text: str) -> Fraction:
    try:
        return read_slippage(text)
    except InputError:
        raise click.UsageError("--slippage takes a share from 0 to under 100%, like 1% or 0.01.") from None
