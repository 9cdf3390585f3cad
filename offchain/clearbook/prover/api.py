"""`clearbook.solve` and `clearbook.verify`: from what a user passes to what the search and the check take."""

import re
import time
from collections.abc import Mapping
from fractions import Fraction

from clearbook.errors import InputError
from clearbook.files.batch import BatchSource, read_batch
from clearbook.files.builder import Funds
from clearbook.files.source import ColumnChoice, with_options
from clearbook.orders.amounts import Number, to_decimal, to_positive
from clearbook.orders.batch import Batch
from clearbook.prover.arguments import Baskets, PriceDependent, find_token, is_mean, read_extensions, read_options
from clearbook.prover.check import Rules
from clearbook.prover.optimisation.options import MODELS, Options, refuse_unfit
from clearbook.prover.result import METHODS, Settings
from clearbook.prover.solutions.document import SolutionSource, read_clearing, read_previous
from clearbook.prover.solutions.solution import Solution
from clearbook.prover.solutions.verification import Verification, verify_clearing
from clearbook.quoting import quoted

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
    objective: str | None = None,
    alpha: Number | None = None,
    max_move: Number | None = None,
    gap: Number | None = None,
    fee_token: str | None = None,
    min_fill: Number | Mapping[int, Number] | None = None,
    zero_disregarded: bool = False,
    baskets: Baskets | None = None,
    price_dependent: PriceDependent | None = None,
    columns: ColumnChoice | None = None,
    encoding: str | None = None,
    symbol: str | None = None,
) -> Solution:
    """Find one price for each token at which the orders clear, with no chain.

    `commission` and `tolerance` are by default the instance's, or 2^-15 and 2^-10. With `balances`, by trader and then
    by token, a missing entry is zero; without, every order is funded. `previous` is a solution or its prices, to start
    from. `reference` is the token whose price is 1. After `time_limit` seconds, the best so far is returned.
    `columns`, `encoding` and `symbol` are as for `read_orders`.

    The methods `mip1`, `mip2`, `nlp` and `convex` are optimisation models, and only they take the options from
    `objective` to `price_dependent`: see docs/guides/optimisation-models.md. One with no solution raises `Infeasible`.
    """
    started = time.perf_counter()
    batch = read_batch(with_options(orders, columns, encoding, symbol), decimals=decimals, balances=balances)
    read_seconds = time.perf_counter() - started
    batch, extensions = read_extensions(batch, decimals, baskets, price_dependent)
    settings = choose_settings(batch, method, previous, reference, threads, time_limit)
    options = read_options(
        batch,
        objective=objective,
        alpha=alpha,
        gap=gap,
        max_move=max_move,
        reference=reference,
        fee_token=fee_token,
        min_fill=min_fill,
        zero_disregarded=zero_disregarded,
        extensions=extensions,
    )
    refuse_unfit(batch, settings.method, options)
    return solve_batch(batch, choose_rules(batch, commission, tolerance), settings, read_seconds, options)


def verify(
    orders: BatchSource,
    solution: SolutionSource,
    *,
    commission: Number | None = None,
    tolerance: Number | None = None,
    decimals: Mapping[str, int] | None = None,
    balances: Funds | None = None,
    baskets: Baskets | None = None,
    price_dependent: PriceDependent | None = None,
    columns: ColumnChoice | None = None,
    encoding: str | None = None,
    symbol: str | None = None,
) -> Verification:
    """Check a `Solution`, its document or its file against the four rules, in integers.

    The options are those of `solve`, and none is taken from the solution. A malformed one raises `InputError`.
    """
    batch = read_batch(with_options(orders, columns, encoding, symbol), decimals=decimals, balances=balances)
    batch, extensions = read_extensions(batch, decimals, baskets, price_dependent)
    clearing = read_clearing(solution, batch, also=[token for each in extensions.baskets.values() for token in each])
    return verify_clearing(batch, choose_rules(batch, commission, tolerance), clearing, extensions)


def solve_batch(
    batch: Batch, rules: Rules, settings: Settings, read_seconds: float, options: Options | None = None
) -> Solution:
    """`options` are for the models, and have passed `refuse_unfit`."""
    # These load Numba and HiGHS, which `verify` does without.
    if settings.method in MODELS:
        from clearbook.prover.optimisation.run import optimise

        options = options or Options()
        result = optimise(batch, rules, settings, options)
        batch = options.extensions.batch_at(batch, result.clearing.prices)
    else:
        from clearbook.prover.search import search

        result = search(batch, rules, settings)
    return Solution(batch, rules, result, method=settings.method, read_seconds=read_seconds)


def choose_rules(batch: Batch, commission: Number | None, tolerance: Number | None) -> Rules:
    stated = {"commission": batch.commission, "tolerance": batch.tolerance}
    usual = Rules(**{name: share for name, share in stated.items() if share is not None})
    return read_rules(commission, tolerance, usual)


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
    prices, ranks = ({}, {}) if previous is None else read_previous(previous, batch)
    return Settings(
        method=known_method(method),
        previous=prices,
        previous_ranks=ranks,
        threads=threads,
        time_limit=None if time_limit is None else float(to_positive(time_limit, "the time limit")),
        reference=None
        if reference is None or is_mean(batch, reference)
        else find_token(batch, str(reference), "the reference"),
    )


def known_method(method: str) -> str:
    if method not in (*METHODS, *MODELS):
        raise InputError(
            f"there is no method {quoted(method)}; use {', '.join(METHODS[:-1])} or {METHODS[-1]}, "
            f"or one of the models {', '.join(MODELS)}"
        )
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
