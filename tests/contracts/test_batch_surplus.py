"""Rule 5, and the prover's pay: what a solution may leave over, and who gets it."""

from dataclasses import replace
from fractions import Fraction

import pytest

from clearbook.prover.check import Rules
from clearbook.venues.batch.form import ChainSolution, derive_fills
from clearbook.venues.batch.model import judge
from support.exchange import BATCH, CLEARED, MINIMUM, RawExchange, chain_order, everyone, margin_at, valuations_of
from support.raw import EVERYTHING, Raw, reverts

FUNDS = 10**27
COMMISSION = Rules().commission
KEPT = 1 - COMMISSION
LOT = 2**15 * 10**5
WETH, USDC, DAI = 10**18, 10**6, 10**18
"""Atoms. The tokens are listed in this order, and then one that only the prover trades."""


class Scene:
    """A closed batch. The prover owns the orders in `own`, which come last."""

    def __init__(self, net, orders, own=(), *, tokens=2, version=2):
        self.trader, self.prover = net.accounts[1:3]
        self.exchange, self.orders = RawExchange.create(net, tokens, version=version), [*orders, *own]
        for account, placed in (self.trader, orders), (self.prover, own):
            if placed:
                self.exchange.fund(account, FUNDS)
                self.exchange.place_all(account, placed)
        self._provers_funds = FUNDS * bool(own)
        net.skip(BATCH)

    def solution(self, prices, *margins):
        return ChainSolution(1, self.prover.address, 0, valuations_of(*prices), margins)

    def refusal(self, solution):
        """The error's name and values, which the model agrees with."""
        refusal = self.exchange.assert_agrees(self.orders, solution)
        return refusal and (refusal.name, self.exchange.tokens.index(_listed(self.exchange, refusal.values[0])))

    def play(self, solution):
        """Returns the fills, and what the prover gains of each token."""
        assert self.refusal(solution) is None
        self.exchange.verify_all(solution)
        settled = self.exchange.events(self.exchange.settle_all(solution), "OrderSettled")
        gains = [atoms - self._provers_funds for atoms in self.exchange.free(self.prover)]
        return [(each["sold"], each["bought"]) for each in settled], gains


def _listed(exchange, address):
    return next(token for token in exchange.tokens if token.lower() == address)


def test_a_surplus_of_twice_the_commission_and_two_atoms_an_order_is_the_most(net):
    """The last order is on no cycle, and may sell any amount. What it buys comes out of the commission."""
    orders = [chain_order(0, 1, 10 * LOT, 0.5), chain_order(1, 0, 10 * LOT, 0.5)]
    orders += [chain_order(2, 3, LOT, 0.5), chain_order(3, 2, LOT, 0.5), chain_order(2, 0, LOT, 0.9995)]
    scene, whole = Scene(net, orders, tokens=4), [everyone(*order[:2]) for order in orders[:4]]
    most = 2 * ((LOT + 100_012) >> 15) + 2 * 3
    extra = most - (LOT >> 15)
    assert extra == 100_012
    with reverts("SurplusTooLarge", scene.exchange.tokens[2], most + 1, most):
        scene.exchange.verify_all(scene.solution([1] * 4, *whole, margin_at(orders, 4, extra + 1)))
    fills, gains = scene.play(scene.solution([1] * 4, *whole, margin_at(orders, 4, extra)))
    assert gains == [(10 * LOT >> 15) - fills[4][1], 10 * LOT >> 15, (LOT + extra) >> 15, LOT >> 15]


def test_what_is_left_beyond_the_commission_stays_in_the_exchange(net):
    """The bid and the ask are equal, so all of the commission falls in the second token."""
    orders = [chain_order(0, 1, LOT, 0.5), chain_order(1, 0, 2 * LOT, 0.5, max_buy=LOT)]
    scene = Scene(net, orders)
    ((_, received), (paid, _)), gains = scene.play(scene.solution([1, 1], everyone(0, 1), everyone(1, 0)))
    assert gains == [0, paid >> 15]

    exchange = scene.exchange
    exchange.place_all(scene.trader, [chain_order(0, 1, LOT, 0.5)])
    net.skip(BATCH)
    exchange.verify_all(exchange.solve(scene.prover, 2))
    exchange.settle_all(exchange.solve(scene.prover, 2))
    for account in scene.trader, scene.prover:
        exchange.withdraw(exchange.tokens[1], EVERYTHING, account.address, sender=account)
    held = Raw(net, "TestToken", exchange.tokens[1]).balanceOf(exchange.address)
    assert held == paid - received - (paid >> 15) == pytest.approx(LOT >> 15, abs=5)


def order_on_no_cycle(net, wash=0, version=2):
    """All the commission of a large market falls in USDC, and buys a DAI order that nobody else would fill."""
    orders = [
        chain_order(0, 1, 5_000 * WETH, 1900 * USDC / WETH),
        chain_order(1, 0, 10_000_000 * USDC, WETH / 2100 / USDC),
        chain_order(2, 1, 1_000 * DAI, 0.5 * USDC / DAI),
    ]
    own = [chain_order(2, 3, wash * DAI, 0.5), chain_order(3, 2, wash * DAI, 0.5)] if wash else []
    scene = Scene(net, orders, own, tokens=4, version=version)
    dai = Fraction(5_000_000_005, 10**10) / KEPT / DAI
    prices = [2000 * KEPT * (1 + Fraction(1, 10**11)) / WETH, Fraction(1, USDC), dai, dai]
    return scene, scene.solution(prices, *(everyone(*order[:2]) for order in scene.orders))


def test_on_version_1_a_prover_with_no_funds_keeps_an_order_that_is_on_no_cycle(net):
    scene, solution = order_on_no_cycle(net, version=1)
    assert scene.play(solution)[1][2] == 1_000 * DAI


@pytest.mark.parametrize("wash", [0, 1_100_000])
def test_a_prover_is_no_hidden_counterparty(net, wash):
    scene, solution = order_on_no_cycle(net, wash)
    assert scene.refusal(solution) == ("SurplusTooLarge", 2)


def test_wash_trades_that_stretch_the_bound_do_not_pay(net):
    scene, solution = order_on_no_cycle(net, wash=40_000_000)
    _, (weth, usdc, dai, idle) = scene.play(solution)
    assert (dai, idle) == (1_000 * DAI >> 15, 0)
    assert weth * 2000 / WETH + usdc / USDC + dai / DAI == pytest.approx(110.4, abs=0.1)  # An honest one gets 610.


def far_from_balance(net, version):
    """The only balance is at 2,000. The prover pours in USDC through an absurdly dear token, to clear at 3,900."""
    orders = [chain_order(0, 1, 10 * WETH, 1000 * USDC / WETH), chain_order(1, 0, 20_000 * USDC, WETH / 4000 / USDC)]
    own = [chain_order(1, 2, 20_000 * USDC, "1e-4"), chain_order(2, 3, 10**12, 0.5), chain_order(3, 2, 10**12, 0.5)]
    scene = Scene(net, orders, own, tokens=4, version=version)
    dear = KEPT / USDC / own[0].limit / (1 + Fraction(1, 10**6))
    margins = [margin_at(scene.orders, index, 19_000 * USDC if index == 2 else None) for index in range(5)]
    return scene, scene.solution([Fraction(3900, WETH), Fraction(1, USDC), dear, dear], *margins)


def test_a_price_far_from_balance_is_accepted_only_by_version_1(net):
    scene, solution = far_from_balance(net, version=1)
    assert scene.refusal(solution) is None
    scene, solution = far_from_balance(net, version=2)
    assert scene.refusal(solution) == ("SurplusTooLarge", 0)


@pytest.mark.parametrize("form", [{"sold": 1, "withholds_last_atom": True}, {"bought": 0}, {"bought": 2}])
def test_an_absurdly_dear_last_atom_stretches_no_other_tokens_bound(net, form):
    """One atom of the prover's token is priced at a million DAI, and is sold for none, or next to none."""
    scene, solution = order_on_no_cycle(net)
    own = chain_order(3, 2, MINIMUM, 10**24)
    scene = Scene(net, scene.orders, [own], tokens=4)
    dear = Fraction(solution.prices[2]) * 10**24 * Fraction(10_001, 10_000)
    valuations = (*solution.valuations[:3], *valuations_of(dear))
    margins = (*solution.margins, margin_at(scene.orders, 3, **form))
    assert scene.refusal(replace(solution, valuations=valuations, margins=margins)) == ("SurplusTooLarge", 2)


def test_a_prover_with_dust_in_an_idle_token_can_spend_the_commission_on_a_trade_and_no_more(net):
    """One atom buys all the DAI, so that none is left over. The seller is paid its limit out of the commission."""
    scene, solution = order_on_no_cycle(net)
    scene = Scene(net, scene.orders, [chain_order(3, 2, MINIMUM, 10**24)], tokens=4)
    dear = Fraction(solution.prices[2]) * 10**24 * Fraction(10_001, 10_000)
    solution = replace(
        solution,
        valuations=(*solution.valuations[:3], *valuations_of(dear)),
        margins=(*solution.margins, margin_at(scene.orders, 3, bought=1_000 * DAI)),
    )
    fills, gains = scene.play(solution)
    assert (fills[2:], gains[2:]) == ([(1_000 * DAI, 500 * USDC), (1, 1_000 * DAI)], [1_000 * DAI, -1])

    prices = [Fraction(price) for price in solution.prices[:3]]
    volume = sum(sold * price for (sold, _), price in zip(fills, prices, strict=False))
    worth = sum(atoms * price for atoms, price in zip(gains, prices, strict=False))
    assert float(worth) == pytest.approx(float(COMMISSION * volume), rel=1e-5)


def dust_on_a_ring(net):
    """The first order must trade, and is worth a 4,000th of a USDC atom. The other two are at their limits."""
    orders = [
        chain_order(2, 0, 10**9, "1.5e-4", max_buy=MINIMUM),
        chain_order(0, 1, WETH, 1999 * USDC / WETH),
        chain_order(1, 2, 1000 * USDC, 0.9995 * DAI / USDC),
    ]
    scene = Scene(net, orders, tokens=3)
    return scene, lambda *margins: scene.solution(
        [Fraction(2000, WETH), Fraction(1, USDC), Fraction(1, DAI)], everyone(2, 0), *margins
    )


def test_an_order_sells_for_nothing_only_what_is_needed(net):
    scene, solution = dust_on_a_ring(net)
    assert scene.refusal(solution(margin_at(scene.orders, 1, MINIMUM + 1))) == ("SoldForNothing", 0)
    dai = derive_fills(scene.orders, Rules(), solution())[0][0]
    needed = solution(margin_at(scene.orders, 1, MINIMUM), margin_at(scene.orders, 2, bought=dai))
    assert scene.play(needed)[0] == [(dai, MINIMUM), (MINIMUM, 0), (1, dai)]


def test_a_sale_may_be_raised_until_it_buys_one_atom_and_no_further(net):
    scene, solution = dust_on_a_ring(net)
    dai = derive_fills(scene.orders, Rules(), solution())[0][0]
    last = margin_at(scene.orders, 2, bought=dai)
    fills, gains = scene.play(solution(margin_at(scene.orders, 1, 6 * 10**8), last))
    assert (fills[1], gains[0]) == ((6 * 10**8, 1), 6 * 10**8 >> 15)

    orders = [*scene.orders[:2], chain_order(1, 0, MINIMUM, WETH / 2001 / USDC)]
    scene = Scene(net, orders[1:], tokens=2)
    prices = [Fraction(2000, WETH), Fraction(1, USDC)]
    two_atoms = scene.solution(prices, margin_at(scene.orders, 0, 11 * 10**8), margin_at(scene.orders, 1, 2))
    assert scene.refusal(two_atoms) == ("SurplusTooLarge", 0)


def test_a_pair_that_is_counted_in_purchases_balances_where_whole_atoms_do_not(net):
    """Each buyer wants what one and a half atoms buy. At one atom each, they cannot pay the seller for that."""
    buyers = [chain_order(0, 1, MINIMUM, 1000, max_buy=15 * 10**5)] * 20
    scene = Scene(net, [*buyers, chain_order(1, 0, 10**12, "0.9995e-6")])
    supply = margin_at(scene.orders, 20, 20 * 15 * 10**5)
    assert scene.refusal(scene.solution([10**6, 1], everyone(0, 1), supply)) == ("TokenMinted", 0)
    fills, _ = scene.play(scene.solution([10**6, 1], everyone(0, 1, bought=0), supply))
    assert fills == [(2, 15 * 10**5)] * 20 + [(20 * 15 * 10**5, 29)]


def test_a_prover_who_trades_can_size_the_trade_after_the_deadline_but_pays_in_full(net):
    """The prover's USDC reaches WETH through an idle token, whose price sets how much. Each size is an equilibrium."""
    orders = [chain_order(0, 1, 10 * WETH, 1000 * USDC / WETH), chain_order(1, 0, 20_000 * USDC, WETH / 4000 / USDC)]
    own = [chain_order(1, 2, 20_000 * USDC, 1, max_buy=10**12), chain_order(2, 0, 10**12, "1e-3")]
    scene = Scene(net, orders, own, tokens=3)
    for price in 2_001, 3_000, 3_900:
        snapshot, spent = net.snapshot(), 10 * price - 20_000
        prices = [Fraction(price, WETH), Fraction(1, USDC), Fraction(spent, 10**12) * (1 - COMMISSION / 2)]
        fills, gains = scene.play(scene.solution(prices, *(everyone(*order[:2]) for order in scene.orders)))
        assert fills[1][1] / WETH == pytest.approx(20_000 / price, rel=1e-4)
        assert (gains[0] / WETH, gains[1] / USDC) == pytest.approx((spent / price, -spent), abs=1.3, rel=1e-4)
        worth = sum(atoms * each for atoms, each in zip(gains, prices, strict=True))
        assert worth <= COMMISSION * (10 * price + 20_000)
        net.revert(snapshot)


@pytest.mark.parametrize(("price", "is_accepted"), [(1899, False), (1901, True), (2099, True), (2101, False)])
def test_a_prover_chooses_among_equilibria_but_within_each_limit(net, price, is_accepted):
    bid = chain_order(1, 0, 21_000 * USDC, WETH / 2100 / USDC, max_buy=10 * WETH - (10 * WETH >> 15))
    scene = Scene(net, [chain_order(0, 1, 10 * WETH, 1900 * USDC / WETH), bid])
    solution = scene.solution([Fraction(price, WETH), Fraction(1, USDC)], everyone(0, 1), everyone(1, 0))
    refusal = scene.exchange.assert_agrees(scene.orders, solution)
    assert (refusal and refusal.name) == (None if is_accepted else "LimitCrossed")


@pytest.mark.parametrize(("spread", "is_accepted"), [(Fraction(19, 10_000), True), (Fraction(21, 10_000), False)])
def test_a_prover_may_refuse_a_trade_only_within_twice_the_tolerance(net, spread, is_accepted):
    limit = float(1 - spread / 2)
    scene = Scene(net, [chain_order(0, 1, LOT, limit), chain_order(1, 0, LOT, limit)])
    assert judge(scene.orders, 2, Rules(), scene.solution([1, 1])).is_equilibrium == is_accepted
    if scene.exchange.assert_agrees(scene.orders, scene.solution([1, 1])) is None:
        scene.exchange.verify_all(scene.solution([1, 1]))
    assert (scene.exchange.phase() == CLEARED) == is_accepted
