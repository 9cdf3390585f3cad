"""MIP II (§3.3): on each pair, a switch for each region of the rate, with its orders summed into two volumes."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from clearbook.prover.optimisation.base_model import GAIN, BaseModel
from clearbook.prover.optimisation.inequalities import Switches, add_inequalities
from clearbook.prover.optimisation.market import TOUCH, Market, Offer, Point


class _Region(NamedTuple):
    """A range of `price[first] / price[second]`, and the orders that may trade in it."""

    low: float
    high: float
    offers: list[Offer]


def build_mip2(market: Market, start: Point, *, is_disjunctive: bool) -> BaseModel:
    base = BaseModel(market, start)
    by_pair = defaultdict(list)
    for offer in market.modelled:
        by_pair[min(offer.sell, offer.buy), max(offer.sell, offer.buy)].append(offer)
    sharing = {offer for shared in market.shared_balances for offer in shared.offers}
    switches: Switches = {}
    for pair, offers in by_pair.items():
        regions = _regions(market, *pair, offers, sharing)
        chosen = _add_regions(base, pair, regions, sharing, is_disjunctive)
        for offer in offers:
            key, on = (offer.sell, offer.buy, offer.threshold), [n for n, each in chosen.items() if offer in each]
            if len(on) < len(regions) and key not in switches:
                switches[key] = base.program.variable(0, 1, start=sum(map(base.program.start_of, on)))
                base.program.add([(switches[key], -1), *((n, 1) for n in on)], low=0, high=0)
            if offer in sharing:  # A sum forgets whose balance it spends, so such an order keeps its own volume.
                base.add_volume(offer, GAIN)
                base.add_caps(offer, switches.get(key, base.program.one))
    if market.options.inequalities:
        add_inequalities(base, switches, pairs=False)
    base.add_balances()
    base.add_conservation()
    return base


def _regions(market: Market, first: int, second: int, offers: Sequence[Offer], sharing: set[Offer]) -> list[_Region]:
    """(20). An order with two caps also ends a region where one takes over from the other, so that sums stay linear."""
    low, high = market.ratios(first, second)

    def oriented(offer: Offer, ratio: float) -> float:
        return ratio if offer.sell == first else 1 / ratio if ratio else math.inf

    ends = {oriented(offer, offer.threshold) for offer in offers}
    for offer in offers:
        for a, b in combinations(offer.caps, 2) if offer not in sharing else ():
            if a.by_sell != b.by_sell and (ratio := (b.by_buy - a.by_buy) / (a.by_sell - b.by_sell)) > offer.threshold:
                ends.add(oriented(offer, ratio))
    points = [low]
    for end in [*sorted(end for end in ends if low < end < high), high]:
        if end > points[-1] * (1 + TOUCH):
            points.append(end)

    def region(start: float, end: float) -> _Region:
        middle = math.sqrt(start * end)
        return _Region(
            start, end, [each for each in offers if oriented(each, middle) * (1 + 2 * TOUCH) >= each.threshold]
        )

    between = [region(*each) for each in pairwise(points)]
    # Where two limits touch, both orders may trade at that one rate.
    at = [region(point, point) for point in points]
    sizes = [-1, *(len(each.offers) for each in between), -1]
    return between + [each for each, beside in zip(at, pairwise(sizes), strict=True) if len(each.offers) > max(beside)]


def _add_regions(
    base: BaseModel, pair: tuple[int, int], regions: Sequence[_Region], sharing: set[Offer], is_disjunctive: bool
) -> dict[int, set[Offer]]:
    """(21) and (22e). Returns each region's switch, with the orders that may trade in it."""
    program, market, (first, second), start = base.program, base.market, pair, base.start
    holding = [
        each
        for each in regions
        if base.starts_above(first, second, each.low) and base.starts_above(second, first, 1 / each.high)
    ]
    at_start = max(holding or regions, key=lambda each: sum(start.volumes.get(offer, 0) for offer in each.offers))
    chosen, copies = {}, []
    for region in regions:
        switch = program.binary(start=region is at_start) if len(regions) > 1 else program.one
        chosen[switch] = set(region.offers)
        prices = {token: base.prices[token] for token in pair}
        if is_disjunctive:
            prices = {token: base.copy_price(token, switch) for token in pair}
            copies.append(prices)
            program.add([(prices[first], 1), (prices[second], -region.low)], low=0)
            program.add([(prices[first], 1), (prices[second], -region.high)], high=0)
        else:
            base.add_if(switch, True, first, second, -1, region.low)
            base.add_if(switch, True, first, second, 1, -region.high)

        inside = np.ones(len(market.tokens))
        inside[first] = math.sqrt(region.low * region.high)
        for sell, buy in (pair, pair[::-1]):
            if offers := [offer for offer in region.offers if offer.sell == sell and offer not in sharing]:
                by_sell, by_buy = map(sum, zip(*(offer.cap_at(inside) for offer in offers), strict=True))
                most = sum(offer.most for offer in offers)
                traded = sum(start.volumes.get(offer, 0) for offer in offers) * (region is at_start)
                volume = program.variable(0, most, start=traded, unit=min(most, 1), gain=GAIN)
                base.flows.append((sell, buy, volume))
                program.add([(volume, 1), (switch, -most)], high=0)
                if (least := market.extremes(sell, buy, by_sell, by_buy)[0]) < most:
                    relief = 0 if is_disjunctive else max(-least, 0)
                    terms = [(volume, 1), (prices[sell], -by_sell), (prices[buy], -by_buy), (switch, relief)]
                    program.add(terms, high=relief)
    program.add([(switch, 1) for switch in chosen], low=1, high=1)
    for token in pair if is_disjunctive else ():
        program.add([(base.prices[token], -1), *((each[token], 1) for each in copies)], low=0, high=0)
    return chosen
