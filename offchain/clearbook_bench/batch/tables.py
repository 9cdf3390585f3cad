"""The rows of `bench batch`, as tables for people."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from clearbook_bench.batch.targets import (
    PEERS,
    PEERS_NOTE,
    ROUND_MEASURES,
    ROUND_TRADERS,
    ROUNDS,
    TARGET_ORDERS,
    TARGET_TOKENS,
    TARGETS,
)
from clearbook_bench.plan import Pricing
from clearbook_bench.results.rows import Row, select, values_of
from clearbook_bench.results.tables import cell_of, notes_of, priced_lines, size_names
from clearbook_cli.report.page import Table
from clearbook_cli.terminal.text import Cell


def batch_tables(rows: Sequence[Row], pricing: Pricing | None) -> Iterator[Table]:
    for fork in values_of(rows, "fork"):
        own = select(rows, fork=fork, senders=None, rounds=None)
        yield _gas_table(own, fork, pricing)
        if target := select(own, tokens=TARGET_TOKENS, orders=TARGET_ORDERS):
            yield _target_table(target, fork)
    if played := select(rows, rounds=ROUNDS):
        yield _rounds_table(played)
    if timed := [row for row in rows if "senders" in row.dimensions]:
        yield _senders_table(timed)


def _gas_table(rows: Sequence[Row], fork: str, pricing: Pricing | None) -> Table:
    sizes = sorted(values_of(rows, "orders"))
    body: list[list[Cell]] = []
    for tokens in values_of(rows, "tokens"):
        for name in (*TARGETS, "traded"):
            cells = [select(rows, name, tokens=tokens, orders=size) for size in sizes]
            label, priced = (name, pricing) if name in TARGETS else ("orders that trade", None)
            body += priced_lines([tokens if name == "place" else None], label, cells, priced)
    notes = [
        f"On {row.dimensions['tokens']} tokens, {row.value:,} of {row.dimensions['orders']:,} orders were left out."
        for row in select(rows, "left_out")
        if row.value
    ]
    title = f"Gas for each order on the batch exchange, {fork}"
    return Table(title, ["tokens", "", *size_names(sizes)], body, notes + notes_of(rows))


def _target_table(rows: Sequence[Row], fork: str) -> Table:
    body: list[list[Cell]] = []
    for name, target in TARGETS.items():
        (row,) = select(rows, name)
        body.append([name, cell_of([row]), target, "yes" if (row.measured or 0) <= target else "no", *PEERS[name]])
    title = f"Beside the targets and the peers: {TARGET_ORDERS:,} orders on {TARGET_TOKENS} tokens, {fork}"
    return Table(title, ["step", "gas", "target", "met", "Gnosis", "CoW"], body, [PEERS_NOTE])


def _rounds_table(rows: Sequence[Row]) -> Table:
    forks = values_of(rows, "fork")
    body: list[list[Cell]] = [
        [label, *(cell_of(select(rows, name, fork=fork)) for fork in forks), target]
        for name, (label, target) in ROUND_MEASURES.items()
    ]
    note = (
        "The orders are those of `bench call`, from funds in the exchange and with no fee. One transaction "
        "verifies and settles each batch before the next opens. A life is all that gas, in all the batches. "
        "Targets are for Osaka."
    )
    title = f"Gas for each order over {ROUNDS} batches of the same {ROUND_TRADERS} traders on 2 tokens"
    return Table(title, ["", *forks, "target"], body, [note, *notes_of(rows)])


def _senders_table(rows: Sequence[Row]) -> Table:
    runs = {n: {row.name: row.value or 0 for row in select(rows, senders=n)} for n in values_of(rows, "senders")}
    body: list[list[Cell]] = [
        [
            *(senders, _seconds(run["prove_time"])),
            *(_seconds(run["verify_time"]), run["verify_blocks"]),
            *(_seconds(run["settle_time"]), run["settle_blocks"]),
            _seconds(run["total_time"]),
        ]
        for senders, run in runs.items()
    ]
    case, first = rows[0].dimensions, next(iter(runs.values()))
    notes = [
        f"To {step} takes {first[f'{step}_gas']:,} gas in {first[f'{step}_sent']:,} transactions. A block's gas limit "
        f"of {case['block_gas_limit']:,} puts that at {first[f'{step}_fewest_blocks']} or more blocks, whoever sends."
        for step in ("verify", "settle")
    ]
    notes.append("One sender already has many transactions waiting at once. Proving includes reading the orders.")
    title = (
        f"Clearing {case['orders']:,} orders on {case['tokens']} tokens, with a block every {case['block_seconds']} s"
    )
    header = ["senders", "prove, s", "verify, s", "blocks", "settle, s", "blocks", "in all, s"]
    return Table(title, header, body, notes)


def _seconds(milliseconds: int) -> Decimal:
    return round(Decimal(milliseconds) / 1000, 1)
