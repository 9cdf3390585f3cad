"""The multi-token books that the prover is measured on. The same seed gives the same book."""

from collections.abc import Mapping

import numpy as np

from clearbook.orders.batch import Batch, BatchToken, Floats, Indexes, Integers, integers

DRIFT = 0.05

_CYCLE_WEIGHTS = np.array([100, 80, 50, 30, 10, 5])
_DIGITS = 10**9


def valuations(tokens: int, rng: np.random.Generator) -> Floats:
    return rng.uniform(1, 1000, tokens)


def speedex_book(
    orders: int, values: Floats, rng: np.random.Generator, *, star: bool = False, drift: float = DRIFT
) -> Batch:
    """SPEEDEX's workload, in tokens of 18 decimals."""
    sell, buy, amount, limit = speedex_offers(orders, values, rng, star=star, drift=drift)
    return make_batch(len(values), sell, buy, _atoms(amount), limit)


def speedex_offers(
    orders: int, values: Floats, rng: np.random.Generator, *, star: bool = False, drift: float = DRIFT
) -> tuple[Indexes, Indexes, Floats, Floats]:
    """What each offer sells and buys, its amount and its limit.

    Offers come in cycles of 2 to 7 tokens, which in a star are one token and the hub. A cycle's first amount is
    100 * U{1,000 ... 1,000,000} / valuation, and the others are worth the same. Limits are up to 2% below the fair
    rate, except that one offer in ten is as far above it. The valuations drift by exp(N(0, drift)) each 100,000 offers.
    """
    tokens = len(values)
    longest = 2 if star else min(7, tokens)
    weights = _CYCLE_WEIGHTS[: longest - 1]
    lengths = rng.choice(np.arange(2, longest + 1), orders // 2 + 1, p=weights / weights.sum())
    lengths = lengths[: np.searchsorted(np.cumsum(lengths), orders) + 1]
    members = _distinct(len(lengths), longest, tokens, rng)
    if star:
        members = np.column_stack([np.zeros(len(lengths), dtype=np.int64), rng.integers(1, tokens, len(lengths))])
    cycle = np.repeat(np.arange(len(lengths)), lengths)[:orders]
    step = np.arange(orders) - (np.cumsum(lengths) - lengths)[cycle]
    sell, buy = members[cycle, step], members[cycle, (step + 1) % lengths[cycle]]

    drifts = np.exp(np.cumsum(rng.normal(0, drift, (orders // 100_000 + 1, tokens)), axis=0))
    drifted, period = values * drifts / drifts[0], np.arange(orders) // 100_000
    worth = 100 * rng.integers(1000, 1_000_001, len(lengths))[cycle]
    limit = drifted[period, sell] / drifted[period, buy] * (1 + _gaps(orders, rng))
    return sell, buy, worth / drifted[period, sell], limit


def uneven_book(orders: int, values: Floats, volumes: Floats, rng: np.random.Generator) -> Batch:
    """Single offers, with SPEEDEX's sizes and limits, whose two tokens are drawn in proportion to their volumes."""
    tokens, shares = len(values), volumes / volumes.sum()
    sell, buy = rng.choice(tokens, (2, orders), p=shares)
    while len(again := np.flatnonzero(sell == buy)):
        buy[again] = rng.choice(tokens, len(again), p=shares)
    worth = 100 * rng.integers(1000, 1_000_001, orders)
    limit = values[sell] / values[buy] * (1 + _gaps(orders, rng))
    return make_batch(tokens, sell, buy, _atoms(worth / values[sell]), limit)


def thin_book(
    rng: np.random.Generator, *, tokens: int = 50, orders: int = 500, sigma: float = 2, capped: float = 0
) -> Batch:
    """Random pairs, with limits normal around the fair rate by 3%, and values log-normal with this `sigma`.

    The share `capped` of the orders has a `max_buy`: half of those in place of `max_sell`, and half beside it.
    """
    values = valuations(tokens, rng)
    sell, buy = _distinct(orders, 2, tokens, rng).T.copy()
    worth = 1000 * rng.lognormal(0, sigma, orders)
    limit = values[sell] / values[buy] * np.exp(rng.normal(0, 0.03, orders))
    draw = rng.random(orders)
    max_sell, max_buy = _atoms(worth / values[sell]), _atoms(worth / values[buy] * rng.uniform(0.9, 1.1, orders))
    max_sell[draw < capped / 2] = max_buy[draw >= capped] = None
    return make_batch(tokens, sell, buy, max_sell, limit, max_buy=max_buy)


def make_batch(
    tokens: int,
    sell: Indexes,
    buy: Indexes,
    max_sell: Integers,
    limit: Floats,
    *,
    max_buy: Integers | None = None,
    owner: Indexes | None = None,
    balances: Mapping[tuple[int, int], int] | None = None,
) -> Batch:
    """Limits are rounded to nine or ten digits."""
    owners = np.zeros(len(sell), dtype=np.int64) if owner is None else owner
    with np.errstate(divide="ignore"):
        decade = np.where(limit > 0, np.floor(np.log10(limit)), 0).astype(np.int64)
    powers = integers([10**n for n in range(np.abs(decade).max(initial=0) + 1)])
    mantissa = np.rint(limit / 10.0**decade * _DIGITS).astype(np.int64).astype(object)
    return Batch(
        tokens=[BatchToken(f"T{n}", 18) for n in range(tokens)],
        traders=[f"trader {n}" for n in range(owners.max(initial=0) + 1)],
        numbers=np.arange(1, len(sell) + 1),
        owner=owners,
        sell=sell,
        buy=buy,
        max_sell=max_sell,
        max_buy=np.full(len(sell), None) if max_buy is None else max_buy,
        limit_numerator=mantissa * powers[np.maximum(decade, 0)],
        limit_denominator=(_DIGITS * powers)[np.maximum(-decade, 0)],
        balances=balances,
    )


def _gaps(orders: int, rng: np.random.Generator) -> Floats:
    """The shares by which limits pass the fair rate."""
    gaps = rng.uniform(0, 0.02, orders)
    return np.where(rng.random(orders) < 0.1, gaps, -gaps)


def _atoms(tokens: Floats) -> Integers:
    return integers([max(int(amount), 1) for amount in (tokens * 1e18).tolist()])


def _distinct(rows: int, columns: int, tokens: int, rng: np.random.Generator) -> Indexes:
    """Rows of different tokens. A row with a repeat is drawn again."""
    drawn, again = np.empty((rows, columns), dtype=np.int64), np.arange(rows)
    while len(again):
        drawn[again] = rng.integers(0, tokens, (len(again), columns))
        again = again[(np.diff(np.sort(drawn[again]), axis=1) == 0).any(axis=1)]
    return drawn
