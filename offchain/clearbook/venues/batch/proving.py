"""A solution for `BatchExchange`: the search's result in the contract's form, checked as the contract will check it."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Context, Decimal
from fractions import Fraction
from functools import cache

from clearbook.orders.batch import Batch, BatchToken
from clearbook.prover.check import Clearing, Rules, check
from clearbook.prover.result import Settings
from clearbook.prover.search import search
from clearbook.venues.batch.form import PRICE_DIGITS, ChainSolution, Margin, as_clearing
from clearbook.venues.batch.trim import trim
from clearbook.venues.multi.order import ChainOrder, as_batch


def prove(
    orders: Sequence[ChainOrder],
    tokens: Sequence[BatchToken],
    rules: Rules,
    *,
    batch: int,
    prover: str,
    settings: Settings | None = None,
    version: int = 2,
) -> ChainSolution:
    """It keeps rules 1 to 3, and its `most_left_out` is exactly the number that it leaves out.

    The contract fills an order ahead of the margin to the atom of its cap, which can differ from the search's fill. The
    commission nearly always covers that. If not, the marginal orders are cut back; and if that leaves any out, the
    search runs again as if the commission were larger.
    """
    live = as_batch(orders, tokens)

    def judged(solution: ChainSolution) -> ChainSolution | None:
        verdict = check(live, rules, as_clearing(orders, rules, solution), on_chain=True)
        return None if verdict.unsafe else replace(solution, most_left_out=len(verdict.left_out))

    safe = []
    for factor in (1, 2, 16):
        cautious = replace(rules, commission=min(rules.commission * factor, (1 + rules.commission) / 2))
        clearing = search(live, cautious, settings or Settings()).clearing
        valuations = tuple(map(_valuation, clearing.prices, clearing.ranks))
        found = ChainSolution(batch, prover, 0, valuations, _margins(orders, live, cautious, clearing))
        whole = judged(found)
        best = whole or judged(trim(orders, rules, found)) or judged(replace(found, margins=()))
        assert best is not None
        safe.append(best)
        if whole or not best.most_left_out:
            break
    return min(safe, key=lambda solution: solution.most_left_out)


def _valuation(price: Decimal, rank: int) -> tuple[int, int, int]:
    _, digits, exponent = Context(prec=PRICE_DIGITS).plus(price).as_tuple()
    padding = PRICE_DIGITS - len(digits)
    return int("".join(map(str, digits))) * 10**padding, int(exponent) - padding, rank


def _margins(orders: Sequence[ChainOrder], live: Batch, rules: Rules, clearing: Clearing) -> tuple[Margin, ...]:
    """On each pair, the last order in the line that trades."""

    @cache
    def rate(sell: int, buy: int) -> Fraction:
        return rules.rate(clearing.prices[sell], clearing.prices[buy])

    last: dict[tuple[int, int], tuple[int, int, int, int]] = {}
    for number, sold, bought in zip(live.numbers.tolist(), clearing.sold, clearing.bought, strict=True):
        order = orders[number - 1]
        can_trade = clearing.ranks[order.sell] == clearing.ranks[order.buy]
        if can_trade and order.max_buy and sold <= 1 and rate(order.sell, order.buy) >= order.max_buy + 1:
            is_forced = order.limit < (1 - rules.tolerance) * rate(order.sell, order.buy)
            if sold or is_forced:
                sold, bought = 1, order.max_buy  # The contract fills it with its first atom.
        if sold:
            entry = order.limit_code, number - 1, sold, bought
            last[order.sell, order.buy] = max(entry, last.get((order.sell, order.buy), entry))
    margins = []
    for (sell, buy), (code, index, sold, bought) in sorted(last.items()):
        withholds = bought < sold * rate(sell, buy) // 1 and not (sold == 1 and bought)
        margins.append(Margin(sell, buy, code, index, withholds, sold))
    return tuple(margins)
