"""The rows of `bench call`, as tables for people."""

from collections.abc import Iterator, Sequence

from clearbook_bench.plan import Pricing
from clearbook_bench.results.rows import Row, select, values_of
from clearbook_bench.results.tables import cell_of, notes_of, priced_lines, size_names
from clearbook_cli.report.page import Table
from clearbook_cli.terminal.text import Cell, for_terminal

CALL_STEPS = {
    "submit": "submit",
    "submit_returning": "submit, in a later round",
    "submit_and_settle": "submit, settling an old order",
    "close": "close",
    "claim_alone": "claim, alone",
    "claim_in_batch": "claim, each of a batch",
}
RELAYED_STEPS = {
    "relayed_first_round": "relayed, in the first round",
    "relayed_last_round": "relayed, in the 20th round",
    "relayed_whole_life": "whole life, with one final claim",
    "relayed_whole_life_own_claims": "whole life, with a final claim by each trader",
}
_RELAYED_NOTE = (
    "Each trader signs one order a round, with no fee, and a relay sends them in bundles. The whole life counts the "
    "first six rounds' bundles and closes, and then the claim of the sixth round's orders."
)


def call_tables(rows: Sequence[Row], pricing: Pricing | None) -> Iterator[Table]:
    for fork in values_of(rows, "fork"):
        own = select(rows, fork=fork)
        worst = select(own, "close_worst_book")
        sizes = values_of([row for row in own if row.name in CALL_STEPS], "orders")
        body: list[list[Cell]] = []
        for name, label in CALL_STEPS.items():
            body += priced_lines([], label, [select(own, name, orders=size) for size in sizes], pricing)
        notes = [f"The worst book closes for {for_terminal(cell_of(worst))} gas."]
        yield Table(f"Gas of the call market, {fork}", ["step", *size_names(sizes)], body, notes + notes_of(own))


def relayed_tables(rows: Sequence[Row], pricing: Pricing | None) -> Iterator[Table]:
    for fork in values_of(rows, "fork"):
        own = [row for row in select(rows, fork=fork) if row.name in RELAYED_STEPS]
        body: list[list[Cell]] = []
        for name, label in RELAYED_STEPS.items():
            body += priced_lines([], label, [select(own, name)], pricing)
        header = ["gas an order", f"{values_of(own, 'orders')[0]:,} traders"]
        yield Table(f"Signed orders on the call market, {fork}", header, body, [_RELAYED_NOTE])
