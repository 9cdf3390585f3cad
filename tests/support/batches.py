"""Awkward multi-token books."""

from collections import Counter
from fractions import Fraction

import numpy as np

from clearbook.orders.batch import Batch, BatchToken, integers
from clearbook_bench.workloads.multi_token import make_batch


def batch_of(*orders, balances=None):
    """Each order is (sell, buy, max_sell, min_price) and then perhaps max_buy and its owner's number. All in atoms."""
    rows = [(*order, *(None, 0)[len(order) - 4 :]) for order in orders]
    names = list(dict.fromkeys(name for row in rows for name in row[:2]))
    sell, buy = (np.array([names.index(row[side]) for row in rows], dtype=np.int64) for side in (0, 1))
    limits = [Fraction(row[3] or 0) for row in rows]
    return Batch(
        tokens=[BatchToken(name, 0) for name in names],
        traders=["a", "b", "c"],
        numbers=np.arange(1, len(rows) + 1),
        owner=np.array([row[5] for row in rows], dtype=np.int64),
        sell=sell,
        buy=buy,
        max_sell=integers([row[2] for row in rows]),
        max_buy=integers([row[4] for row in rows]),
        limit_numerator=integers([limit.numerator for limit in limits]),
        limit_denominator=integers([limit.denominator for limit in limits]),
        balances=balances and {(owner, names.index(name)): atoms for (owner, name), atoms in balances.items()},
    )


def awkward_book(rng, *, decimals=(18, 18), sigma=3, spread=0.03, markets=0.0, capped=0.0, shared=False, ties=False):
    tokens = int(rng.integers(2, 30))
    orders = int(rng.integers(2, 12 * tokens))
    values = rng.lognormal(0, 3, tokens) / 10.0 ** rng.integers(decimals[0], decimals[1] + 1, tokens)
    popularity = rng.lognormal(0, 1, tokens)
    sell, buy = np.array([rng.choice(tokens, 2, False, popularity / popularity.sum()) for _ in range(orders)]).T.copy()
    worth = 1000 * rng.lognormal(0, sigma, orders)
    noise = rng.integers(-2, 3, orders) * spread if ties else rng.normal(0, spread, orders)
    limit = np.where(rng.random(orders) < markets, 0, values[sell] / values[buy] * np.exp(noise))

    def atoms(amounts):
        return integers([int(amount) + 1 for amount in amounts])

    draw = rng.random(orders)
    max_sell = np.where(draw < capped / 2, None, atoms(worth / values[sell]))
    max_buy = np.where(draw < capped, atoms(worth / values[buy]), None)
    owner, balances = rng.integers(0, max(orders // 20, 1), orders), None
    if shared:
        balances = Counter()
        for who, token, value in zip(owner.tolist(), sell.tolist(), worth, strict=True):
            balances[who, token] += int(value / values[token] * rng.choice([0, 0.1, 0.5, 1]))
        max_sell = np.where(rng.random(orders) < 0.3, 2**128 - 1, max_sell)
    return make_batch(tokens, sell, buy, max_sell, limit, max_buy=max_buy, owner=owner, balances=balances)
