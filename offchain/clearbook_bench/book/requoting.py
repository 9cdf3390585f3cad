"""What a market maker pays to replace 20 quotes, from funds that are in the market."""

import random
from collections.abc import Iterator

from clearbook_bench.book.harness import Offer, OrderBookHarness
from clearbook_bench.book.references import QUOTES, REQUOTES
from clearbook_bench.chains.forks import open_chain
from clearbook_bench.plan import Plan
from clearbook_bench.results.rows import Row, gas_row, if_past_limit

_TICK, _MIDDLE, _STEP = 10**17, 20_000, 10
"""The last two are in ticks: the ladder is around 2,000, with a quote at each whole price."""


def measure(plan: Plan, fork: str) -> list[Row]:
    with open_chain(fork) as chain:
        harness = OrderBookHarness(chain, ["maker", "other"])
        return [
            gas_row(name, round(gas / QUOTES), {"venue": "book", "fork": fork, "way": way}, problem)
            for name, way, gas in _figures(harness, random.Random(plan.seed))
            for problem in [if_past_limit("this", gas, plan.limit(fork))]
        ]


def _figures(harness: OrderBookHarness, rng: random.Random) -> Iterator[tuple[str, str, int]]:
    def ladder(ticks_up: int, trader: str = "maker") -> list[Offer]:
        return [
            Offer(trader, side, rng.randint(100, 5000) * 10**15, (_MIDDLE + ticks_up + sign * _STEP * n) * _TICK)
            for side, sign in (("bid", -1), ("ask", 1))
            for n in range(1, QUOTES // 2 + 1)
        ]

    harness.deposit("maker")
    ids = harness.place(*ladder(0))
    harness.send(harness.cancel("other", *harness.place(*ladder(1, "other"))))
    harness.place(*ladder(2, "other"))
    for name, case in REQUOTES.items():
        offers = ladder(case.ticks_up)
        for way, build in (("update", harness.update), ("multicall", harness.cancel_and_submit)):
            yield name, way, harness.trial(build(ids, offers), "OrderPlaced", QUOTES)
