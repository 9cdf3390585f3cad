"""From a block's approximate prices to an equilibrium that needs no tolerance: every order in the money fills whole."""

import math
import random
from collections.abc import Callable, Sequence
from decimal import MAX_EMAX, MIN_EMIN, Decimal, localcontext
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearbook.orders.batch import Floats, Indexes
from clearbook.prover.check import Rules
from clearbook.prover.equilibrium.allocation import Allocation
from clearbook.prover.equilibrium.centring import centre_islands, middle_ratio
from clearbook.prover.equilibrium.curves import SupplyCurve
from clearbook.prover.equilibrium.pivoting import Pivoting
from clearbook.prover.graph import Block
from clearbook.prover.prices import logarithms
from clearbook.prover.queues import Queues

_LIMIT_ERROR = Decimal("1e-15")
"""Limits come as floats. Raised by this share, none is under its true value."""

_ALLOWED_EXCESS = Decimal("1e-12")
_NO_SALE = Decimal("1e-6")
"""In atoms of the cheapest token: the excess demand that may remain, and a sale that is only an effect of that."""

_SPARE_DIGITS = 60
_PIVOTS_PER_STEP = 20
_MOST_ALLOCATIONS = 12


class BlockEquilibrium(NamedTuple):
    prices: list[Decimal]
    """By the block's tokens."""
    sold: Floats
    """By the block's positions. An order that fills whole has its `max_sell`, even if its `max_buy` stops it sooner."""
    is_whole: NDArray[np.bool_]
    pivots: int
    is_centred: bool
    """Whether it was moved to the middle of a range, which may leave no commission in one token."""


def solve_block(
    queues: Queues,
    rules: Rules,
    block: Block,
    start: Sequence[Decimal],
    guess: Floats,
    is_late: Callable[[], bool],
    *,
    centre: bool,
) -> BlockEquilibrium | None:
    """`guess` has roughly what each position sells, and serves to divide the shared balances. None if pivoting fails.

    Pivoting takes every cap as fixed. So each shared balance is divided first, and again if the result shows it wrong.
    """
    positions, sizes = queues.positions(block.pairs), queues.sizes[block.pairs]

    def rates_at(prices: Sequence[Decimal]) -> Floats:
        x = logarithms(prices)
        return np.repeat(np.exp(math.log1p(-rules.commission) + x[block.sell] - x[block.buy]), sizes)

    allocation, result = Allocation(queues, positions, guess[positions], rates_at(start)), None
    for _ in range(_MOST_ALLOCATIONS):
        with localcontext(prec=_digits_needed(start), Emax=MAX_EMAX, Emin=MIN_EMIN):
            found = _solve(queues, rules, block, positions, allocation.caps, start, is_late, centre)
        if found is None:
            break
        result, start = found, found.prices
        if not allocation.revise(found.sold, rates_at(start)):
            break
    return result


def _digits_needed(prices: Sequence[Decimal]) -> int:
    """From an atom of the cheapest token to a large order of the dearest, with room for the perturbations."""
    return max(prices).adjusted() - min(prices).adjusted() + 40 + _SPARE_DIGITS


def _solve(
    queues: Queues,
    rules: Rules,
    block: Block,
    positions: Indexes,
    caps: Floats,
    start: Sequence[Decimal],
    is_late: Callable[[], bool],
    centre: bool,
) -> BlockEquilibrium | None:
    noise = random.Random(0)

    def perturbed(value: Decimal, digits: int) -> Decimal:
        return value * (1 + Decimal(noise.getrandbits(60)).scaleb(-18 - digits))

    kept = 1 - Decimal(rules.commission.numerator) / rules.commission.denominator
    buy_caps = np.full(len(caps), np.inf) if queues.buy_cap is None else queues.buy_cap[positions]
    orders = list(zip(queues.limit[positions].tolist(), caps.tolist(), buy_caps.tolist(), strict=True))
    firsts = np.r_[0, np.cumsum(queues.sizes[block.pairs])].tolist()
    curves = [
        SupplyCurve(sell, buy, orders[first:last], perturbed((1 + _LIMIT_ERROR) / kept, 20))
        for sell, buy, first, last in zip(block.sell.tolist(), block.buy.tolist(), firsts, firsts[1:], strict=False)
    ]

    ratio, pivots, marginal = None, 0, {}
    if centre and len(curves) == 2 and np.isfinite(buy_caps).any():
        ratio = middle_ratio(curves[0], curves[1], kept)
    if ratio is not None:
        prices = [ratio, Decimal(1)] if curves[0].sell == 0 else [Decimal(1), ratio]
        prices = [price * start[0] / prices[0] for price in prices]
        passed = [curve.passed(prices) for curve in curves]
    else:
        weights = [perturbed(min(start) * _ALLOWED_EXCESS, 0) for _ in start]
        pivoting = Pivoting(curves, [perturbed(price, 12) for price in start], weights)
        if not pivoting.run(_PIVOTS_PER_STEP * (len(start) + sum(len(curve.ratios) for curve in curves)), is_late):
            return None
        prices, passed, pivots = pivoting.prices, pivoting.passed, pivoting.pivots
        marginal = {index: value for index, value in pivoting.marginal.items() if value > min(start) * _NO_SALE}

    sold, is_whole = np.zeros(len(caps)), np.zeros(len(caps), dtype=bool)
    for index, (curve, first, steps) in enumerate(zip(curves, firsts, passed, strict=False)):
        is_whole[first : first + curve.orders[steps]] = True
        if index in marginal:
            rest, rate = marginal[index] / prices[curve.sell], kept * prices[curve.sell] / prices[curve.buy]
            for position in range(first + curve.orders[steps], first + curve.orders[steps + 1]):
                cap = min(Decimal(caps[position]), Decimal(buy_caps[position]) / rate)
                if rest < cap:
                    sold[position] = rest
                    break
                is_whole[position], rest = True, rest - cap

    trades = [bool(steps) or index in marginal for index, steps in enumerate(passed)]
    idle = [curve for curve, does in zip(curves, trades, strict=True) if not does and curve.ratios]
    centre_islands(prices, [curve for curve, does in zip(curves, trades, strict=True) if does], idle)
    return BlockEquilibrium(prices, np.where(is_whole, caps, sold), is_whole, pivots, ratio is not None)
