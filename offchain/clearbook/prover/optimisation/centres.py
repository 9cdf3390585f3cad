"""Which tokens can trade with each other, and the prices around which theirs are bounded."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from clearbook.orders.batch import Batch, Floats
from clearbook.prover.check import Clearing
from clearbook.prover.graph import rank_tokens
from clearbook.prover.optimisation.options import Options
from clearbook.prover.prices import anchors, decimals, logarithms
from clearbook.prover.result import Settings

_FIT_STEPS = 50
_SLIVER = 1e-3
_MOST_STEP = 20
"""In the logarithm of a price."""


class Centres(NamedTuple):
    ranks: list[int]
    anchors: list[int]
    """The token in which each rank counts its prices. The first is the reference."""
    guesses: list[Fraction]
    """By token, the price of an atom in the equilibrium or, if `is_fitted`, near the limits."""
    prices: list[Fraction]
    """Those around which the bounds lie: the previous price where it counts, and otherwise the guess."""
    remembered: set[int]
    """The tokens whose previous price counts."""
    is_fitted: bool


def can_sell(batch: Batch) -> list[int]:
    funds = batch.balances
    return [
        index
        for index in np.flatnonzero((batch.rough_sell > 0) & (batch.rough_buy > 0)).tolist()
        if funds is None or funds.get((batch.owner[index], batch.sell[index]), 0)
    ]


def find_centres(
    batch: Batch, options: Options, equilibrium: Clearing, reference: int | None, settings: Settings
) -> Centres:
    baskets, tokens, live = options.extensions.baskets, range(len(batch.tokens)), can_sell(batch)
    edges = {(int(batch.sell[index]), int(batch.buy[index])) for index in live}
    edges |= {edge for basket in baskets for member in baskets[basket] for edge in ((basket, member), (member, basket))}
    if options.fee_token is not None:  # An order that sells it can buy up the commission in any token.
        edges |= {(token, options.fee_token) for token in tokens}
    ranks = rank_tokens(len(tokens), sorted(edges))
    units = [min(baskets.get(token, [token])) for token in anchors(batch, ranks, reference)]

    is_fitted = bool(baskets) or len(set(ranks)) < len(set(equilibrium.ranks))
    found = _fitted(batch, options, equilibrium, live, ranks) if is_fitted else equilibrium.prices
    guesses = [Fraction(price) for price in found]
    known, was = _comparable(settings, options, ranks, units), settings.previous_ranks
    prices = list(guesses)
    for anchor in units:
        members = [token for token in tokens if ranks[token] == ranks[anchor]]
        if both := [token for token in members if token in known]:
            link = anchor if anchor in known else both[0]
            for token in members:
                prices[token] = known.get(token) or guesses[token] * known[link] / guesses[link]
        is_related = anchor in known and units[0] in known and was.get(anchor) == was.get(units[0])
        counted_in = units[0] if is_related else anchor
        whole = known.get(counted_in, prices[counted_in]) * 10 ** batch.tokens[counted_in].decimals
        for token in members:
            prices[token] /= whole
    for basket in baskets:
        for each in (guesses, prices):
            each[basket] = sum(
                (atoms * each[n] for n, atoms in options.extensions.unpacked(basket).items()), Fraction()
            )
    return Centres(ranks, units, guesses, prices, set(known), is_fitted)


def _comparable(
    settings: Settings, options: Options, ranks: Sequence[int], units: Sequence[int]
) -> dict[int, Fraction]:
    """The previous prices that bound moves: in each rank, the largest set that had one rank before."""
    if options.max_move is None:
        return {}
    groups = {
        token: (ranks[token], settings.previous_ranks.get(token))
        for token in settings.previous
        if token not in options.extensions.baskets
    }
    sizes = Counter(groups.values())
    largest = {groups[n][0]: groups[n] for n in sorted(groups, key=lambda n: (sizes[groups[n]], n in units))}
    return {token: Fraction(settings.previous[token]) for token, group in groups.items() if group == largest[group[0]]}


def _fitted(
    batch: Batch, options: Options, equilibrium: Clearing, live: Sequence[int], ranks: Sequence[int]
) -> list[Decimal]:
    """The equilibrium relates no prices across its own ranks. Scale each of those by least squares (Gauss and Newton),
    so that the best limit on each pair between them, or with a basket, is near its rate."""
    baskets, groups = options.extensions.baskets, equilibrium.ranks
    limits: dict[tuple[int, int], list[float]] = defaultdict(list)
    for index in live:
        sell, buy, limit = int(batch.sell[index]), int(batch.buy[index]), batch.rough_limit[index]
        if limit and ranks[sell] == ranks[buy] and (groups[sell] != groups[buy] or baskets.keys() & {sell, buy}):
            limits[sell, buy].append(math.log(limit))
    x, count = logarithms(equilibrium.prices), max(groups) + 1

    def priced(token: int) -> tuple[float, Floats]:
        """Its log price, and how that moves with each group's scale."""
        members = options.extensions.unpacked(token)
        parts = x[list(members)] + [math.log(atoms) for atoms in members.values()]
        total = float(np.logaddexp.reduce(parts))
        return total, np.bincount([groups[n] for n in members], np.exp(parts - total), count).astype(np.float64)

    for _ in range(_FIT_STEPS if limits else 0):
        sides = [(priced(sell), priced(buy), min(each)) for (sell, buy), each in limits.items()]
        slopes = np.array([sell[1] - buy[1] for sell, buy, _ in sides])
        misses = np.array([limit - sell[0] + buy[0] for sell, buy, limit in sides])
        # A member that is a sliver of its basket hardly moves it, and must not be sent far away to do so.
        if np.abs(slopes).max() < _SLIVER:
            break
        x += np.linalg.lstsq(slopes, misses, rcond=_SLIVER)[0].clip(-_MOST_STEP, _MOST_STEP)[list(groups)]
    return decimals(x, 8)
