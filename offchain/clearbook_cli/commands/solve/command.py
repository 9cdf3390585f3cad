"""`solve` and `verify`: the prover and the exact check, with no chain."""

import atexit
import gc
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from clearbook.files.source import OrderFile
from clearbook.orders.amounts import count
from clearbook.quoting import quoted
from clearbook_cli import options
from clearbook_cli.commands.solve.models import model_options, read_model_options
from clearbook_cli.terminal import files, output

if TYPE_CHECKING:
    from clearbook.orders.batch import Batch
    from clearbook.prover.solutions.solution import Solution

_commission = click.option(
    "--commission", metavar="SHARE", help="Of each sale, like 0.001 or 2^-15. Default: the instance's, or 2^-15."
)
_tolerance = click.option(
    "--tolerance",
    metavar="SHARE",
    help="An order whose limit is this near its rate need not trade. Default: the instance's, or 2^-10.",
)
_decimals = click.option("--decimals", default="", metavar="TOKEN=N,...", help="The tokens' decimals. Default: 18.")
_balances = click.option(
    "--balances",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Rows of trader,token,amount. A trader's orders share them. Default: the instance's, or no bound.",
)


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Numba loads many objects and little garbage. Sweeping them, then and at exit, takes a fifth of a small run."""
    usual = gc.get_threshold()
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@click.command()
@options.order_file
@click.option(
    "--method",
    default="equilibrium",
    metavar="METHOD",
    help="equilibrium (the default), which chooses between tatonnement and path; or an optimisation model: mip1, "
    "mip2, nlp or convex. A MIP's name may end in -big-m or -disjunctive. A,B prints a row for each.",
)
@_commission
@_tolerance
@_decimals
@_balances
@click.option(
    "--time-limit",
    metavar="SECONDS",
    help="Stop searching then, and give the best so far. Default: none, or 60 for a model.",
)
@click.option("--threads", type=click.IntRange(1), metavar="N", help="It changes no result. Default: every core.")
@click.option("--reference", metavar="TOKEN", help="The token whose price is 1. A model also takes mean, an even mix.")
@click.option(
    "--previous",
    type=click.Path(path_type=Path),
    metavar="SOLUTION",
    help="A JSON file with prices to start from, and to bound moves around.",
)
@model_options
@click.option("--explain", type=int, metavar="N", help="Say why order N did or did not fill.")
@options.csv_file
@options.report_file
@options.as_json
@_rare_collections()
def solve(
    file: OrderFile,
    method: str,
    commission: str | None,
    tolerance: str | None,
    decimals: str,
    balances: Path | None,
    time_limit: str | None,
    threads: int | None,
    reference: str | None,
    previous: Path | None,
    explain: int | None,
    csv_file: Path | None,
    report_file: Path | None,
    as_json: bool,
    **for_models: Any,
) -> None:
    """Find one price for each token at which an order file, or a Gnosis v1 or CoW auction, clears."""
    from clearbook.prover import api
    from clearbook.prover.solutions.solution import order_index

    methods = list(dict.fromkeys(name.strip().casefold() for name in method.split(",")))
    if len(methods) > 1 and explain is not None:
        raise click.UsageError("--explain takes one method.")
    files.check_csv_and_report(csv_file, report_file, file.path, *filter(None, (previous, balances)), as_json=as_json)

    started = time.perf_counter()
    batch = _read(file, decimals, balances)
    read_seconds = time.perf_counter() - started
    rules = api.choose_rules(batch, commission, tolerance)
    first = api.choose_settings(batch, methods[0], previous, reference, threads, time_limit)
    settings = [replace(first, method=api.known_method(name)) for name in methods]
    if explain is not None:
        order_index(batch, explain)  # A wrong number is refused before the search.
    asked = read_model_options(batch, methods, reference, for_models)
    solutions = [api.solve_batch(batch, rules, each, read_seconds, asked) for each in settings]
    if len(solutions) > 1:
        _compare(batch, solutions, csv_file, report_file, as_json)
    else:
        _show(batch, solutions[0], explain, csv_file, report_file, as_json)


@click.command()
@options.order_file
@click.argument("solution", type=click.Path(path_type=Path))
@_commission
@_tolerance
@_decimals
@_balances
@click.option("--on-chain", is_flag=True, help="Give the batch exchange's verdict, which also bounds the surplus.")
@options.as_json
def verify(
    file: OrderFile,
    solution: Path,
    commission: str | None,
    tolerance: str | None,
    decimals: str,
    balances: Path | None,
    on_chain: bool,
    as_json: bool,
) -> int:
    """Check a solution against the four rules, in integers, and name the first that it breaks."""
    from clearbook.prover.api import choose_rules
    from clearbook.prover.solutions.document import read_clearing
    from clearbook.prover.solutions.verification import verify_clearing
    from clearbook.venues.batch.verdict import verify_as_exchange

    batch = _read(file, decimals, balances)
    judge = verify_as_exchange if on_chain else verify_clearing
    found = judge(batch, choose_rules(batch, commission, tolerance), read_clearing(solution, batch))
    lines = [found.message]
    if found.left_out and found.safe:
        lines.append(f"Rules 1 to 3 hold. The solution leaves out {count(len(found.left_out), 'order')}.")
    output.report(as_json, asdict(found), *lines)
    return 0 if found else 1


def _read(file: OrderFile, decimals: str, balances: Path | None) -> "Batch":
    from clearbook.files.balances import read_balances
    from clearbook.files.batch import read_batch

    places = options.parse_decimals(decimals)
    funds = None if balances is None else read_balances(balances, file.encoding)
    batch = read_batch(file, decimals=places, balances=funds)
    if funds is not None:
        _note_unfunded(batch)
    names = {token.name.casefold() for token in batch.tokens}
    if unknown := [name for name in places if name.casefold() not in names]:
        output.note(f"--decimals names {', '.join(unknown)}, which no order trades.")
    output.note_lookalikes([token.name for token in batch.tokens])
    return batch


def _note_unfunded(batch: "Batch") -> None:
    """A missing balance is zero, so a misspelt name would otherwise pass in silence."""
    sellers = dict.fromkeys(zip(batch.owner.tolist(), batch.sell.tolist(), strict=True))
    if missing := [each for each in sellers if each not in (batch.balances or {})]:
        (owner, token), more = missing[0], len(missing) - 1
        others = f", nor for {more:,} more that are sold" if more else ""
        output.note(
            f"The balances have no row for the {quoted(batch.tokens[token].name)} of {quoted(batch.traders[owner])}"
            f"{others}. A missing one is zero."
        )


def _show(
    batch: "Batch",
    solution: "Solution",
    explain: int | None,
    csv_file: Path | None,
    report_file: Path | None,
    as_json: bool,
) -> None:
    from clearbook.prover.solutions.solution import ORDER_COLUMNS, order_rows
    from clearbook_cli.report.solution_tables import SolutionTables

    if csv_file:
        files.write_csv(
            csv_file, ORDER_COLUMNS, ((*row[:-1], "yes" if row[-1] else None) for row in order_rows(solution))
        )
    if report_file:
        from clearbook_cli.report.solve import solve_page

        files.write_text(report_file, solve_page(batch, solution))
    if as_json:
        _print_document(solution.to_dict() | ({} if explain is None else {"explanation": solution.explain(explain)}))
    elif explain is not None:
        output.say(solution.explain(explain))
    else:
        tables = SolutionTables(batch, solution)
        lines = tables.summary()
        for title, (header, rows), total in (
            ([], tables.tokens(), 0),
            ([], tables.fills(output.MOST_ROWS), len(solution.fills)),
            (["Left out:"], tables.left_out(output.MOST_ROWS), len(solution.left_out)),
        ):
            if rows:
                lines += ["", *title, *output.table(header, rows)]
            if total > len(rows):
                lines.append(f"... and {total - len(rows):,} more; --csv and --json have them all")
        output.say(*lines, *([""] if tables.notes() else []), *tables.notes())


def _print_document(document: dict[str, Any]) -> None:
    """With each order on one line. `json` indents in Python, which is many times slower on a large batch."""
    orders = (
        json.dumps(document["orders"]).replace("[{", "[\n    {").replace("}, {", "},\n    {").replace("}]", "}\n  ]")
    )
    text = json.dumps(output.with_notes(document) | {"orders": []}, indent=2)
    print(text.replace('\n  "orders": []', f'\n  "orders": {orders}'), flush=True)


def _compare(
    batch: "Batch", solutions: "list[Solution]", csv_file: Path | None, report_file: Path | None, as_json: bool
) -> None:
    from clearbook_cli.report.solution_tables import comparison, shared_notes

    header, rows = comparison(solutions)
    if csv_file:
        files.write_csv(csv_file, [name.replace(" ", "_") for name in header], rows)
    if report_file:
        from clearbook_cli.report.solve import comparison_page

        files.write_text(report_file, comparison_page(batch, solutions))
    if as_json:
        output.print_json({"rows": [each.to_dict() for each in solutions]})
    else:
        notes = shared_notes(solutions)
        output.say(*output.table(header, rows), *[""] * bool(notes), *notes)


COMMANDS = (solve, verify)
