"""The gas of a command's transactions: for a document, and by step for a terminal."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from clearbook_cli.terminal import output
from clearbook_cli.terminal.text import Cell

if TYPE_CHECKING:
    from clearbook.chain.transactions import Transaction
    from clearbook.venues.on_chain import Step


def total_gas(transactions: "Sequence[Transaction]") -> int:
    return sum(each.gas_used for each in transactions)


def hash_and_gas(transaction: "Transaction") -> dict[str, Any]:
    return {"hash": transaction.hash, "gas": transaction.gas_used}


def gas_of(transactions: "Sequence[Transaction]") -> dict[str, Any]:
    return {"gas": total_gas(transactions), "transactions": list(map(hash_and_gas, transactions))}


def gas_lines(fork: str | None, steps: "Sequence[Step]") -> list[str]:
    gas = defaultdict(list)
    for step in steps:
        gas[step.step].append(step.gas)
    totals: list[list[Cell]] = [[step, len(each), sum(each), sum(each) // len(each)] for step, each in gas.items()]
    return ["", *output.table(["step", "transactions", f"gas ({fork})", "mean"], totals)] if totals else []
