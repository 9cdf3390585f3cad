"""The rows of `bench rollup`, as tables for people."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from clearbook_bench.close.references import PAPER_TABLE_6
from clearbook_bench.plan import Pricing
from clearbook_bench.results.rows import Row, select, values_of
from clearbook_bench.results.tables import cell_of, notes_of, priced_lines, size_names
from clearbook_bench.rollup import plan as targets
from clearbook_bench.rollup.plan import OLD_PRICES, TARGET_ORDERS, RollupPlan
from clearbook_cli.report.page import Table
from clearbook_cli.terminal.text import Cell

_TRADER = {
    "deposit": "deposit, without its approval",
    "direct_order": "order, straight to the inbox",
    "direct_withdrawal": "withdrawal, straight to the inbox",
    "claim": "claim of one token",
}
_DISPUTE = {
    "dispute_steps": "steps in the block",
    "dispute_rounds": "rounds",
    "dispute_transactions": "transactions",
    "dispute_asserter": "asserter's gas",
    "dispute_challenger": "challenger's gas",
    "dispute_proof": "of which the proof",
    "dispute": "gas in all",
}
_SHOWN_STEPS = 5
_LISSY_NOTE = (
    "Lissy's figures are quoted from its paper: L1 gas on Arbitrum's test network of 2020, for one pair, counting only "
    "calldata at 16 gas a byte. They leave out Arbitrum's assertions, and the L2 gas."
)


def rollup_tables(plan: RollupPlan, rows: Sequence[Row]) -> Iterator[Table]:
    for fork in plan.forks:
        if "orders" in plan.parts:
            yield _orders_table(rows, fork, plan.pricing)
            yield _block_table(rows, fork, plan.pricing)
        if "trader" in plan.parts:
            own = [(label, [select(rows, name, fork=fork)]) for name, label in _TRADER.items()]
            body = [line for label, cells in own for line in priced_lines([], label, cells, plan.pricing)]
            yield Table(f"What a trader sends to L1 alone, {fork}", ["", "gas"], body)
        if "dispute" in plan.parts:
            yield _dispute_table(select(rows, fork=fork), fork, plan.pricing)
        if "steps" in plan.parts:
            yield _steps_table(select(rows, fork=fork), fork)
    if "throughput" in plan.parts:
        yield _throughput_table(rows)
    if body := list(_beside_targets(rows, plan.forks[0])):
        header = ["measure", "measured", "target", "met", "Lissy on Arbitrum"]
        yield Table(f"Beside the targets, {plan.forks[0]}", header, body, [_LISSY_NOTE])


def _by_size(
    rows: Sequence[Row], measures: Sequence[tuple[str, str, str, str]], pricing: Pricing | None
) -> tuple[list[str], list[list[Cell]]]:
    """Each measure is a label, a row's name, a fork and a carrier. Under Amsterdam there are no rows for blobs."""
    measures = [each for each in measures if select(rows, fork=each[2], carrier=each[3])]
    blocks = select(rows, "gas_per_order")
    sizes, body = values_of(blocks, "orders"), []
    for tokens in values_of(blocks, "tokens"):
        for place, (label, name, fork, carrier) in enumerate(measures):
            cells = [select(rows, name, fork=fork, carrier=carrier, tokens=tokens, orders=size) for size in sizes]
            body += priced_lines(
                [None if place else tokens], label, cells, pricing if cells[0][0].unit == "gas" else None
            )
    return ["tokens", "", *size_names(sizes)], body


def _orders_table(rows: Sequence[Row], fork: str, pricing: Pricing | None) -> Table:
    measures = [
        ("in blobs", "gas_per_order", fork, "blobs"),
        ("and blob gas", "blob_gas_per_order", fork, "blobs"),
        ("in calldata", "gas_per_order", fork, "calldata"),
        *[(f"in calldata, {OLD_PRICES}", "gas_per_order", OLD_PRICES, "calldata")] * (fork != OLD_PRICES),
        ("only its bytes, at 16 gas", "data_per_order_at_16_a_byte", fork, "calldata"),
    ]
    title = f"L1 gas for each order, with its share of the close, the assertion and the confirmation, {fork}"
    note = (
        f"EIP-7623 prices calldata at up to 40 gas a byte. Under {OLD_PRICES} it is up to 16, and execution is on top."
    )
    return Table(title, *_by_size(rows, measures, pricing), [note, *notes_of(select(rows, "gas_per_order", fork=fork))])


def _block_table(rows: Sequence[Row], fork: str, pricing: Pricing | None) -> Table:
    either = "blobs" if select(rows, fork=fork, carrier="blobs") else "calldata"
    measures = [
        ("orders that trade", "traded", fork, either),
        ("solution's bytes", "solution_bytes", fork, either),
        ("close, in calldata", "close", fork, "calldata"),
        ("close, the cheaper way", "close", fork, "blobs"),
        ("and blob gas", "close_blob_gas", fork, "blobs"),
        ("assertion", "assert", fork, either),
        ("confirmation", "confirm", fork, either),
    ]
    return Table(f"L1 gas of a whole close, assertion and confirmation, {fork}", *_by_size(rows, measures, pricing))


def _dispute_table(rows: Sequence[Row], fork: str, pricing: Pricing | None) -> Table:
    cases = [row.dimensions for row in select(rows, "dispute")]
    body: list[list[Cell]] = []
    for name, label in _DISPUTE.items():
        cells = [select(rows, name, orders=case["orders"], blocks=case["blocks"]) for case in cases]
        body += priced_lines([], label, cells, pricing if name == "dispute" else None)
    header = ["", *(f"{case['orders']:,} orders, {case['blocks']:,} blocks" for case in cases)]
    return Table(f"A dispute, {fork}", header, body)


def _steps_table(rows: Sequence[Row], fork: str) -> Table:
    steps = select(rows, "step")
    body: list[list[Cell]] = [
        [row.dimensions["step"], cell_of(select(rows, "witness_bytes", step=row.dimensions["step"])), cell_of([row])]
        for row in steps[:_SHOWN_STEPS]
    ]
    title = f"The costliest {len(body)} of {len(steps)} worst-case steps, {fork}"
    return Table(title, ["step", "witness's bytes", "gas"], body, notes_of(steps))


def _throughput_table(rows: Sequence[Row]) -> Table:
    runs, stages = select(rows, "orders_per_second"), values_of(rows, "stage")
    carriers = values_of(runs, "carrier")
    body: list[list[Cell]] = [["orders a second", *(row.value for row in runs)]]
    body.append(["bytes an order on L1", *(row.value for row in select(rows, "bytes_per_order"))])
    for stage in stages:
        times = (sum(row.value or 0 for row in select(rows, stage=stage, carrier=each)) for each in carriers)
        body.append([f"{stage}, s", *(round(Decimal(each) / 1000, 2) for each in times)])
    case = runs[0].dimensions
    title = f"{case['orders']:,} orders on {case['tokens']} tokens, from the RPC to an asserted root"
    return Table(title, ["", *carriers], body)


def _with_close_in_calldata(block: Sequence[Row]) -> Iterator[list[Cell]]:
    """A solution is far shorter than the blob that it would pay for."""

    def per_order(*parts: tuple[str, str]) -> int:
        return round(sum(select(block, name, carrier=each)[0].measured or 0 for name, each in parts) / TARGET_ORDERS)

    gas = per_order(("post", "blobs"), ("close", "calldata"), ("assert", "blobs"), ("confirm", "blobs"))
    is_met = gas <= targets.BLOBS_TARGET
    yield ["  in blobs, with the close in calldata", gas, targets.BLOBS_TARGET, "yes" if is_met else "no", None]
    yield ["  its blob gas", per_order(("post_blob_gas", "blobs")), f"about {targets.BLOB_GAS_TARGET}", None, None]


def _beside_targets(rows: Sequence[Row], fork: str) -> Iterator[list[Cell]]:
    def at_most(label: str, row: Row, target: int, lissy: Cell = None) -> list[Cell]:
        return [label, cell_of([row]), target, "yes" if (row.measured or 0) <= target else "no", lissy]

    own = select(rows, fork=fork, orders=TARGET_ORDERS)
    for tokens in values_of(select(own, "gas_per_order", carrier="blobs"), "tokens"):
        case = f"{TARGET_ORDERS:,} orders on {tokens} tokens"
        (blobs, calldata), (blob_gas,) = (
            select(own, name, tokens=tokens) for name in ("gas_per_order", "blob_gas_per_order")
        )
        yield at_most(f"an order in blobs, {case}", blobs, targets.BLOBS_TARGET, targets.LISSY_SUBMIT)
        yield ["  its blob gas", blob_gas.value, f"about {targets.BLOB_GAS_TARGET}", None, None]
        yield from _with_close_in_calldata(select(own, tokens=tokens))
        yield at_most("  in calldata", calldata, targets.CALLDATA_TARGET, targets.LISSY_SUBMIT)
        bytes_alone = select(own, "data_per_order_at_16_a_byte", tokens=tokens)
        yield ["  only its bytes, at 16 gas", cell_of(bytes_alone), None, None, targets.LISSY_SUBMIT]
        close = select(own, "close", tokens=tokens, carrier="calldata")
        yield ["  the whole close, in calldata", cell_of(close), None, None, PAPER_TABLE_6["heap-dynamic"]]
    for row in select(rows, "costliest_step", fork=fork):
        yield at_most("the costliest step", row, targets.STEP_TARGET)
    for row in select(rows, "orders_per_second", carrier="calldata"):
        is_met = (row.value or 0) >= targets.THROUGHPUT_TARGET
        label = f"orders a second, in {row.dimensions['carrier']}"
        yield [label, row.value, targets.THROUGHPUT_TARGET, "yes" if is_met else "no", None]
    for row in select(rows, "bytes_per_order"):
        yield [f"bytes an order, in {row.dimensions['carrier']}", row.value, None, None, None]
