"""Reads the options of `solve` that only the optimisation models take, from a user's units into a batch's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

from clearbook.errors import InputError
from clearbook.files.builder import BatchBuilder
from clearbook.orders.amounts import EXACT, Number, plain, to_decimal, to_positive
from clearbook.orders.batch import Batch, BatchToken
from clearbook.prover.extensions import Extensions
from clearbook.prover.optimisation.options import OBJECTIVES, Options
from clearbook.prover.solutions.solution import order_index
from clearbook.quoting import quoted

Baskets: TypeAlias = Mapping[str, Mapping[str, Number]]
"""By a basket's name, the tokens in one of it."""

PriceDependent: TypeAlias = Mapping[int, Sequence[Number]]
"""By an order's number, a slope and an intercept."""

MEAN = "mean"
_MOST_MOVE = 1000
_OPTIONS = Options()


def find_token(batch: Batch, name: str, what: str) -> int:
    """By its name, or else by a name or an alias, in any letter case, that only one token has."""
    names = [token.name for token in batch.tokens]
    if name in names:
        return names.index(name)
    if len(alike := _alike(batch, name)) == 1:
        return alike[0]
    choices = [names[index] for index in alike] or names
    cure = f"use one of {', '.join(choices[:8])}{', ...' * (len(choices) > 8)}" if choices else "the batch is empty"
    raise InputError(f"{what} {quoted(name)} names {'several tokens' if alike else 'no token'}; {cure}")


def is_mean(batch: Batch, reference: str | None) -> bool:
    """A token of that name comes first."""
    return str(reference).casefold() == MEAN and not _alike(batch, MEAN)


def read_options(
    batch: Batch,
    *,
    objective: str | None = None,
    alpha: Number | None = None,
    gap: Number | None = None,
    max_move: Number | None = None,
    reference: str | None = None,
    fee_token: str | None = None,
    min_fill: Number | Mapping[int, Number] | None = None,
    zero_disregarded: bool = False,
    extensions: Extensions = _OPTIONS.extensions,
) -> Options:
    named = {"the fee token": fee_token, "the reference": None if is_mean(batch, reference) else reference}
    tokens = {what: find_token(batch, str(name), what) for what, name in named.items() if name is not None}
    for what, token in tokens.items():
        if token in extensions.baskets:
            raise InputError(f"{what} {quoted(named[what])} is a basket; name a token")
    return Options(
        objective=None if objective is None else _objective(str(objective)),
        alpha=0.0 if alpha is None else float(_up_to(1, alpha, "alpha")),
        gap=_OPTIONS.gap if gap is None else float(_up_to(1, gap, "the gap")),
        max_move=None if max_move is None else _up_to(_MOST_MOVE, max_move, "the max move"),
        mean_reference=is_mean(batch, reference),
        fee_token=tokens.get("the fee token"),
        min_fills=_min_fills(batch, min_fill),
        zero_disregarded=bool(zero_disregarded),
        extensions=extensions,
    )


def read_extensions(
    batch: Batch, decimals: Mapping[str, int] | None, baskets: Baskets | None, price_dependent: PriceDependent | None
) -> tuple[Batch, Extensions]:
    """The batch gains the tokens that only a basket names."""
    baskets, members = {} if baskets is None else baskets, {}
    if not isinstance(baskets, Mapping) or not all(isinstance(each, Mapping) and each for each in baskets.values()):
        raise InputError('baskets go by name and then by token, such as {"INDEX": {"WETH": 1, "USDC": 2000}}')
    for name, amounts in baskets.items():
        members[find_token(batch, str(name), "the basket")] = amounts
    contents: dict[int, dict[int, Decimal]] = {basket: {} for basket in members}
    for basket, amounts in members.items():
        what = f"the basket {quoted(batch.tokens[basket].name)}"
        for name, amount in amounts.items():
            batch = _with_token(batch, str(name), decimals)
            if (member := find_token(batch, str(name), f"in {what},")) in members:
                raise InputError(f"{what} holds the basket {quoted(name)}; list that one's tokens in its place")
            places = batch.tokens[member].decimals - batch.tokens[basket].decimals
            atoms = EXACT.scaleb(to_positive(amount, f"in {what}, the amount"), places)
            contents[basket][member] = EXACT.add(contents[basket].get(member, 0), atoms)
    return batch, Extensions(
        baskets=contents, slopes=_slopes(batch, {} if price_dependent is None else price_dependent)
    )


def _alike(batch: Batch, name: str) -> list[int]:
    return [
        index
        for index, token in enumerate(batch.tokens)
        if name.casefold() in (token.name.casefold(), token.alias and token.alias.casefold())
    ]


def _with_token(batch: Batch, name: str, decimals: Mapping[str, int] | None) -> Batch:
    if _alike(batch, name):
        return batch
    builder = BatchBuilder(decimals)
    token: BatchToken = builder.tokens[builder.token(name)]
    return replace(batch, tokens=[*batch.tokens, token])


def _objective(name: str) -> str:
    spelt = name.strip().casefold().replace("_", "-").replace(" ", "-")
    if spelt == "disregarded":
        return OBJECTIVES[-1]
    if spelt not in OBJECTIVES:
        raise InputError(f"there is no objective {quoted(name)}; use {', '.join(OBJECTIVES[:-1])} or {OBJECTIVES[-1]}")
    return spelt


def _up_to(most: int, value: Number, what: str) -> Fraction:
    cure = f"give a share from 0 to {most:,}, such as 0.1 for 10%"
    try:
        number = to_decimal(value, what)
    except InputError:
        raise InputError(f"{what} {quoted(value)} cannot be read; {cure}") from None
    if not 0 <= number <= most:
        raise InputError(f"{what} is {plain(number)}; {cure}")
    return Fraction(number)


def _min_fills(batch: Batch, given: Number | Mapping[int, Number] | None) -> dict[int, Fraction]:
    if isinstance(given, Mapping):
        shares = {order_index(batch, n): _up_to(1, each, f"the minimum fill of order {n}") for n, each in given.items()}
        return {index: share for index, share in shares.items() if share}
    share = 0 if given is None else _up_to(1, given, "the minimum fill")
    return dict.fromkeys(range(len(batch)), Fraction(share)) if share else {}


def _slopes(batch: Batch, given: PriceDependent) -> dict[int, tuple[Fraction, Fraction]]:
    if not isinstance(given, Mapping) or not all(isinstance(n, list | tuple) and len(n) == 2 for n in given.values()):
        raise InputError("price_dependent has a slope and an intercept for each order's number, such as {3: (-2, 10)}")
    slopes = {}
    for number, (stated_slope, stated_intercept) in given.items():
        index = order_index(batch, number)
        slope = to_decimal(stated_slope, f"the slope of order {number}")
        if slope > 0:
            raise InputError(f"the slope of order {number} is {plain(slope)}; it must not be above zero")
        intercept = to_positive(stated_intercept, f"the intercept of order {number}")
        sell, buy = (Fraction(10) ** batch.tokens[token].decimals for token in (batch.sell[index], batch.buy[index]))
        slopes[index] = Fraction(slope) * buy, Fraction(intercept) * sell
    return slopes
