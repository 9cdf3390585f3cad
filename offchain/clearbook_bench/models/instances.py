"""Random instances after Walther's §3.4. His own are not published, so these only follow his description.

He says that tokens differ in importance, so that pairs have varying numbers of orders, and that the previous prices are
random. The distributions are ours.
"""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from clearbook.orders.batch import Batch, integers
from clearbook_bench.workloads.multi_token import make_batch, valuations

DESCRIPTION = (
    "Walther's instances are not published, so these only follow his description. The n-th token is drawn in "
    "proportion to 1/n. Half the orders are limit buys and half limit sells, with log-normal values (sigma 1), and "
    "limits spread evenly within 10% of the previous rate."
)

_SPREAD = np.log(1.1)


class Instance(NamedTuple):
    batch: Batch
    previous: dict[int, Decimal]
    """The price of an atom, by token."""


def walther_instance(tokens: int, orders: int, seed: int) -> Instance:
    rng = np.random.default_rng([seed, tokens, orders])
    values, shares = valuations(tokens, rng).round(4), 1 / np.arange(1, tokens + 1)
    sell, buy = rng.choice(tokens, (2, orders), p=shares / shares.sum())
    while len(again := np.flatnonzero(sell == buy)):
        buy[again] = rng.choice(tokens, len(again), p=shares / shares.sum())
    worth, is_buy = 1000 * rng.lognormal(0, 1, orders), rng.random(orders) < 0.5
    limit = values[sell] / values[buy] * np.exp(rng.uniform(-_SPREAD, _SPREAD, orders))
    max_sell, max_buy = (
        integers([int(each) for each in (1e18 * worth / values[side]).tolist()]) for side in (sell, buy)
    )
    max_sell[is_buy] = max_buy[~is_buy] = None
    previous = {token: Decimal(f"{value}e-18") for token, value in enumerate(values.tolist())}
    return Instance(make_batch(tokens, sell, buy, max_sell, limit, max_buy=max_buy), previous)
