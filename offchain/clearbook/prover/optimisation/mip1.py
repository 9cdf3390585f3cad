"""MIP I (§3.2): a volume for each order, and a switch that says whether its limit is met."""

from clearbook.prover.optimisation.base_model import GAIN, BaseModel
from clearbook.prover.optimisation.forced_fills import add_forced_fills
from clearbook.prover.optimisation.inequalities import Switches, add_inequalities
from clearbook.prover.optimisation.market import TOUCH, Market, Point


def build_mip1(market: Market, start: Point, *, is_disjunctive: bool) -> BaseModel:
    base = BaseModel(market, start)
    for offer in market.modelled:
        base.add_volume(offer, GAIN)
    add_switches(base, is_disjunctive=is_disjunctive)
    base.add_balances()
    base.add_conservation()
    return base


def add_switches(base: BaseModel, *, is_disjunctive: bool) -> None:
    """Gives each order its limit, caps and floors."""
    limits = _Limits(base, is_disjunctive)
    for offer, volume in base.volumes.items():
        switch = limits.switch(offer.sell, offer.buy, offer.threshold)
        if switch in limits.copies:
            sell_price, buy_price = limits.copies[switch]
            for cap in base.binding_caps(offer):  # (15i) and (15j)
                base.program.add([(volume, 1), (sell_price, -cap.by_sell), (buy_price, -cap.by_buy)], high=0)
            base.program.add([(volume, 1), (switch, -offer.most)], high=0)
        else:
            base.add_caps(offer, switch)
    add_forced_fills(base, limits.switch)
    if base.market.options.inequalities:
        add_inequalities(base, limits.switches, pairs=True)


class _Limits:
    """Orders with one limit on one pair share a switch, and a limit that the bounds always meet needs none."""

    def __init__(self, base: BaseModel, is_disjunctive: bool) -> None:
        self._skeleton, self._is_disjunctive = base, is_disjunctive
        self.switches: Switches = {}
        self.copies: dict[int, tuple[int, int]] = {}
        """By switch, in the disjunctive form: the two prices where it is on, and zeros where it is off."""

    def switch(self, sell: int, buy: int, threshold: float) -> int:
        """On, `price[sell] / price[buy]` is at least the threshold, and off at most."""
        base, key = self._skeleton, (sell, buy, threshold)
        if threshold <= base.market.ratios(sell, buy)[0] * (1 + TOUCH):
            return base.program.one
        if key not in self.switches:
            switch = self.switches[key] = base.program.binary(start=base.starts_above(*key))
            if self._is_disjunctive:
                self._split(switch, *key)
            else:  # (14a) and (14b)
                base.add_if(switch, True, sell, buy, -1, threshold)
                base.add_if(switch, False, sell, buy, 1, -threshold)
        return self.switches[key]

    def _split(self, switch: int, sell: int, buy: int, threshold: float) -> None:
        """(15a) to (15h). The copies for the state off are the prices less those for the state on."""
        base, program = self._skeleton, self._skeleton.program
        on_sell, on_buy = self.copies[switch] = base.copy_price(sell, switch), base.copy_price(buy, switch)
        for token, copy in ((sell, on_sell), (buy, on_buy)):
            low, high = base.market.bounds(token)
            program.add([(base.prices[token], 1), (copy, -1), (switch, low)], low=low)
            program.add([(base.prices[token], 1), (copy, -1), (switch, high)], high=high)
        program.add([(on_sell, 1), (on_buy, -threshold)], low=0)
        off_sell, off_buy = [(base.prices[sell], 1), (on_sell, -1)], [(base.prices[buy], 1), (on_buy, -1)]
        program.add([*off_sell, *((n, -threshold * sign) for n, sign in off_buy)], high=0)
