"""Parts of the search, each against a plain reference."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from clearbook.prover import queues
from clearbook.prover.check import Rules
from clearbook.prover.equilibrium.linear import solve_centred
from clearbook.prover.equilibrium.smooth import SmoothMarket
from clearbook.prover.graph import rank_tokens, split_into_blocks
from support.batches import awkward_book


def prepare(batch):
    with ThreadPoolExecutor(1) as pool:
        return queues.prepare(batch, pool)


@pytest.mark.parametrize("seed", range(20))
def test_tokens_share_a_rank_exactly_when_a_cycle_joins_them(seed):
    edges = [tuple(edge) for edge in np.random.default_rng(seed).integers(0, 9, (12, 2)).tolist()]
    reaches = np.eye(9, dtype=int)
    reaches[tuple(zip(*edges, strict=True))] = 1
    reaches = np.linalg.matrix_power(reaches, 9) > 0
    ranks = np.array(rank_tokens(9, edges))
    assert ((ranks[:, None] == ranks) == (reaches & reaches.T)).all()
    assert all(ranks[sell] <= ranks[buy] for sell, buy in edges)


def test_a_token_with_one_hub_is_solved_apart_unless_a_balance_ties_it():
    edges = [(0, 1), (1, 2), (2, 0), (0, 3), (3, 0), (3, 4), (4, 3)]
    assert [block.tokens.tolist() for block in split_into_blocks(edges, [0] * 5, ())] == [[0, 1, 2], [0, 3], [3, 4]]
    assert [block.tokens.tolist() for block in split_into_blocks(edges, [0] * 5, {0, 3})] == [[0, 1, 2, 3], [3, 4]]


def test_very_many_tokens_are_grouped_as_few_are(monkeypatch):
    book = awkward_book(np.random.default_rng(1), shared=True)
    counted = prepare(book)
    monkeypatch.setattr(queues, "_MOST_COUNTED_PAIRS", 0)
    named = prepare(book)
    assert all((getattr(counted, name) == getattr(named, name)).all() for name in ("start", "sell", "buy", "order"))


def test_the_centred_system():
    rng = np.random.default_rng(0)
    matrix, right = rng.normal(size=(7, 7)), rng.normal(size=7)
    solution = solve_centred(matrix, 0.5, right)
    assert (solution.sum(), np.ptp(matrix @ solution + 0.5 * solution - right)) == pytest.approx((0, 0), abs=1e-12)


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_smooth_markets_derivatives_match_its_differences(seed):
    ready = prepare(awkward_book(np.random.default_rng(seed), capped=0.4, shared=True, sigma=1))
    market, width, nudge = SmoothMarket(ready, Rules(), ready.blocks[0]), 0.06, 1e-6

    def slope(prices, more_width):
        ahead, behind = (market.at(market.start + s * prices, width + s * more_width, 0.05) for s in (nudge, -nudge))
        return (ahead.imbalance - behind.imbalance) / (2 * nudge)

    point = market.at(market.start, width, 0.05)
    differences = np.array([slope(unit, 0) for unit in np.eye(len(market.start))]).T
    assert -point.response == pytest.approx(differences, abs=1e-4)
    assert point.drift == pytest.approx(slope(0, 1), abs=1e-4)
