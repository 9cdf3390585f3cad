"""The nonlinear program (§3.1), which has each order's amounts beside its volume and so can express every objective."""

import math

from clearbook.prover.optimisation.base_model import BaseModel
from clearbook.prover.optimisation.market import Cap, Market, Offer, Point
from clearbook.prover.optimisation.mip1 import add_switches
from clearbook.prover.optimisation.objectives import demanded_volumes, score, surplus_limit, weight, weights
from clearbook.prover.optimisation.program import Terms, times


def build_nlp(market: Market, start: Point, objective: str, gain: float) -> BaseModel:
    """A unit of the objective gains `gain`. The linear rows of MIP I are redundant here, but tighten SCIP's bounds.

    For the plain volume there are no switches, as in the paper. Floors need them, and other objectives gain by them.
    """
    base = BaseModel(market, start)
    program, amounts = base.program, {}
    surpluses: list[Terms] = [[] for _ in market.tokens]
    for offer in market.modelled:
        base.add_volume(offer, gain * (objective == "volume"))
        most_sold = min((cap.by_sell for cap in offer.caps if cap.by_sell), default=math.inf)
        most_bought = market.kept * min((cap.by_buy for cap in offer.caps if not cap.by_sell), default=math.inf)
        sold = _amount(base, offer, offer.sell, 1, min(most_sold, most_bought / (offer.limit or 1e-100)))
        bought = _amount(base, offer, offer.buy, market.kept, most_bought)
        program.add([(bought, 1), (sold, -market.kept * offer.threshold)], low=0)  # (12g)
        surpluses[offer.sell].append((sold, 1))
        surpluses[offer.buy].append((bought, -1))
        amounts[offer] = bought if objective == "surplus" else sold
    for basket, shares in market.baskets.items():
        for member, share in shares.items():
            surpluses[member] += times(share, surpluses[basket])
    base.conserve((token, terms) for token, terms in enumerate(surpluses) if token not in market.baskets)  # (12b)
    base.add_conservation()
    base.add_balances()

    if objective == "volume" and not (market.options.has_forced_fills or market.options.extensions.slopes):
        for offer in amounts:
            base.add_caps(offer, program.one)
        return base
    add_switches(base, is_disjunctive=False)
    if objective != "volume":
        is_lost = objective == "disregarded-utility"
        gains = [
            _add_gain(base, objective, offer, amount, 0 if is_lost else gain)
            for offer, amount in amounts.items()
            if offer.most
        ]
        if is_lost:
            _add_disregarded(base, gains, gain)
    return base


def _amount(base: BaseModel, offer: Offer, token: int, share: float, cap: float) -> int:
    """(12c) to (12f): the amount of a token that is worth this share of the order's volume."""
    program, volume = base.program, base.volumes[offer]
    start = share * program.start_of(volume) / base.start.prices[token]
    most = min(offer.most / base.market.bounds(token)[0], cap)
    amount = program.variable(0, most, start=start, unit=offer.unit)
    program.add([(volume, -share)], products=[(amount, base.prices[token], 1)], low=0, high=0)
    return amount


def _add_gain(base: BaseModel, objective: str, offer: Offer, amount: int, gain: float) -> int:
    """A variable for the order's surplus (5), from the amount bought; or its utility (6b'), from the amount sold."""
    market, program, volume, start = base.market, base.program, base.volumes[offer], base.start
    best = max(weight(market, objective, offer, market.ratios(offer.sell, offer.buy)[1]), 1e-6)
    at_start = weight(market, objective, offer, start.prices[offer.sell] / start.prices[offer.buy])
    gained = program.variable(
        0, best * offer.most, start=at_start * program.start_of(volume), unit=best * offer.unit, gain=gain
    )
    if objective == "surplus":
        products = [(amount, base.prices[offer.sell], -1 / surplus_limit(market, offer))]
        program.add([(gained, 1)], products=products, high=0)
    else:
        terms = [(gained, 1), (volume, -(1 + market.options.alpha) * market.kept)]
        program.add(terms, products=[(amount, base.prices[offer.buy], offer.limit)], high=0)
    program.add([(gained, 1), (volume, -best)], high=0)
    return gained


def _add_disregarded(base: BaseModel, utilities: list[int], gain: float) -> None:
    """The most utility (8) is itself a linear program over caps and balances, and its dual needs no switches.

    Each cap and balance earns a rent for each unit of volume. The rents that an order pays cover its gain, and the
    least total rent is the most utility.
    """
    market, program, start = base.market, base.program, base.start
    top = (1 + market.options.alpha) * market.kept
    gains = weights(market, "utility", start.prices)
    demanded = demanded_volumes(market, start.prices, gains)
    total: list[tuple[int, int, float]] = []
    shared: dict[Offer, int] = {}
    for balance in market.shared_balances:
        unfunded = [gains[each] for each in balance.offers if demanded[each] < each.room_at(start.prices)]
        rent = program.variable(0, top, start=max(unfunded, default=0))
        total.append((rent, base.prices[balance.token], balance.amount))
        shared |= dict.fromkeys(balance.offers, rent)
    for offer in base.volumes:
        rents = [shared[offer]] if offer in shared else []
        unpaid = gains[offer] - sum(map(program.start_of, rents))
        for cap in offer.caps:
            rents.append(program.variable(0, top, start=unpaid * (cap is offer.cap_at(start.prices))))
            total += [(rents[-1], variable, each) for variable, each in _room(base, offer, cap)]
        sell_price, buy_price = base.prices[offer.sell], base.prices[offer.buy]
        program.add([(sell_price, -top), (buy_price, offer.limit)], products=[(n, sell_price, 1) for n in rents], low=0)
    lost = program.variable(0, 1e9, start=-score(market, "disregarded-utility", start), gain=-gain)
    program.add([(lost, -1), *((each, -1) for each in utilities)], products=total, high=0)


def _room(base: BaseModel, offer: Offer, cap: Cap) -> Terms:
    """The cap, or zero where one that falls with the price is below that. A rent on it would be a gain."""
    least, most = base.market.extremes(offer.sell, offer.buy, *cap)
    if least >= 0:
        return base.form(offer, cap)
    room = base.program.variable(0, max(most, 0), start=cap.at(*base.start.prices[[offer.sell, offer.buy]]))
    base.program.add([(room, -1), *base.form(offer, cap)], high=0)
    return [(room, 1)]
