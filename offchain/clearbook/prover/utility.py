"""How much of the traders' gain a clearing gives up (SPEEDEX, §6.2). This is a measure, so it is in floats."""

from collections.abc import Sequence
from decimal import MAX_EMAX, MIN_EMIN, Decimal, localcontext

import numpy as np

from clearbook.orders.batch import Floats
from clearbook.prover.check import Clearing, Rules
from clearbook.prover.prices import logarithms
from clearbook.prover.queues import NOT_SHARED, Queues


def lost_utility(queues: Queues, rules: Rules, clearing: Clearing) -> float:
    """What orders in the money would gain by what they did not trade, as a share of that and what they did gain."""
    left = list(queues.balances)
    if queues.shared is not None:
        sharing = np.flatnonzero(queues.shared != NOT_SHARED)
        for shared, atoms in zip(queues.shared[sharing].tolist(), clearing.sold[queues.order[sharing]], strict=True):
            left[shared] -= atoms
    return lost_share(queues, rules, clearing.prices, clearing.sold.astype(np.float64)[queues.order], left)


def lost_share(
    queues: Queues,
    rules: Rules,
    prices: Sequence[Decimal],
    sold: Floats,
    left: Sequence[float] | None = None,
) -> float:
    """The same for the atoms `sold` at each position, with what is `left` of each shared balance.

    An atom that is sold gains its price times the share by which its rate passes its limit.
    """
    ranks = np.array(queues.ranks, dtype=np.int64)
    if not (can_trade := ranks[queues.sell] == ranks[queues.buy]).any():
        return 0.0
    with np.errstate(all="ignore"):
        rate = queues.spread(_rates(queues, rules, prices))
        gain = np.where(queues.limit > 0, np.maximum(1 - queues.limit / rate, 0), 1)
        caps = queues.cap if queues.buy_cap is None else np.fmin(queues.cap, queues.buy_cap / rate)
    sold = np.minimum(sold, caps)
    unsold = np.minimum(caps - sold, 2.0**256)

    if queues.shared is not None:
        sharing = np.flatnonzero(queues.shared != NOT_SHARED)
        if left is None:
            spent = np.bincount(queues.shared[sharing], sold[sharing], len(queues.balances))
            left = np.maximum(np.array(queues.balances, dtype=np.float64) - spent, 0).tolist()
        rest = list(map(float, left))
        for position in sharing[np.argsort(-gain[sharing], kind="stable")].tolist():
            unsold[position] = min(unsold[position], rest[queues.shared[position]])
            rest[queues.shared[position]] -= unsold[position]

    log_price = np.where(can_trade, logarithms(prices)[queues.sell], -np.inf)
    gain *= queues.spread(np.exp(log_price - log_price.max()))
    lost, realised = float((gain * unsold).sum()), float((gain * sold).sum())
    return lost / (lost + realised) if lost else 0.0


def _rates(queues: Queues, rules: Rules, prices: Sequence[Decimal]) -> Floats:
    """By pair, the nearest floats. A large order at its limit would magnify any greater error into a loss."""
    with localcontext(prec=40, Emax=MAX_EMAX, Emin=MIN_EMIN):
        kept = 1 - Decimal(rules.commission.numerator) / rules.commission.denominator
        pairs = zip(queues.sell.tolist(), queues.buy.tolist(), strict=True)
        return np.array([float(kept * prices[sell] / prices[buy]) for sell, buy in pairs])
