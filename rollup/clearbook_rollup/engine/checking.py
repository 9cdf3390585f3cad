"""The clearing rules on a solution's trades, as the stepper has them, with the reason why one is invalid."""

from collections.abc import Sequence
from typing import NamedTuple

from clearbook_rollup.wire.parameters import Parameters
from clearbook_rollup.wire.solutions import Rate, Trade


class SaleBounds(NamedTuple):
    """What a pair's offers may sell at some prices, and what they must."""

    rate: Rate
    allowed: int
    forced: int


BoundsByPair = dict[tuple[int, int], SaleBounds]
"""For each pair that has offers and lies within one rank."""


class Breach(NamedTuple):
    """Why a solution is invalid."""

    rule: int
    """As `docs/reference/clearing-rules.md` numbers them, or 0 for a malformed solution."""
    tokens: tuple[int, ...]
    """The token that breaks the rule, or the token sold and the token bought of the pair that does."""
    detail: str

    def describe(self, names: Sequence[str] = ()) -> str:
        """In words. The tokens go by these names, or else by their numbers."""
        where = " for ".join(names[each] if each < len(names) else f"token {each}" for each in self.tokens)
        what = f"it breaks rule {self.rule}" if self.rule else "it is malformed"
        return f"{what} on {where}: {self.detail}" if where else f"{what}: {self.detail}"


class Verdict(NamedTuple):
    breach: Breach | None
    left_out: int = 0
    """The pairs that miss rule 4. Only version 1 accepts any."""


def check_trades(parameters: Parameters, bounds: BoundsByPair, trades: Sequence[Trade]) -> Verdict:
    totals: dict[tuple[int, int], tuple[int, int]] = {}
    last = -1, -1
    for trade in trades:
        pair = trade.sell, trade.buy
        if pair <= last or not trade.is_well_formed(parameters):
            return Verdict(Breach(0, pair, "the trade is out of order, or has flags that this rollup does not take"))
        if pair not in bounds:
            return Verdict(Breach(2, pair, "the pair has no offers within one rank"))
        rate, allowed, forced = bounds[pair]
        sold, _ = totals[pair] = trade.totals(rate)
        if not 0 < sold <= allowed:
            return Verdict(Breach(2, pair, f"it sells {sold:,} units, and the limits allow 1 to {allowed:,}"))
        if trade.shorts_last_unit and sold <= forced:
            return Verdict(Breach(1, pair, "an offer that must fill whole does not get the rate on its last unit"))
        last = pair

    sales, surplus = [0] * parameters.tokens, [0] * parameters.tokens
    for (sell, buy), (sold, bought) in totals.items():
        sales[sell] += sold
        surplus[sell] += sold
        surplus[buy] -= bought
    if (least := min(surplus)) < 0:
        sold = sales[token := surplus.index(least)]
        return Verdict(Breach(3, (token,), f"{sold - least:,} units are bought, and only {sold:,} are sold"))

    unsold = ((pair, rate, forced - totals.get(pair, (0, 0))[0]) for pair, (rate, _, forced) in bounds.items())
    left_out = ((pair, rest) for pair, rate, rest in unsold if rest > 0 and rate.bought_rounded_down(rest) > 1)
    if parameters.version == 1:
        return Verdict(None, sum(1 for _ in left_out))
    if first := next(left_out, None):
        return Verdict(Breach(4, first[0], f"{first[1]:,} units that must trade are left out"))
    return Verdict(_surplus_breach(parameters, totals, sales, surplus))


def _surplus_breach(
    parameters: Parameters, totals: dict[tuple[int, int], tuple[int, int]], sales: list[int], surplus: list[int]
) -> Breach | None:
    """Rule 5, only the commission is left over."""
    most = [parameters.most_surplus(sold) for sold in sales]
    for (sell, _), (sold, bought) in totals.items():
        if bought == 0 and surplus[sell]:
            return Breach(5, (sell,), f"{sold:,} units are sold for nothing, though {surplus[sell]:,} are left over")
        if bought == 1:
            most[sell] += sold
    for token, left in enumerate(surplus):
        if left > most[token]:
            return Breach(5, (token,), f"{left:,} units are left over, and at most {most[token]:,} may be")
    return None
