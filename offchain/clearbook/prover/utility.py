"""How much of the traders' gain a clearing gives up (SPEEDEX, §6.2). This is a measure, so it is in floats."""

import math

import numpy as np

from clearbook.orders.batch import Batch
from clearbook.prover.check import Clearing, Rules
from clearbook.prover.prices import logarithms
from clearbook.prover.queues import NOT_SHARED, Queues


def lost_utility(batch: Batch, queues: Queues, rules: Rules, clearing: Clearing) -> float:
    """An atom that is sold gains its price times the share by which its rate passes its limit."""
    x, ranks = logarithms(clearing.prices), np.array(queues.ranks, dtype=np.int64)
    if not (can_trade := ranks[queues.sell] == ranks[queues.buy]).any():
        return 0.0
    sold = clearing.sold.astype(np.float64)[queues.order]
    with np.errstate(all="ignore"):
        rate = queues.spread(np.exp(math.log1p(-rules.commission) + x[queues.sell] - x[queues.buy]))
        gain = np.nan_to_num(np.maximum(1 - queues.limit / rate, 0), nan=1.0)
        caps = queues.cap if queues.buy_cap is None else np.fmin(queues.cap, queues.buy_cap / rate)
    unsold = np.clip(caps - sold, 0, 2.0**256)

    if queues.shared is not None:
        sharing = np.flatnonzero(queues.shared != NOT_SHARED)
        left = list(queues.balances)
        for shared, atoms in zip(queues.shared[sharing].tolist(), clearing.sold[queues.order[sharing]], strict=True):
            left[shared] -= atoms
        for position in sharing[np.argsort(-gain[sharing], kind="stable")].tolist():
            unsold[position] = min(unsold[position], left[queues.shared[position]])
            left[queues.shared[position]] -= min(int(unsold[position]), left[queues.shared[position]])

    log_price = np.where(can_trade, x[queues.sell], -np.inf)
    gain *= queues.spread(np.exp(log_price - log_price.max()))
    lost, realised = float((gain * unsold).sum()), float((gain * sold).sum())
    return lost / (lost + realised) if lost else 0.0
