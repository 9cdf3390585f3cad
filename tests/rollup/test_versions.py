"""A rollup's rules are its judge's. Everything goes on working with the released judge, whose rules are version 1."""

from dataclasses import replace

import pytest

from clearbook_rollup import Rollup
from clearbook_rollup.disputes.cheat import Cheat
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.engine.storage import StorageError
from clearbook_rollup.l1.deployment import attach
from clearbook_rollup.l1.views import Status, Verdict
from clearbook_rollup.stepper.machine import Phase
from clearbook_rollup.wire.messages import Kind
from clearbook_rollup.wire.solutions import Solution, Trade, Valuation
from support.raw import Raw
from support.release import deploying_version_1, released
from support.rollup_blocks import parameters_for
from support.rollup_node import Market, address, tick, until

HALF_FILLED = Solution(
    [Valuation(2 * 10**11, 0, 0), Valuation(10**11, 0, 0)], [Trade(0, 1, 10**7), Trade(1, 0, 2 * 10**7)]
)
"""Of two crossing pairs of offers, it leaves one out. Only version 1 takes it."""


def half_filled_block(market):
    """Block 2 has that solution, and is final."""
    market.relay(market.crossing(pairs=2))
    market.next_epoch()
    market.send(market.rollup.post(Kind.SOLUTION, HALF_FILLED.encode(), sender=market.other, epoch=2))
    market.go_to(4)


@pytest.fixture
def old_market(net):
    """The released rollup and judge."""
    with deploying_version_1():
        market = Market(net)
    with market.nodes:
        yield market


def test_a_new_rollup_has_its_judges_version(net, version):
    judge = Raw.deploy(net, released("OneStep") if version == 1 else "OneStep")
    market = Market(net, judge.address)
    half_filled_block(market)
    with market.nodes:
        node = market.start(None)
        assert market.raw.version() == Rollup.at(net, market.rollup.address).version == version
        assert market.require_true_head(node).version == version
        fills = [each for each in node.api.all_events(address(market.bob)) if each.cause == "filled"]
        assert len(fills) == (1 if version == 1 else 0)


def test_a_cheat_at_each_kind_of_step_is_refuted_by_the_released_judge(old_market):
    market = old_market
    assert attach(market.node, market.rollup.address).version == 1
    half_filled_block(market)
    truth = market.replay()
    steps = [(epoch, step) for epoch in (1, 2) for step in range(truth.trace(epoch).length)]
    last_of_each = {truth.trace(epoch).machine(step).phase: (epoch, step) for epoch, step in steps}
    assert set(last_of_each) == set(Phase) - {Phase.END}
    for epoch, step in last_of_each.values():
        cheat = Cheat(truth, epoch, step)
        game = market.challenge(market.assert_root(2, cheat.root, market.cheat), market.validator)
        game = market.play(game, market.lying(cheat, market.cheat), market.honest(truth, market.validator))
        assert (game.verdict, game.epoch, game.low) == (Verdict.REFUTED, epoch, step)


def test_a_node_defends_its_root_before_the_released_judge(old_market):
    market = old_market
    half_filled_block(market)
    node, trace = market.start(roles=("assert",)), market.replay().trace(2)
    assert tick(node) == ["assert"]
    assertion = market.rollup.assertion(1)
    step = next(n for n in range(trace.length) if trace.machine(n).phase is Phase.CHECK_TOTALS)
    cheat, number = Cheat(market.replay(), 2, step), market.challenge(assertion, market.cheat).id

    def has_ended():
        tick(node)
        game = market.rollup.game(number)
        if call := game.is_open and cheat.move(market.rollup, game, sender=market.cheat):
            market.send(call)
        return not game.is_open

    until(has_ended)
    game = market.rollup.game(number)
    assert (game.verdict, game.low) == (Verdict.DEFENDED, step)
    market.skip_to(assertion.deadline)
    assert market.settle(assertion) is Status.CONFIRMED


def test_a_database_is_not_opened_with_the_other_versions_rules(tmp_path, version):
    parameters = parameters_for(2, version=version)
    Engine(parameters, tmp_path).close()
    with pytest.raises(StorageError, match="belongs to another rollup"):
        Engine(replace(parameters, version=3 - version), tmp_path)
    Engine(parameters, tmp_path).close()
