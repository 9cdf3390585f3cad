import random

import pytest

from support.raw import Raw

MAX_TICK = 990_000


def plain_price(tick, step):
    """Five significant digits, written out."""
    decade, rest = divmod(tick, 90_000)
    return int(f"{10_000 + rest}{'0' * decade}") * step


@pytest.mark.parametrize("step", [1, 10**9, 10**20])
def test_ticks_and_prices_match_the_plain_rule(net, step):
    harness = Raw.deploy(net, "TicksHarness")
    edges = [decade * 90_000 + offset for decade in range(12) for offset in (-1, 0, 1)]
    ticks = [tick for tick in edges if 0 <= tick <= MAX_TICK] + random.Random(step).sample(range(MAX_TICK), 300)
    prices = tuple(plain_price(tick, step) for tick in ticks)

    assert harness.toPrices(ticks, step) == prices
    assert harness.roundDown(prices, step) == (tuple(ticks), prices)
    just_under_the_next = [plain_price(tick + 1, step) - 1 for tick in ticks]
    assert harness.roundDown(just_under_the_next, step) == (tuple(ticks), prices)
