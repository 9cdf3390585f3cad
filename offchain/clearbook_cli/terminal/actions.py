"""The log of a service that runs unattended: a line for each thing that it does."""

import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

from clearbook_cli.terminal import output
from clearbook_cli.terminal.gas import total_gas

if TYPE_CHECKING:
    from clearbook.venues.duty import Action


def log(action: "Action", *, as_json: bool = False) -> None:
    """Warnings and errors go to standard error. So does everything else, if standard output is for JSON."""
    is_trouble = action.kind in ("warning", "error")
    parts = [action.market, action.kind if is_trouble else None, action.text, action.traded]
    line = time.strftime("%Y-%m-%dT%H:%M:%SZ ", time.gmtime()) + ": ".join(filter(None, parts))
    if sent := action.transactions:
        line += f" ({total_gas(sent):,} gas, {sent[0].hash if len(sent) == 1 else f'{len(sent):,} transactions'})"
    (output.note if as_json or is_trouble else output.say)(line)


def finish_once(actions: Sequence["Action"], *, as_json: bool = False) -> int:
    """End a run with `--once`, and return its exit code."""
    if as_json:
        documents = [
            {
                "market": action.market,
                "action": action.kind,
                "text": action.text,
                "traded": action.traded,
                "gas": total_gas(action.transactions),
                "transactions": [each.hash for each in action.transactions],
            }
            for action in actions
        ]
        output.print_json({"actions": documents})
    elif not actions:
        output.say("Nothing is due.")
    return int(any(action.kind == "error" for action in actions))
