"""A market in which each order's step from nothing to everything is a sigmoid, so that Newton's method applies.

With `x` the log prices, an order's margin is `x[sell] - x[buy] + offset`. It sells `cap * sigmoid(margin / width -
barrier)`. The barrier is zero, except among orders that share a balance, where it rises until they fit it.

An order with a `max_buy` sells less as its rate improves, which can fold the path or split it. So while the width is
above the `onset`, such an order sells what it would at its own limit, as an ordinary order does. Its true cap fades in.
"""

import math
from typing import NamedTuple

import numpy as np

from clearbook.orders.batch import Floats, Indexes
from clearbook.prover.check import Rules
from clearbook.prover.compiled import compiled
from clearbook.prover.equilibrium.linear import fit_prices
from clearbook.prover.graph import Block
from clearbook.prover.queues import NOT_SHARED, Queues

CENTRE = 1 / 16
"""Where in the tolerance an order sells half. The utility that is lost is in proportion to this."""

_MARKET_ORDER = -100.0
"""Stands for the logarithm of a limit of zero, counted from the rate at the starting prices."""

_SATURATED = 40.0
_UNSPENT = 1e-9


class Point(NamedTuple):
    imbalance: Floats
    """For each token, the log of the value bought over the value sold. The commission is left as slack for rounding."""
    response: Floats
    """Minus its derivatives by the log prices."""
    drift: Floats
    """Its derivative by the width."""
    log_sold: Floats


class _Orders(NamedTuple):
    sell: Indexes
    buy: Indexes
    offset: Floats
    log_cap: Floats
    log_buy_cap: Floats
    """Over the share that the commission leaves, so that only the prices turn it into an amount sold."""
    log_resting_rate: Floats
    """The rate at which a `max_buy` is valued before the onset."""
    shared_start: Indexes
    """The orders of each shared balance are side by side, and come after those that have none."""
    log_balance: Floats


class SmoothMarket:
    def __init__(self, queues: Queues, rules: Rules, block: Block) -> None:
        sizes, log_kept = queues.sizes[block.pairs], math.log1p(-rules.commission)
        positions, self._block = queues.positions(block.pairs), block
        sell, buy = np.repeat(block.sell, sizes), np.repeat(block.buy, sizes)
        with np.errstate(divide="ignore"):
            log_limit = np.log(queues.limit[positions])
        has_limit = np.isfinite(log_limit)
        pair = np.repeat(np.arange(len(sizes)), sizes)
        counts = np.bincount(pair, has_limit)
        mean = np.bincount(pair, np.where(has_limit, log_limit, 0)) / np.maximum(counts, 1)
        self.start = fit_prices(len(block.tokens), block.sell, block.buy, mean, counts + 1e-6)
        resting_rate = np.where(has_limit, log_limit, self.start[sell] - self.start[buy])
        log_limit = np.where(has_limit, log_limit, resting_rate + _MARKET_ORDER)
        offset = log_kept - log_limit + CENTRE * math.log1p(-rules.tolerance)
        self.widest_margin = float(np.abs(self.start[sell] - self.start[buy] + offset).max())

        cap = queues.cap[positions]
        buy_cap = np.full(len(positions), np.inf) if queues.buy_cap is None else queues.buy_cap[positions]
        shared = np.full(len(positions), NOT_SHARED) if queues.shared is None else queues.shared[positions]
        order = np.argsort(shared, kind="stable")
        shared_balances, firsts = np.unique(shared[order], return_index=True)
        balances = np.array([float(queues.balances[each]) for each in shared_balances[shared_balances != NOT_SHARED]])
        shared_start = np.r_[firsts[shared_balances != NOT_SHARED], len(positions)]
        cap = cap[order]
        # A cap of just the balance would be reached only in the limit, where the barrier is not determined.
        sharing = cap[shared_start[0] :]
        sharing[sharing == np.repeat(balances, np.diff(shared_start))] *= 2

        self.positions = positions[order]
        log_caps = np.log(cap), np.log(buy_cap[order]) - log_kept, resting_rate[order]
        self.has_buy_caps = bool(np.isfinite(buy_cap).any())
        log_balance = np.log(balances * (1 - _UNSPENT))
        self._orders = _Orders(sell[order], buy[order], offset[order], *log_caps, shared_start, log_balance)
        self._barriers = np.zeros(len(balances))

    def at(self, log_prices: Floats, width: float, onset: float) -> Point:
        return Point(*_evaluate(tuple(self._orders), self._barriers, log_prices, width, onset))  # type: ignore[arg-type]


@compiled
def _log_sigmoid(z: float) -> tuple[float, float]:
    """The log of the sigmoid, and its slope, which is the share that is not sold."""
    if abs(z) > _SATURATED:
        return (0.0, 0.0) if z > 0 else (z, 1.0)
    small = math.exp(-abs(z))
    return min(z, 0.0) - math.log1p(small), (small if z > 0 else 1.0) / (1 + small)


@compiled
def _barrier(z: Floats, log_cap: Floats, log_balance: float, guess: float) -> float:
    """Solve `sold / balance + exp(-barrier) = 1` by Newton's method, and bisect where that leaves the bracket."""
    low, high = 0.0, max(z.max(), 0.0) + _SATURATED
    barrier = min(guess, high)
    for _ in range(200):
        excess, slope = math.expm1(-barrier), math.exp(-barrier) + 1e-300
        for n in range(len(z)):
            if z[n] - barrier > -2 * _SATURATED:
                log_share, unsold = _log_sigmoid(z[n] - barrier)
                sold = math.exp(log_cap[n] - log_balance + log_share)
                excess, slope = excess + sold, slope + sold * unsold
        low, high = (barrier, high) if excess > 0 else (low, barrier)
        if abs(excess) < 1e-13 or high - low < 1e-15 * high:
            break
        newton = barrier + excess / slope
        barrier = newton if low < newton < high else (low + high) / 2
    return barrier


@compiled
def _evaluate(
    orders: tuple[Indexes, Indexes, Floats, Floats, Floats, Floats, Indexes, Floats],
    barriers: Floats,
    x: Floats,
    width: float,
    onset: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    """`barriers` carries each shared balance's last barrier, times the width, to the next call as its guess."""
    sell, buy, offset, log_cap, log_buy_cap, log_resting_rate, shared_start, log_balance = orders
    count, tokens = len(sell), len(x)
    z, log_sold, unsold = np.empty(count), np.empty(count), np.empty(count)
    by_margin, by_width = np.zeros(count), np.zeros(count)  # The derivatives of `log_sold`, at a fixed barrier.

    # An order with both caps takes a soft minimum of the two.
    blend, fade = min(width, 1.0), 1 / (1 + (width / onset) * (width / onset))
    for n in range(count):
        log_rate = x[sell[n]] - x[buy[n]]
        z[n], log_sold[n] = (log_rate + offset[n]) / width, log_cap[n]
        if log_buy_cap[n] < math.inf:
            gain = log_rate - log_resting_rate[n]
            by_buying = log_buy_cap[n] - log_resting_rate[n] - fade * gain
            gap = (log_cap[n] - by_buying) / blend
            log_share, rest = _log_sigmoid(abs(gap))
            log_sold[n] = min(log_cap[n], by_buying) + blend * log_share
            weight = 1 - rest if gap > 0 else rest
            by_margin[n], by_width[n] = -fade * weight, weight * gain * 2 * fade * (1 - fade) / width
            if width < 1 and rest > 0:
                by_width[n] += log_share - rest * abs(gap)

    lifted = np.zeros(count)
    for shared in range(len(log_balance)):
        first, last = shared_start[shared], shared_start[shared + 1]
        barrier = _barrier(z[first:last], log_sold[first:last], log_balance[shared], barriers[shared] / width)
        barriers[shared] = barrier * width
        for n in range(first, last):
            lifted[n] = barrier

    # Each token's two sums are scaled by their largest term, so that small tokens count as much as large ones.
    largest = np.full((2, tokens), -np.inf)
    for n in range(count):
        log_share, unsold[n] = _log_sigmoid(z[n] - lifted[n])
        log_sold[n] += log_share
        by_margin[n] += unsold[n] / width
        by_width[n] -= unsold[n] * z[n] / width
        log_value = log_sold[n] + x[sell[n]]
        largest[0, sell[n]], largest[1, buy[n]] = (
            max(largest[0, sell[n]], log_value),
            max(largest[1, buy[n]], log_value),
        )
    totals, of_sales, of_purchases = np.zeros((2, tokens)), np.zeros(count), np.zeros(count)
    for n in range(count):
        log_value = log_sold[n] + x[sell[n]]
        if log_value - largest[0, sell[n]] > -2 * _SATURATED:
            of_sales[n] = math.exp(log_value - largest[0, sell[n]])
        if log_value - largest[1, buy[n]] > -2 * _SATURATED:
            of_purchases[n] = math.exp(log_value - largest[1, buy[n]])
        totals[0, sell[n]] += of_sales[n]
        totals[1, buy[n]] += of_purchases[n]

    response, drift = np.zeros((tokens, tokens)), np.zeros(tokens)
    for n in range(count):
        of_sales[n] /= totals[0, sell[n]]
        of_purchases[n] /= totals[1, buy[n]]
        response[sell[n], buy[n]] -= of_sales[n] * by_margin[n]
        response[buy[n], sell[n]] -= of_purchases[n] * (1 + by_margin[n])
        drift[sell[n]] -= of_sales[n] * by_width[n]
        drift[buy[n]] += of_purchases[n] * by_width[n]

    # A change that makes one order of a shared balance sell more lifts the barrier, and the others sell less.
    lift, effect = np.zeros(tokens), np.zeros(tokens)
    for shared in range(len(log_balance)):
        first, last = shared_start[shared], shared_start[shared + 1]
        stiffness, lift_by_width = math.exp(-lifted[first]) + 1e-300, 0.0
        for n in range(first, last):
            share = math.exp(log_sold[n] - log_balance[shared])
            stiffness += share * unsold[n]
            lift_by_width += share * by_width[n]
            lift[sell[n]] += share * by_margin[n]
            lift[buy[n]] -= share * by_margin[n]
            effect[sell[n]] += of_sales[n] * unsold[n]
            effect[buy[n]] -= of_purchases[n] * unsold[n]
        for row in range(tokens):
            if effect[row] != 0:
                factor, effect[row] = effect[row] / stiffness, 0.0
                drift[row] += factor * lift_by_width
                for column in range(tokens):
                    response[row, column] -= factor * lift[column]
        for column in range(tokens):
            lift[column] = 0

    # Scaling every price alike changes nothing, so each row sums to zero. That gives the diagonal without cancellation.
    imbalance = np.empty(tokens)
    for token in range(tokens):
        response[token, token] = others = 0.0
        for column in range(tokens):
            others += response[token, column]
        response[token, token] = -others
        imbalance[token] = largest[1, token] - largest[0, token] + math.log(totals[1, token] / totals[0, token])
    return imbalance, response, drift, log_sold
