"""Dust cannot stall the rollup's prover, and a narrow market trades."""

import pytest

from clearbook_rollup.engine.changes import Cause
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.wire.transactions import Offer
from support.dust_blocks import TOKENS, run_dust_blocks
from support.rollup_blocks import OWNERS, direct, limit, parameters_for, posted


@pytest.mark.parametrize(("rules", "books"), [(1, 40), (2, 100), pytest.param(2, 20_000, marks=pytest.mark.slow)])
def test_every_seeded_block_clears(rules, books):
    trading = for_nothing = 0
    with Engine(parameters_for(TOKENS, version=rules), threads=1) as engine:
        for seed in range(books):
            solution = run_dust_blocks(engine, seed)
            header = engine.finish([posted(solution)] if solution else [])
            assert not engine.has_search_failed, seed
            assert solution is None or (header.solution, header.left_out) == (0, 0), seed
            trading += solution is not None
            for_nothing += any(each.cause is Cause.FILLED and not each.bought for each in engine.events(2))
            engine.rollback(None)
    assert (trading > 0.6 * books, for_nothing <= 0.01 * books) == (True, True)


def test_offers_that_cross_by_one_basis_point_trade(both):
    offers = Offer(1, 9, 0, 1, limit(1), 10**8), Offer(2, 9, 1, 0, limit("0.9999"), 2 * 10**8)
    sales = [trade.amount for trade in both.propose(direct(OWNERS[0], *offers)).trades]
    assert sales == [10**8, pytest.approx(10**8, rel=2e-4)]


def test_a_search_that_runs_out_of_time_says_that_it_failed(both):
    offers = Offer(1, 9, 0, 1, limit("0.5"), 10**8), Offer(2, 9, 1, 0, limit("0.5"), 9 * 10**8)
    both.engine.begin(both.epoch, [direct(OWNERS[0], *offers)])
    assert (both.engine.propose(1e-9), both.engine.has_search_failed) == (None, True)
    assert (len(both.engine.propose().trades), both.engine.has_search_failed) == (2, False)
