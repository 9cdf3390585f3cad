"""The whole node against a cheat, with no help. Its traces are made in real child processes."""

import os
import signal

from clearbook_rollup.disputes.cheat import Cheat
from clearbook_rollup.l1.views import Stage, Status, Verdict
from clearbook_rollup.node.defence import traces
from clearbook_rollup.stepper.machine import Phase
from support.rollup_l1 import BOND, FALSE, STAKE, WINDOW
from support.rollup_node import kinds, pay, tick, until


def traded(market, node):
    """Block 2 trades, and is final."""
    market.relay(market.crossing(pairs=2))
    market.next_epoch()
    tick(market.start(market.other, roles=("prove",)))
    market.go_to(6)
    node.sync()
    truth = market.replay()
    fill = next(n for n in range(truth.trace(2).length) if truth.trace(2).machine(n).phase is Phase.FILL)
    return Cheat(truth, 2, fill)


def play(market, node, cheats, done):
    """`cheats` has a cheat for each game's id. Returns what the node did."""
    actions = []

    def turn():
        actions.extend(tick(node))
        for game in market.rollup.games(cheats):
            if call := game.is_open and cheats[game.id].move(market.rollup, game, sender=market.cheat):
                market.send(call)
        return done()

    until(turn)
    return actions + tick(node)


def tracers(node):
    return {epoch: trace._process for epoch, (_, trace) in node._traces._kept.items()}


def test_it_beats_a_cheating_asserter_and_then_confirms_the_truth(market):
    node, rollup = market.start(), market.rollup
    cheat = traded(market, node)
    false = market.assert_root(4, cheat.root, market.cheat)
    silent = market.assert_root(4, FALSE, market.other)
    assert tick(node) == ["challenge", "challenge", "assert"]
    status = node.api.status()
    assert [each.is_true for each in status.assertions] == [False, False, True]
    assert [(each.assertion, each.turn) for each in status.disputes] == [
        (false.id, "asserter"),
        (silent.id, "asserter"),
    ]

    actions = play(market, node, {1: cheat}, lambda: not rollup.game(1).is_open)
    assert (rollup.game(1).verdict, market.status(false)) == (Verdict.REFUTED, Status.REJECTED)
    assert "challenge" not in actions
    assert tracers(node) == {}

    market.net.skip(WINDOW)  # The other asserter has said nothing.
    actions = node.tick()
    assert kinds(actions) == ["move", "confirm", "collect"]
    assert (market.status(silent), rollup.latest_confirmed().root) == (Status.REJECTED, cheat.truth.root_at(4))
    assert actions[-1].text == f"collected {(STAKE + STAKE // 2 + BOND) / 10**18:.2f} ETH"


def a_cheat_for_each_phase(truth):
    steps = [(epoch, step) for epoch in (1, 2) for step in range(truth.trace(epoch).length)]
    found = {truth.trace(epoch).machine(step).phase: Cheat(truth, epoch, step) for epoch, step in reversed(steps)}
    assert set(found) == set(Phase) - {Phase.END}
    return list(found.values())


def test_a_cheat_at_each_kind_of_step_loses_to_it(market):
    node, rollup = market.start(roles=("challenge",)), market.rollup
    cheats = dict(enumerate(a_cheat_for_each_phase(traded(market, node).truth), 1))
    for cheat in cheats.values():
        market.assert_root(2, cheat.root, market.cheat)
    assert tick(node) == ["challenge"] * len(cheats)

    play(market, node, cheats, lambda: not node.api.status().disputes)
    assert [(each.verdict, each.stage, each.epoch, each.low) for each in rollup.games()] == [
        (Verdict.REFUTED, Stage.OVER, cheat.epoch, cheat.step) for cheat in cheats.values()
    ]
    assert {each.status for each in rollup.assertions()} == {Status.REJECTED}


def test_false_challenges_at_each_kind_of_step_and_a_silent_one_all_lose_to_it_at_once(market):
    node, rollup = market.start(), market.rollup
    truth = traded(market, node).truth
    assert tick(node) == ["assert"]
    own = rollup.assertion(1)
    cheats = {market.challenge(own, market.cheat).id: each for each in a_cheat_for_each_phase(truth)}
    silent = market.challenge(own, market.other)

    play(market, node, cheats, lambda: len(node.api.status().disputes) == 1)
    assert [(each.verdict, each.epoch, each.low) for each in rollup.games(cheats)] == [
        (Verdict.DEFENDED, cheat.epoch, cheat.step) for cheat in cheats.values()
    ]
    market.net.skip(WINDOW)
    assert tick(node) == ["move", "confirm", "collect"]
    assert (rollup.game(silent.id).verdict, market.status(own)) == (Verdict.DEFENDED, Status.CONFIRMED)


def test_a_node_that_runs_once_waits_for_its_trace_and_moves(market):
    node = market.start()
    market.next_epoch()
    assert tick(node) == ["assert"]
    game = market.challenge(market.rollup.assertion(1), market.cheat)
    assert game.stage is Stage.COUNT
    assert kinds(node.once()) == ["dispute", "move"]
    assert market.rollup.game(game.id).high == market.replay().trace(1).length


def test_it_beats_false_challengers_though_it_is_restarted_and_its_tracer_is_killed(market, tmp_path):
    node, rollup = market.start(folder=tmp_path / "node"), market.rollup
    cheat = traded(market, node)
    assert tick(node) == ["assert"]
    own = rollup.assertion(1)
    cheats = {market.challenge(own, market.cheat).id: Cheat(cheat.truth, 2, step) for step in (cheat.step, 0)}
    play(market, node, cheats, lambda: tracers(node))
    (first,) = tracers(node).values()
    node.close()
    assert first.poll() is not None

    node = market.start(folder=tmp_path / "node")
    node.tick()
    (second,) = tracers(node).values()
    second.kill()
    second.wait()
    assert any("starting another" in each.text for each in node.tick())

    play(market, node, cheats, lambda: not any(each.is_open for each in rollup.games()))
    assert [each.verdict for each in rollup.games()] == [Verdict.DEFENDED] * 2
    market.net.skip(WINDOW)
    assert tick(node) == ["confirm", "collect"]
    assert market.status(own) is Status.CONFIRMED


def test_a_slow_trace_holds_up_neither_another_game_nor_the_rpc(market, monkeypatch):
    ask = traces.RemoteTrace._ask

    def stopped_before_its_job(trace, question):
        if question[2:3] == (2,):
            os.kill(trace._process.pid, signal.SIGSTOP)
        return ask(trace, question)

    monkeypatch.setattr(traces.RemoteTrace, "_ask", stopped_before_its_job)
    node, rollup = market.start(), market.rollup
    cheat = traded(market, node)
    tick(node)
    own = rollup.assertion(1)
    slow = market.challenge(own, market.cheat)
    until(lambda: tick(node) is None or tracers(node) or cheat_moves(market, cheat, slow.id))

    quick = market.challenge(own, market.cheat)
    play(market, node, {quick.id: Cheat(cheat.truth, 1, 2)}, lambda: not rollup.game(quick.id).is_open)
    assert (rollup.game(quick.id).verdict, rollup.game(slow.id).stage) == (Verdict.DEFENDED, Stage.COUNT)
    assert node.api.send(market.sign(market.alice, pay(9))) == [None]
    assert tick(node) == ["post"]


def cheat_moves(market, cheat, id):
    if call := cheat.move(market.rollup, market.rollup.game(id), sender=market.cheat):
        market.send(call)


def test_traces_are_made_a_few_at_a_time_and_the_longest_are_kept(market, monkeypatch):
    monkeypatch.setattr(traces, "MOST_AT_ONCE", 1)
    monkeypatch.setattr(traces, "MOST_KEPT", 2)
    node = market.start()
    traded(market, node)
    node._follow()
    truth = node._traces
    truth.use(node._defence.truth, wanted=())
    truth.trace(2)
    os.kill((longest := tracers(node)[2]).pid, signal.SIGSTOP)
    assert (truth.trace(1), list(tracers(node))) == (None, [2])
    os.kill(longest.pid, signal.SIGCONT)

    for epoch in 1, 3:
        truth.wait()
        truth.trace(epoch)
        assert list(tracers(node)) == [2, epoch]
    assert tracers(node)[2] is longest


def test_it_never_confirms_or_builds_on_a_false_root(market):
    node = market.start(roles=("assert", "confirm"))
    market.next_epoch()
    false = market.assert_root(1, FALSE, market.cheat)
    market.skip_to(false.deadline)
    assert kinds(node.tick()) == ["assert", "error"]
    assert (market.status(false), market.rollup.assertion(2).parent) == (Status.PENDING, 0)

    market.settle(false)
    (action,) = node.tick()
    assert (action.kind, "confirmed with a false root" in action.text) == ("error", True)


def test_it_waits_for_confirmations_to_challenge_but_not_past_half_the_window(market):
    node = market.start(roles=("challenge",), confirmations=1000)
    market.next_epoch()
    market.assert_root(1, FALSE, market.cheat)
    assert tick(node) == []
    market.net.skip(WINDOW // 2 + 10)
    assert tick(node) == ["challenge"]
