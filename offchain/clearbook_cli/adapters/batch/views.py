"""What `status` and `history` show of a batch exchange."""

from dataclasses import asdict
from datetime import UTC, datetime
from decimal import Decimal, localcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from clearbook.orders.amounts import count
from clearbook_cli.adapters.batch.trade import TERMS
from clearbook_cli.terminal import files, output
from clearbook_cli.terminal.text import Cell

if TYPE_CHECKING:
    from clearbook_cli.session import BatchSession

_WAITS_FOR = {"proving": "is ready to close", "overdue": "is past its window for solutions, and a close ends it"}


def status(session: "BatchSession", owner: str | None) -> tuple[dict[str, Any], list[str]]:
    """The document and the lines."""
    market = session.market
    now = market.status(owner=owner)
    document = {"venue": market.venue, "market": market.address, "account": owner, **asdict(now)}
    document["orders"] = [{**asdict(order), "id": hex(order.id)} for order in now.orders]
    lines = [f"{', '.join(market.tokens)} at {market.address}"]
    lines += [f"Batch {number} {_WAITS_FOR[phase]}." for number, phase in now.waiting.items()]
    if now.seconds_left is None:
        lines.append(f"Batch {now.batch} starts with its first order.")
    else:
        lines.append(f"Batch {now.batch} has taken {count(now.placed, 'order')}, and closes in {now.seconds_left:,} s.")
    if now.orders:
        columns = (*TERMS, "status", "sold", "bought")
        rows = [[order.label, *(getattr(order, name) for name in columns)] for order in now.orders]
        table = output.table(["id", *columns], rows, most=output.MOST_ROWS, rest="see --json")
        lines += ["", f"Orders of {owner}:", *table]
    return document, lines


def history(session: "BatchSession", csv_file: Path | None, as_json: bool) -> None:
    """A column for each token that the account has moved."""
    owner = session.owner()
    rows = session.market.history(owner)
    tokens = list(dict.fromkeys(name for row in rows for name in row.changes))
    with localcontext(prec=100):
        total = {name: sum((row.changes.get(name, 0) for row in rows), Decimal(0)) for name in tokens}
        gas, gas_eth = sum(row.gas_used for row in rows), sum((row.gas_eth for row in rows), Decimal(0))
    cells: list[list[Cell]] = [
        [clock(row.time), row.kind, row.order, *(row.changes.get(name, 0) for name in tokens), row.gas_used]
        for row in rows
    ]
    if csv_file:
        header = ["time", "kind", "order", *tokens, "gas_used", "gas_eth", "block", "transaction"]
        whole = ([*line, row.gas_eth, row.block, row.transaction] for line, row in zip(cells, rows, strict=True))
        files.write_csv(csv_file, header, whole)
    last: list[Cell] = ["total", None, None, *total.values(), gas]
    output.report(
        as_json,
        {
            "account": owner,
            "rows": [asdict(row) for row in rows],
            "total": {"changes": total, "gas_eth": gas_eth, "gas_used": gas},
        },
        *output.table(
            ["time (UTC)", "kind", "order", *tokens, "gas"],
            [*([cell or None for cell in line] for line in cells), last],
        ),
    )


def clock(time: int | None) -> str | None:
    return None if time is None else f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M:%S}"
