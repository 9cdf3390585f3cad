"""Saving the orders of a batch that the prover could not clear, so that anyone can study it with `clearbook solve`."""

import csv
import shlex
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

from clearbook.errors import InputError
from clearbook.orders.amounts import from_atoms, plain
from clearbook.prover.check import Rules
from clearbook.venues.multi.order import WHOLE, ChainOrder

_DECIMALS = 18
"""What `solve` assumes. Every token is written with these, so each amount is read back as the same atoms."""


def save_unsolved(path: Path, orders: Iterable[ChainOrder], rules: Rules) -> str:
    """Write an order file, in which `T0` is the first listed token. Returns the command that solves it."""
    try:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(("trader", "sell", "buy", "max_sell", "max_buy", "min_price"))
            writer.writerows(_row(index, order) for index, order in enumerate(orders) if order.max_sell)
    except OSError as error:
        raise InputError(
            f"the prover found no equilibrium, and cannot save the orders in {path}: {error.strerror}"
        ) from None
    commission, tolerance = (
        plain(Decimal(int(share * WHOLE)) / WHOLE) for share in (rules.commission, rules.tolerance)
    )
    return shlex.join(["clearbook", "solve", str(path), "--commission", commission, "--tolerance", tolerance])


def _row(index: int, order: ChainOrder) -> tuple[str, ...]:
    caps = (plain(from_atoms(cap, _DECIMALS)) if cap else "" for cap in (order.max_sell, order.max_buy))
    return f"order {index}", f"T{order.sell}", f"T{order.buy}", *caps, f"{order.mantissa}e{order.exponent}"
