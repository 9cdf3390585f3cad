"""`rollup status`."""

import time
from typing import TYPE_CHECKING, Any

import click

from clearbook_cli import options
from clearbook_cli.adapters.rollup.snapshot import asking, whom_to_ask
from clearbook_cli.terminal import output
from clearbook_cli.terminal.text import Cell

if TYPE_CHECKING:
    from clearbook_rollup.rpc.views import Status

_VERDICTS = {True: "true", False: "FALSE", None: "not yet known"}
_WEAKER_PROMISE = (
    "Warning: this rollup has version 1's rules, on which a dishonest prover can fill an order anywhere down to its "
    "limit and keep the difference. Set tight limits, or deploy a new rollup with a new judge."
)


@click.command()
@whom_to_ask
@options.as_json
def status(as_json: bool, **where: Any) -> None:
    """Show the head, what is confirmed, and the open assertions and disputes."""
    from clearbook_rollup.rpc.codec import codec

    with asking(**where) as api:
        now = api.status()
    output.report(as_json, codec("status").result.dump_python(now, mode="json"), *_lines(now))
    warn_of_old_rules(now.version)


def warn_of_old_rules(version: int) -> None:
    if version == 1:
        output.note(_WEAKER_PROMISE)


def _lines(now: "Status") -> list[str]:
    lines = [
        f"Rollup at {_address(now.address)} on chain {now.chain_id}: epoch {now.epoch}, L1 block {now.l1_block}.",
        f"Epochs last {now.epoch_seconds:,} s, the window {now.window_seconds:,} s, a clock {now.clock_seconds:,} s.",
        f"Head:      block {now.head}, root 0x{now.root.hex()}",
        f"Confirmed: block {now.confirmed_epoch}, root 0x{now.confirmed_root.hex()}",
    ]
    if now.pruned:
        lines.append(f"History up to block {now.pruned} is pruned.")
    if now.unread:
        lines.append(f"A blob of block {now.unread} cannot be read, so nothing from there on is executed or judged.")
    if now.roles:
        lines.append(f"Roles: {', '.join(now.roles)}. Pooled transactions: {now.pooled:,}.")
    if now.assertions:
        false_first = sorted(now.assertions, key=lambda each: each.is_true is not False)
        rows: list[list[Cell]] = [
            [each.id, each.parent, each.epoch, _address(each.asserter), _VERDICTS[each.is_true], _time(each.deadline)]
            for each in false_first
        ]
        lines += ["", *_table(["assertion", "parent", "block", "asserter", "root", "window ends"], rows)]
    if now.disputes:
        rows = [
            [each.id, each.assertion, _address(each.challenger), each.turn, _time(each.deadline)]
            for each in now.disputes
        ]
        return [*lines, "", *_table(["game", "assertion", "challenger", "to move", "by"], rows)]
    return [*lines, "", "No dispute is open."]


def _table(header: list[str], rows: list[list[Cell]]) -> list[str]:
    return output.table(header, rows, most=output.MOST_ROWS, rest="see --json")


def _address(address: bytes) -> str:
    from clearbook.chain.addresses import checksummed

    return checksummed("0x" + address.hex())


def _time(timestamp: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(timestamp))
