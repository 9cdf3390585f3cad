"""Each rule of a solution, broken alone, on the engine and on the stepper. Then the solutions that the engine finds."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest

from clearbook_rollup.engine.changes import Cause
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.wire import limits
from clearbook_rollup.wire.parameters import MAX_AMOUNT
from clearbook_rollup.wire.solutions import Solution, Trade, Valuation
from clearbook_rollup.wire.transactions import Offer
from support.rollup_blocks import MINIMUM, OWNERS, POSTER, deposits, direct, limit, parameters_for, posted

ALICE, BOB, CAROL = OWNERS[:3]
FUNDS, SIZE = 10**9, 2**25
PAR = Valuation(10**11, -11, 0)
CROSSED = (
    direct(ALICE, Offer(1, 9, 0, 1, limit("0.9"), SIZE), Offer(2, 9, 0, 1, limit("1.5"), SIZE)),
    direct(BOB, Offer(1, 9, 1, 0, limit("0.9"), SIZE)),
)


def at_par(sold, bought_back, **more):
    return Solution([PAR] * 3, [Trade(0, 1, sold, **more), Trade(1, 0, bought_back)])


def after_commission(both, sold):
    return int(sold * (1 - Fraction(both.parameters.rules.commission)))


def test_an_equilibrium_pays_the_rate_and_the_poster_gets_the_rest(both):
    header = both.run(*CROSSED, posted(at_par(SIZE, SIZE)))
    bought = after_commission(both, SIZE)
    assert (header.solution, header.left_out) == (0, 0)
    assert 0 < SIZE - bought < SIZE // 10_000
    assert both.engine.account(ALICE).balances == (FUNDS - 2 * SIZE, FUNDS + bought, FUNDS)
    assert both.engine.account(BOB).balances == (FUNDS + bought, FUNDS - SIZE, FUNDS)
    assert both.engine.account(POSTER).balances == (SIZE - bought, SIZE - bought, 0)


GOOD = at_par(SIZE, SIZE)
INVALID = {
    "past a limit": at_par(SIZE + 1, SIZE),
    "not conserved": at_par(SIZE // 2, SIZE),
    "a forced offer's unit withheld": at_par(SIZE, SIZE, withholds=True),
    "a trade of nothing": at_par(0, 0),
    "trades out of order": replace(GOOD, trades=GOOD.trades[::-1]),
    "a pair twice": replace(GOOD, trades=[Trade(0, 1, SIZE // 2), *at_par(SIZE // 2, SIZE).trades]),
    "an empty pair": replace(GOOD, trades=[*GOOD.trades, Trade(2, 0, 1)]),
    "an unlisted token": replace(GOOD, trades=[*GOOD.trades, Trade(3, 0, 1)]),
    "an offer down the ranks": Solution([PAR._replace(rank=1), PAR, PAR], []),
    "a short mantissa": replace(GOOD, valuations=[PAR, PAR, PAR._replace(mantissa=10**11 - 1)]),
}


@pytest.mark.parametrize("fault", INVALID)
def test_an_invalid_solution_leaves_the_offers_resting(both, fault, version):
    assert both.run(*CROSSED, posted(INVALID[fault])).solution is None
    assert both.engine.open_offers == 3


@pytest.mark.parametrize(
    ("solutions", "taken", "left_out"),
    [
        ([at_par(SIZE // 2, SIZE // 2), at_par(SIZE // 3, SIZE // 3)], 0, 2),
        ([at_par(SIZE // 2, SIZE // 2), at_par(SIZE, SIZE - 100), INVALID["not conserved"]], 1, 1),
        ([INVALID["past a limit"], at_par(SIZE, SIZE - 100), GOOD, GOOD], 2, 0),
        ([at_par(SIZE, SIZE - 2), GOOD], 0, 0),
    ],
)
def test_the_first_equilibrium_is_taken_or_in_version_1_the_nearest(both, solutions, taken, left_out, version):
    if left_out and version > 1:
        taken, left_out = None, 0
    header = both.run(*CROSSED, *(posted(each, bytes([n + 1]) * 20) for n, each in enumerate(solutions)))
    assert (header.solution, header.left_out) == (taken, left_out)
    assert [n for n in range(4) if any(both.engine.account(bytes([n + 1]) * 20).balances)] == [taken] * (
        taken is not None
    )


@pytest.mark.parametrize(("rest", "refunded"), [(2 * MINIMUM, False), (MINIMUM, True)])
def test_offers_fill_by_limit_then_age_and_a_small_remainder_goes_back(both, rest, refunded):
    both.run(direct(CAROL, Offer(1, 9, 0, 1, limit("0.9999"), SIZE)))
    later = Offer(1, 9, 0, 1, limit("0.9999"), SIZE), Offer(2, 9, 0, 1, limit("0.8"), SIZE)
    sold = 3 * SIZE - rest
    both.run(direct(ALICE, *later), direct(BOB, Offer(1, 9, 1, 0, limit("0.9"), sold)), posted(at_par(sold, sold)))
    events = [each for each in both.engine.events(2) if each.sell == 0 and each.cause != Cause.PLACED]
    assert [(each.key.owner, each.key.sequence, each.cause, each.amount) for each in events] == [
        (ALICE, 2, Cause.FILLED, SIZE),
        (CAROL, 1, Cause.FILLED, SIZE),
        (ALICE, 1, Cause.FILLED, SIZE - rest),
        *[(ALICE, 1, Cause.REFUNDED, rest)] * refunded,
    ]
    assert [each.amount for each in both.engine.offers_of(ALICE)] == [rest] * (not refunded)


def test_offers_that_do_not_cross_need_no_solution(both):
    assert both.propose() is None
    assert both.propose(CROSSED[0]) is None
    assert both.propose(CROSSED[0], direct(BOB, Offer(1, 9, 1, 0, limit("1.2"), SIZE))) is None


def test_a_ring_clears_though_no_pair_crosses(both):
    ring = [direct(OWNERS[n], Offer(1, 9, n, (n + 1) % 3, limit("0.95"), SIZE)) for n in range(3)]
    assert both.run(*ring, posted(both.propose(*ring))).left_out == 0
    assert both.engine.open_offers == 0


@pytest.mark.parametrize("price", ["1e-13", "1", "1e13"])
def test_the_largest_amounts_trade_at_extreme_prices_beside_the_ends_of_the_grid(empty, price):
    price = Fraction(price)
    sold, back = int(2**62 * min(1, 1 / price)), int(2**62 * min(1, price))
    empty.run(deposits((ALICE, 0, MAX_AMOUNT), (BOB, 1, MAX_AMOUNT)))
    offers = (
        direct(ALICE, Offer(1, 9, 0, 1, limit(price * 9 / 10), sold), Offer(2, 9, 0, 1, limits.HIGHEST, 2**62 - 1)),
        direct(BOB, Offer(1, 9, 1, 0, limit(9 / price / 10), back), Offer(2, 9, 1, 0, limits.HIGHEST, 2**62 - 1)),
    )
    assert empty.run(*offers, posted(empty.propose(*offers))).left_out == 0
    assert empty.engine.account(ALICE).balances[1] > back * 0.999
    assert empty.engine.open_offers == 2


def test_thin_books_with_wide_prices_reach_an_equilibrium_block_after_block(soak, version):
    traded = 0
    for seed in range(25 * soak):
        rng, tokens = random.Random(seed), 2 + seed % 9
        values = [10 ** rng.uniform(0, seed % 6) for _ in range(tokens)]
        with Engine(parameters_for(tokens, version=version)) as engine:
            engine.execute(0, [deposits(*((ALICE, token, MAX_AMOUNT) for token in range(tokens)))])
            for epoch in range(1, 5):
                offers = []
                for n in range(rng.choice([3, 10, 200])):
                    sell, buy = rng.sample(range(tokens), 2)
                    price = values[sell] / values[buy] * rng.lognormvariate(0, rng.choice([0.001, 0.1, 1]))
                    amount = int(MINIMUM * 10 ** rng.uniform(0, 5) * max(1, 1 / price))
                    offers.append(Offer(1000 * epoch + n, 9, sell, buy, limit(price), amount))
                engine.begin(epoch, [direct(ALICE, *offers)])
                solution = engine.propose()
                header = engine.finish([posted(solution)] if solution else [])
                assert (header.solution, header.left_out) == (0 if solution else None, 0), (seed, epoch)
                traded += solution is not None
    assert traded > 70 * soak
