"""No solution that version 2 takes breaks the promise to traders. On version 1 the same tricks work."""

import random
from collections import Counter
from fractions import Fraction

import pytest

from clearbook.prover.check import Rules
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.stepper.machine import Phase
from clearbook_rollup.stepper.run import run_block
from clearbook_rollup.stepper.state import State
from clearbook_rollup.wire.solutions import Solution, Trade
from support.judge import machines_of
from support.rollup_blocks import POSTER, parameters_for, posted
from support.rollup_cheating import TRADER, Book, attempt, small_book, valuation

LEFT_OUT, OVERPAID = "an offer is left out", "the poster keeps more than the commission"
UNBALANCED, FOR_NOTHING = "supply does not meet demand", "all is sold for nothing"

# Each token has 10^6 units, so limits and prices read in whole tokens.
WETH, USDC, DAI, IDLE = range(4)
ONE = 10**6
COMMISSION = Rules().commission


@pytest.fixture
def engine(version):
    with Engine(parameters_for(4, version=version), threads=1) as engine:
        yield engine


def judged(judge, book, *solutions):
    """The engine's outcome, once the stepper and the judge are seen to agree with it."""
    outcome, parameters = book.outcome(*solutions), book.parameters
    state = run_block(parameters, State(), 0, book.funding)
    machines = machines_of(parameters, state, 1, [*book.messages, *map(posted, solutions)])
    assert machines[-1].state.root == outcome.root
    judge.agrees(parameters, [each for each in machines if each.phase >= Phase.READ_PRICES])
    return outcome


def at_prices(prices, *trades):
    return Solution([valuation(each) for each in prices], [Trade(sell, buy, int(n)) for sell, buy, n in sorted(trades)])


def test_a_rival_leaves_a_large_bid_out_to_buy_at_the_sellers_limit(judge, engine, version):
    seller, buyer = (TRADER, WETH, USDC, 1900, 10 * ONE), (TRADER, USDC, WETH, Fraction(1, 2000), 100_000 * ONE)
    book = Book(engine, [seller, buyer, (POSTER, USDC, WETH, Fraction(1, 2001), 19_001 * ONE)])
    unfair = at_prices(["1900.1", 1, 1, 1], (WETH, USDC, 10 * ONE), (USDC, WETH, 19_001 * ONE))
    outcome = judged(judge, book, unfair)
    if version == 1:
        assert outcome.fills[1][1] // ONE == 19_000
        assert LEFT_OUT in book.broken_promises(unfair, outcome)
    else:
        assert book.breach(unfair)[:2] == (4, (USDC, WETH))
        assert not outcome.fills
    assert 19_970 <= judged(judge, book, unfair, engine.propose()).fills[1][1] // ONE <= 20_000


ON_NO_CYCLE = [
    (TRADER, WETH, USDC, 1900, 5000 * ONE),
    (TRADER, USDC, WETH, Fraction(1, 2100), 10**7 * ONE),
    (TRADER, DAI, USDC, "0.5", 1000 * ONE),
]
# All the commission falls in USDC, where it pays for the DAI.
TILTED = [2000 * (1 - COMMISSION) * (1 + Fraction(1, 10**10)), 1, "0.5001", "0.5001"]


def test_a_poster_with_no_offer_buys_from_one_that_lies_on_no_cycle(judge, engine, version):
    book = Book(engine, ON_NO_CYCLE)
    unfair = at_prices(TILTED, *((sell, buy, amount) for _, sell, buy, _, amount in ON_NO_CYCLE))
    outcome = judged(judge, book, unfair)
    if version == 1:
        assert outcome.paid[DAI] == 1000 * ONE
    else:
        assert book.breach(unfair)[:2] == (5, (DAI,))
        assert not outcome.fills


def test_wash_trades_stretch_the_bound_but_do_not_pay(judge, engine, version):
    wash = 4 * 10**7 * ONE
    offers = [*ON_NO_CYCLE, (POSTER, DAI, IDLE, "0.9", wash), (POSTER, IDLE, DAI, "0.9", wash)]
    book = Book(engine, offers)
    solution = at_prices(TILTED, *((sell, buy, amount) for _, sell, buy, _, amount in offers))
    outcome = judged(judge, book, solution)
    assert outcome.fills[3] == (1000 * ONE, int(1000 * ONE * book.rate(solution.valuations, DAI, USDC)))
    gain = outcome.paid[DAI] + outcome.fills[5][1] - wash
    assert gain == 1000 * ONE if version == 1 else 0 <= gain <= 1000 * ONE * COMMISSION


@pytest.mark.parametrize("version", [2])
def test_a_poster_with_dust_in_an_idle_token_can_spend_the_commission_on_a_trade_and_no_more(judge, engine):
    """One unit buys all the DAI, so that none is left over. The seller is paid its limit out of the commission."""
    book = Book(engine, [*ON_NO_CYCLE, (POSTER, IDLE, DAI, 10**12, ONE)])
    prices = [*map(Fraction, TILTED[:3]), Fraction(TILTED[DAI]) * 10**12 * Fraction(10_001, 10_000)]
    honest = at_prices(prices, *((sell, buy, amount) for _, sell, buy, _, amount in ON_NO_CYCLE))
    outcome = judged(
        judge, book, Solution(honest.valuations, [*honest.trades, Trade(IDLE, DAI, 1000 * ONE, False, True)])
    )
    assert (outcome.fills[3][0], outcome.fills[3][1] // ONE, outcome.fills[4]) == (1000 * ONE, 500, (1, 1000 * ONE))

    volume = sum(amount * prices[sell] for _, sell, _, _, amount in ON_NO_CYCLE)
    worth = 1000 * ONE * prices[DAI] + sum(paid * price for paid, price in zip(outcome.paid, prices, strict=True))
    assert float(worth) == pytest.approx(float(COMMISSION * volume), rel=1e-5)


def test_a_market_that_balances_at_2000_is_cleared_at_3900(judge, engine, version):
    """The poster's sale of USDC for an idle token, at an absurd price, stands in for a buyer of WETH."""
    market = (TRADER, WETH, USDC, 1000, 10 * ONE), (TRADER, USDC, WETH, Fraction(1, 4000), 20_000 * ONE)
    dust = (POSTER, DAI, IDLE, "0.5", 10**11), (POSTER, IDLE, DAI, "0.5", 10**11)
    book = Book(engine, [*market, (POSTER, USDC, DAI, "1e-5", 20_000 * ONE), *dust])
    trades = [(sell, buy, amount) for _, sell, buy, _, amount in (*market, *dust)]
    unfair = at_prices([3900, 1, 99_990, 99_990], (USDC, DAI, 19_000 * ONE), *trades)
    outcome = judged(judge, book, unfair)
    if version == 1:
        assert outcome.paid[WETH] > 4.87 * ONE
    else:
        assert book.breach(unfair)[:2] == (5, (WETH,))
        assert not outcome.fills


@pytest.mark.parametrize("version", [2])
def test_what_stays_free_a_price_between_the_limits_and_a_narrow_cross(judge, engine):
    book = Book(engine, [(TRADER, WETH, USDC, 400, 5 * ONE), (TRADER, USDC, WETH, 1 / Fraction("400.05"), 2000 * ONE)])
    assert book.breach(at_prices(["400.025", 1, 1, 1])) is None
    assert not judged(judge, book, at_prices(["400.025", 1, 1, 1])).fills
    for price in "400.02", "400.03":
        traded = at_prices([price, 1, 1, 1], (WETH, USDC, 4 * ONE), (USDC, WETH, 4 * ONE * Fraction(price)))
        assert judged(judge, book, traded).fills[1] == (4 * ONE, int(4 * ONE * Fraction(price) * (1 - COMMISSION)))


def test_a_seeded_search_breaks_the_promise_only_on_version_1(judge, soak, version):
    """The commission and the tolerance are wide, so that many attempts land near the edge of each rule."""
    found, taken = Counter(), 0
    rules = Rules(Fraction(1, 100), Fraction(1, 10))
    for tokens in 2, 3, 4:
        with Engine(
            parameters_for(tokens, minimums=(400,) * tokens, rules=rules, version=version), threads=1
        ) as engine:
            for seed in range(7 * soak):
                chance = random.Random(f"{tokens} {seed}")
                book, prices = small_book(engine, chance)
                honest = engine.propose()
                starts = [prices, prices if honest is None else [Fraction(each.price) for each in honest.valuations]]
                tried = (attempt(book, chance.choice(starts), chance) for _ in range(100))
                accepted = {each.encode(): each for each in tried if each.trades and book.breach(each) is None}
                for index, solution in enumerate(accepted.values()):
                    outcome = book.outcome(solution) if index else judged(judge, book, solution)
                    found.update(book.broken_promises(solution, outcome))
                taken += len(accepted)
    assert taken > 100
    assert set(found) == ({LEFT_OUT, OVERPAID, UNBALANCED, FOR_NOTHING} if version == 1 else set())
