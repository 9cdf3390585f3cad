"""Reads a file of balances, with the columns trader, token and amount."""

from pathlib import Path

from clearbook.errors import InputError, OrderFileError
from clearbook.files.builder import Funds
from clearbook.files.header import Columns
from clearbook.files.reader import read_table
from clearbook.files.source import OrderFile
from clearbook.orders.amounts import from_atoms

_COLUMNS = Columns(required=("trader", "token", "amount"), can_be_chosen=False)


def read_balances(file: Path, encoding: str | None = None) -> Funds:
    """It is read as an order file is. One `OrderFileError` lists all the bad rows."""
    table, problems = read_table(OrderFile(file, encoding=encoding), _COLUMNS, holds="the balances"), []
    digits, funds = table.notation("amount").digits, {}
    for origin, cells, problem in table.rows():
        try:
            if problem:
                raise InputError(problem)
            if blank := [name for name in _COLUMNS.required if not cells[name]]:
                raise InputError(f"{blank[0]} is blank; fill it in, or remove the row")
            if (key := (cells["trader"], cells["token"])) in funds:
                raise InputError("this trader already has a balance of this token; keep one row")
            funds[key] = from_atoms(*digits(cells["amount"], "amount"))
        except InputError as error:
            problems.append(f"{origin}: {error}")
    if problems:
        raise OrderFileError(problems)
    by_trader: dict[str, dict[str, str]] = {}
    for (trader, token), amount in funds.items():
        by_trader.setdefault(trader, {})[token] = str(amount)
    return by_trader
