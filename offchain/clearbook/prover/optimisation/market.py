"""The tokens of one rank and their orders, as the models read them.

A price here is a multiple of its token's centre, so every price is near 1. An amount is what it is worth at the centre,
and a volume what it is worth at the prices, both in the market's `unit`.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from clearbook.orders.batch import Batch, Floats
from clearbook.prover.check import Clearing, Rules
from clearbook.prover.optimisation.centres import Centres, can_sell
from clearbook.prover.optimisation.options import WIDE, Options

TOUCH = 1e-13
"""Floats this near each other stand for the same number."""

DUST = 1e-9
"""In a market's unit, a volume that no solver can see."""

_HUGE = 1e100
_TIGHTENINGS = 6
_LEAST_UNIT = 1e-5
"""The unit is at least this share of the most that one order could trade."""


class Cap(NamedTuple):
    """An order's volume is at most `by_sell * price[sell] + by_buy * price[buy]`: see (13) and (30)."""

    by_sell: float
    by_buy: float

    def at(self, sell_price: float, buy_price: float) -> float:
        return self.by_sell * sell_price + self.by_buy * buy_price


@dataclass(eq=False)
class Offer:
    index: int
    """In the batch."""
    sell: int
    buy: int
    limit: float
    """The least amount bought for each one sold."""
    threshold: float
    """It may trade if `price[sell] / price[buy]` is at least this."""
    caps: list[Cap]
    min_fill: float
    most: float = 0
    """No solution gives it more volume."""

    @property
    def unit(self) -> float:
        return min(self.most, 1) or 1

    def cap_at(self, prices: Floats) -> Cap:
        """The cap that binds at these prices."""
        return min(self.caps, key=lambda cap: cap.at(prices[self.sell], prices[self.buy]))

    def room_at(self, prices: Floats) -> float:
        return max(self.cap_at(prices).at(prices[self.sell], prices[self.buy]), 0)

    def margin_at(self, prices: Floats) -> float:
        """The share of its rate by which that passes its limit."""
        return float(1 - self.threshold * prices[self.buy] / prices[self.sell])


class SharedBalance(NamedTuple):
    """A balance that several orders share."""

    token: int
    amount: float
    offers: list[Offer]


class Point(NamedTuple):
    prices: Floats
    volumes: dict[Offer, float]


@dataclass(eq=False, kw_only=True)
class Market:
    tokens: list[int]
    """Their indexes in the batch. Every other token number here is a place in this list. The anchor is first."""
    centres: list[Fraction]
    band: list[int]
    """The tokens between which no rate moves by more than the factor `width` (10)."""
    width: Fraction
    reach: list[float]
    """By token, the factor by which its price may move (11)."""
    baskets: dict[int, dict[int, float]]
    """The share of each member in the worth at the centre."""
    kept: float
    """What is left of a sale after the commission."""
    exact_tokens: set[int]
    """Those of which all that is sold must be bought, because the commission is paid in another."""
    options: Options
    unit: Fraction = Fraction(1)
    offers: list[Offer] = field(default_factory=list)
    shared_balances: list[SharedBalance] = field(default_factory=list)
    lowest_limits: dict[tuple[int, int], float] = field(default_factory=dict)
    """By pair, leaving market orders aside."""
    _corners: dict[tuple[int, int], list[tuple[float, float]]] = field(default_factory=dict)

    @property
    def reference(self) -> list[int]:
        """The tokens whose mean price is 1."""
        return [n for n in range(len(self.tokens)) if n not in self.baskets] if self.options.mean_reference else [0]

    @property
    def modelled(self) -> list[Offer]:
        """Dust adds nothing to the volume that a solver could see, so it gets no variables unless it must trade."""
        if self.options.has_forced_fills or self.options.objective == "disregarded-utility":
            return self.offers
        return [offer for offer in self.offers if offer.most > DUST * (self.options.objective != "surplus")]

    def bounds(self, token: int) -> tuple[float, float]:
        return (1, 1) if [token] == self.reference else (1 / self.reach[token], self.reach[token])

    def ratios(self, sell: int, buy: int) -> tuple[float, float]:
        """The least and the most that `price[sell] / price[buy]` can be."""
        most = self.bounds(sell)[1] * self.bounds(buy)[1]
        most = min(most, float(self.width)) if sell in self.band and buy in self.band else most
        return 1 / most, most

    def extremes(self, sell: int, buy: int, by_sell: float, by_buy: float) -> tuple[float, float]:
        """The least and the most that `by_sell * price[sell] + by_buy * price[buy]` can be."""
        if (sell, buy) not in self._corners:
            (sells, buys), ratio = (self.bounds(sell), self.bounds(buy)), self.ratios(sell, buy)[1]
            self._corners[sell, buy] = [
                *((s, b) for s in sells for b in (max(buys[0], s / ratio), min(buys[1], s * ratio))),
                *((s, b) for b in buys for s in (max(sells[0], b / ratio), min(sells[1], b * ratio))),
            ]
        values = [by_sell * s + by_buy * b for s, b in self._corners[sell, buy]]
        return min(values), max(values)

    def relative(self, prices: Sequence[Fraction]) -> Floats:
        """From the prices of atoms, by token of the batch."""
        moves = [prices[token] / centre for token, centre in zip(self.tokens, self.centres, strict=True)]
        relative = np.array([max(rough(move / moves[0]), 1 / _HUGE) for move in moves])
        return np.asarray(relative / relative[self.reference].mean())

    def worth(self, token: int, atoms: int | Fraction) -> float:
        return rough(atoms * self.centres[token] / self.unit)


def rough(number: Fraction) -> float:
    try:
        return min(max(float(number), -_HUGE), _HUGE)
    except OverflowError:
        return _HUGE if number > 0 else -_HUGE


def split_into_markets(
    batch: Batch, rules: Rules, options: Options, centres: Centres, equilibrium: Clearing
) -> list[Market]:
    """One for each rank in which an order could trade, the smallest first."""
    by_rank = defaultdict(list)
    for index in can_sell(batch):
        if (rank := centres.ranks[batch.sell[index]]) == centres.ranks[batch.buy[index]]:
            by_rank[rank].append(index)
    markets = []
    for anchor in centres.anchors:
        if indexes := by_rank[centres.ranks[anchor]]:
            market = _bounded(anchor, rules, options, centres)
            # The first reading only finds the unit: the equilibrium's volume, where there is one.
            _read_orders(market, batch, indexes)
            worths = (equilibrium.sold[index] * centres.prices[batch.sell[index]] for index in indexes)
            sizes = [offer.most for offer in market.offers]
            if any(sizes):
                volume = min(rough(sum(worths, Fraction())), sum(sizes))
                market.unit = Fraction(max(volume, _LEAST_UNIT * max(sizes)) if volume else max(sizes))
                _read_orders(market, batch, indexes)
            markets.append(market)
    return sorted(markets, key=lambda market: len(market.offers))


def _bounded(anchor: int, rules: Rules, options: Options, centres: Centres) -> Market:
    tokens = [anchor, *(n for n, rank in enumerate(centres.ranks) if rank == centres.ranks[anchor] and n != anchor)]
    baskets = {
        place: {
            tokens.index(member): float(atoms * centres.prices[member] / centres.prices[token])
            for member, atoms in options.extensions.unpacked(token).items()
        }
        for place, token in enumerate(tokens)
        if token in options.extensions.baskets
    }
    real = [place for place in range(len(tokens)) if place not in baskets]
    band = [place for place in real if tokens[place] in centres.remembered] if centres.remembered else real
    width = Fraction(WIDE) if options.max_move is None else 1 + options.max_move
    holds_reference = set(real if options.mean_reference else [0]) <= set(band)
    narrow = range(len(tokens)) if band == real else band if holds_reference else []
    pays_in_one = options.fee_token is not None
    return Market(
        tokens=tokens,
        centres=[centres.prices[token] for token in tokens],
        band=band,
        width=width,
        reach=[float(width) if place in narrow else max(float(width), WIDE) for place in range(len(tokens))],
        baskets=baskets,
        kept=float(1 - rules.commission),
        exact_tokens={place for place in real if pays_in_one and tokens[place] != options.fee_token},
        options=options,
    )


def _read_orders(market: Market, batch: Batch, indexes: Sequence[int]) -> None:
    options, places = market.options, {token: place for place, token in enumerate(market.tokens)}
    market.offers = []
    claims: dict[tuple[int, int], list[Offer]] = defaultdict(list)
    for index in indexes:
        sell, buy, funds = places[batch.sell[index]], places[batch.buy[index]], (batch.owner[index], batch.sell[index])
        ratio = market.centres[buy] / market.centres[sell]
        limit = rough(ratio * batch.limit_numerator[index] / batch.limit_denominator[index])
        most_sold = [batch.max_sell[index], None if batch.balances is None else batch.balances[funds]]
        caps, threshold = [], limit / market.kept
        if bounds := [each for each in most_sold if each is not None]:
            caps.append(Cap(market.worth(sell, min(bounds)), 0))
        if batch.max_buy[index] is not None:
            caps.append(Cap(0, market.worth(buy, batch.max_buy[index]) / market.kept))
        if index in options.extensions.slopes:
            slope, intercept = options.extensions.slopes[index]
            caps.append(Cap(market.worth(sell, intercept), market.worth(sell, slope * ratio)))
            threshold = max(threshold, rough(-slope * ratio / intercept))
        highest = market.ratios(sell, buy)[1] * (1 + TOUCH)
        if threshold <= highest * (1 + options.alpha):
            offer = Offer(index, sell, buy, limit, threshold, caps, float(options.min_fills.get(index, 0)))
            offer.most = max(min(market.extremes(sell, buy, *cap)[1] for cap in caps), 0) * (threshold <= highest)
            market.offers.append(offer)
            claims[funds].append(offer)
            if limit:
                market.lowest_limits[sell, buy] = min(market.lowest_limits.get((sell, buy), limit), limit)
    market.shared_balances = []
    for funds, offers in claims.items() if batch.balances is not None else ():
        assert batch.balances is not None
        caps_in_atoms = [batch.max_sell[offer.index] or math.inf for offer in offers]
        if len(offers) > 1 and sum(caps_in_atoms) > batch.balances[funds]:
            market.shared_balances.append(
                SharedBalance(offers[0].sell, market.worth(offers[0].sell, batch.balances[funds]), offers)
            )
    _tighten(market)


def _tighten(market: Market) -> None:
    """Real orders are often far larger than all that they could meet, and a big M that large would leak.

    An order buys no more than is sold of that token, not counting opposite orders whose limits do not cross its own.
    """
    if market.kept < 1 and len(market.exact_tokens) == len(market.tokens) - len(market.baskets):
        for offer in market.offers:  # Nobody here can pay the commission.
            offer.most = 0
    by_pair: dict[tuple[int, int], list[Offer]] = defaultdict(list)
    for offer in sorted(market.offers, key=lambda offer: offer.threshold):
        by_pair[offer.sell, offer.buy].append(offer)
    thresholds = {pair: np.array([offer.threshold for offer in offers]) for pair, offers in by_pair.items()}
    packed = set(market.baskets).union(*market.baskets.values())
    for _ in range(_TIGHTENINGS):
        sums = {pair: np.cumsum([0, *(offer.most for offer in offers)]) for pair, offers in by_pair.items()}
        supplies: dict[int, dict[int, float]] = defaultdict(dict)
        for (sell, buy), each in sums.items():
            supplies[sell][buy] = each[-1]
        for (sell, buy), offers in by_pair.items():
            if buy not in packed:
                supply = np.full(
                    len(offers), sum(each for other, each in supplies[buy].items() if other != sell), float
                )
                if (buy, sell) in by_pair:
                    crossing = (1 + 10 * TOUCH) / np.maximum(thresholds[sell, buy], 1 / _HUGE)
                    supply += sums[buy, sell][np.searchsorted(thresholds[buy, sell], crossing, "right")]
                for offer, most in zip(offers, (supply / market.kept).tolist(), strict=True):
                    offer.most = min(offer.most, most)
