"""`clearbook.solve` and `clearbook.verify`: from what a user passes to what the search and the check take."""

import re
import time
from collections.abc import Mapping
from fractions import Fraction

from clearbook.errors import InputError
from clearbook.models.batch_rules import Rules
from clearbook.orders.amounts import Number, to_decimal, to_positive
from clearbook.orders.batch import Batch
from clearbook.orders.batch_builder import Funds
from clearbook.orders.batch_reader import BatchSource, read_batch
from clearbook.orders.json_text import quoted
from clearbook.prover.document import SolutionSource, read_clearing, read_previous
from clearbook.prover.result import METHODS, Settings
from clearbook.prover.solution import Solution
from clearbook.prover.verification import Verification, verify_clearing

_POWER_OF_TWO = re.compile(r"\s*2\s*(?:\^|\*\*)\s*-(\d{1,2})\s*", re.ASCII)


def solve(
    orders: BatchSource,
    *,
    method: str = "equilibrium",
    commission: Number | None = None,
    tolerance: Number | None = None,
    decimals: Mapping[str, int] | None = None,
    balances: Funds | None = None,
    previous: SolutionSource | None = None,
    reference: str | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
) -> Solution:
    """Find one price for each token at which the orders clear, with no chain.

    `commission` is by default the instance's or 2^-15, and `tolerance` 2^-10. With `balances`, by trader and then by
    token, a missing entry is zero; without, every order is funded. `previous` is a solution or its prices, to start
    from. `reference` is the token whose price is 1. After `time_limit` seconds, the best so far is returned.
    """
    started = time.perf_counter()
    batch = read_batch(orders, decimals=decimals, balances=balances)
    read_seconds = time.perf_counter() - started
    settings = choose_settings(batch, method, previous, reference, threads, time_limit)
    return solve_batch(batch, choose_rules(batch, commission, tolerance), settings, read_seconds)


def verify(
    orders: BatchSource,
    solution: SolutionSource,
    *,
    commission: Number | None = None,
    tolerance: Number | None = None,
    decimals: Mapping[str, int] | None = None,
    balances: Funds | None = None,
) -> Verification:
    """Check a `Solution`, its document or its file against the four rules, in integers.

    The options are those of `solve`, and none is taken from the solution. A malformed one raises `InputError`.
    """
    batch = read_batch(orders, decimals=decimals, balances=balances)
    return verify_clearing(batch, choose_rules(batch, commission, tolerance), read_clearing(solution, batch))


def solve_batch(batch: Batch, rules: Rules, settings: Settings, read_seconds: float) -> Solution:
    from clearbook.prover.search import search  # It loads Numba, which `verify` does without.

    return Solution(batch, rules, search(batch, rules, settings), method=settings.method, read_seconds=read_seconds)


def choose_rules(batch: Batch, commission: Number | None, tolerance: Number | None) -> Rules:
    return read_rules(commission, tolerance, Rules() if batch.commission is None else Rules(batch.commission))


def read_rules(commission: Number | None, tolerance: Number | None, usual: Rules) -> Rules:
    return Rules(_share(commission, "commission", usual.commission), _share(tolerance, "tolerance", usual.tolerance))


def choose_settings(
    batch: Batch,
    method: str,
    previous: SolutionSource | None,
    reference: str | None,
    threads: int | None,
    time_limit: Number | None,
) -> Settings:
    if threads is not None and (not isinstance(threads, int) or threads < 1):
        raise InputError(f"threads is {quoted(threads)}; it must be a whole number, at least 1")
    return Settings(
        method=known_method(method),
        previous={} if previous is None else read_previous(previous, batch),
        threads=threads,
        time_limit=None if time_limit is None else float(to_positive(time_limit, "the time limit")),
        reference=None if reference is None else _token(batch, str(reference)),
    )


def known_method(method: str) -> str:
    if method not in METHODS:
        raise InputError(f"there is no method {quoted(method)}; use {', '.join(METHODS[:-1])} or {METHODS[-1]}")
    return method


def _share(value: Number | None, what: str, default: Fraction) -> Fraction:
    if value is None:
        return default
    if isinstance(value, str) and (power := _POWER_OF_TWO.fullmatch(value)):
        return Fraction(1, 2 ** int(power[1]))
    try:
        return Fraction(to_decimal(value))
    except InputError:
        raise InputError(f"the {what} {quoted(value)} cannot be read; write it like 0.001 or 2^-15") from None


def _token(batch: Batch, name: str) -> int:
    """By its name, or else by a name or an alias, in any letter case, that only one token has."""
    names = [token.name for token in batch.tokens]
    if name in names:
        return names.index(name)
    alike = [
        index
        for index, token in enumerate(batch.tokens)
        if name.casefold() in (token.name.casefold(), token.alias and token.alias.casefold())
    ]
    if len(alike) == 1:
        return alike[0]
    choices = [names[index] for index in alike] or names
    cure = f"use one of {', '.join(choices[:8])}{', ...' * (len(choices) > 8)}" if choices else "the batch is empty"
    raise InputError(f"the reference {quoted(name)} names {'several tokens' if alike else 'no token'}; {cure}")
