"""The variables and rows that all the models share: prices and their bounds, volumes, balances, and conservation."""

import math
from collections.abc import Iterable

from clearbook.orders.batch import Floats
from clearbook.prover.optimisation.market import Cap, Market, Offer, Point, SharedBalance
from clearbook.prover.optimisation.program import Program, Terms, times

GAIN = 1000.0
"""The objective's usual size, well above the solvers' absolute tolerances."""

_START_ERROR = 1e-12


class BaseModel:
    """`start` gives every variable its first value."""

    def __init__(self, market: Market, start: Point) -> None:
        self.market, self.start, self.program = market, start, Program()
        program = self.program
        self.prices = [
            program.variable(*market.bounds(n), start=price) for n, price in enumerate(start.prices.tolist())
        ]
        self.volumes: dict[Offer, int] = {}
        self.flows: list[tuple[int, int, int]] = []
        """The token sold, the token bought, and the variable of some volume between them."""

        if len(reference := market.reference) > 1:
            program.add([(self.prices[n], 1) for n in reference], low=len(reference), high=len(reference))
        # (10) has two rows for each pair. It says the same that all prices lie between the lowest and a multiple of it.
        if len(market.band) > 1:
            lowest = program.variable(0, max(market.reach), start=start.prices[market.band].min())
            for token in market.band:
                program.add([(self.prices[token], 1), (lowest, -1)], low=0)
                program.add([(self.prices[token], 1), (lowest, -float(market.width))], high=0)
        for basket, shares in market.baskets.items():
            members = [(self.prices[member], share) for member, share in shares.items()]
            program.add([*members, (self.prices[basket], -1)], low=0, high=0)

    def add_volume(self, offer: Offer, gain: float = 0) -> int:
        volume = self.program.variable(
            0, offer.most, start=self.start.volumes.get(offer, 0), unit=offer.unit, gain=gain
        )
        self.volumes[offer] = volume
        self.flows.append((offer.sell, offer.buy, volume))
        return volume

    def form(self, offer: Offer, cap: Cap) -> Terms:
        return [(self.prices[offer.sell], cap.by_sell), (self.prices[offer.buy], cap.by_buy)]

    def binding_caps(self, offer: Offer) -> list[Cap]:
        return [cap for cap in offer.caps if self.market.extremes(offer.sell, offer.buy, *cap)[0] < offer.most]

    def add_caps(self, offer: Offer, switch: int) -> None:
        """(14c) to (14f). A cap that falls with the price may be negative where the switch is off."""
        volume = self.volumes[offer]
        for cap in self.binding_caps(offer):
            relief = max(-self.market.extremes(offer.sell, offer.buy, *cap)[0], 0)
            self.program.add([(volume, 1), *times(-1, self.form(offer, cap)), (switch, relief)], high=relief)
        if switch != self.program.one:
            self.program.add([(volume, 1), (switch, -offer.most)], high=0)

    def add_if(self, switch: int, is_on: bool, sell: int, buy: int, by_sell: float, by_buy: float) -> None:
        """In that state of the switch, `by_sell * price[sell] + by_buy * price[buy]` is not above zero."""
        if (most := self.market.extremes(sell, buy, by_sell, by_buy)[1]) > 0:
            terms = [(self.prices[sell], by_sell), (self.prices[buy], by_buy), (switch, most if is_on else -most)]
            self.program.add(terms, high=most * is_on)

    def starts_above(self, sell: int, buy: int, threshold: float) -> bool:
        return bool(self.start.prices[sell] >= threshold * self.start.prices[buy] * (1 - _START_ERROR))

    def copy_price(self, token: int, switch: int) -> int:
        """A variable that is zero where the switch is off, and within the token's bounds where it is on (15c)."""
        (low, high), program = self.market.bounds(token), self.program
        copy = program.variable(0, high, start=self.start.prices[token] * program.start_of(switch))
        program.add([(copy, 1), (switch, -low)], low=0)
        program.add([(copy, 1), (switch, -high)], high=0)
        return copy

    def unspent(self, shared: SharedBalance) -> Terms:
        spent = [(self.volumes[offer], -1.0) for offer in shared.offers if offer in self.volumes]
        return [(self.prices[shared.token], shared.amount), *spent]

    def add_balances(self) -> None:
        """§4.1 is left blank in the paper. A balance is in one token, so it is linear in volumes and that price."""
        for shared in self.market.shared_balances:
            if sum(offer.most for offer in shared.offers) > shared.amount * self.market.bounds(shared.token)[0]:
                self.program.add(self.unspent(shared), low=0)

    def add_conservation(self, *, reserve: float = 0, prices: Floats | None = None) -> None:
        """(16b'), with rule 3's inequality for every token in which a commission may be paid.

        A basket's volume goes to its members by their `prices`. With none, members get no row.
        """
        market = self.market
        rows: list[Terms] = [[] for _ in market.tokens]
        for sell, buy, volume in self.flows:
            rows[sell].append((volume, 1))
            rows[buy].append((volume, -market.kept - reserve))
        skipped = set(market.baskets)
        for basket, shares in market.baskets.items():
            if prices is None:
                skipped |= shares.keys()
            else:
                for member, share in shares.items():
                    rows[member] += times(share * prices[member] / prices[basket], rows[basket])
        self.conserve((token, row) for token, row in enumerate(rows) if token not in skipped)

    def conserve(self, surpluses: Iterable[tuple[int, Terms]]) -> None:
        for token, terms in surpluses:
            if terms:
                self.program.add(terms, low=0, high=0 if token in self.market.exact_tokens else math.inf)

    def point(self, values: Floats) -> Point:
        return Point(values[self.prices], {offer: max(float(values[n]), 0) for offer, n in self.volumes.items()})
