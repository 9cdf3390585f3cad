"""No message is posted here, so every block leaves the empty state."""

from dataclasses import replace

import pytest

from clearbook.chain.tokens import wallet_balances
from clearbook_rollup.l1.deployment import attach
from clearbook_rollup.l1.errors import StaleCall
from clearbook_rollup.l1.views import Status, Verdict
from clearbook_rollup.stepper.state import GENESIS_ROOT as TRUE
from support.raw import ETHER, next_block_at, reverts
from support.rollup_l1 import BOND, FALSE, STAKE


@pytest.fixture
def world(world):
    world.go_to(12)
    return world


def test_an_assertion_is_confirmed_on_the_second_that_its_window_ends(world):
    assertion = world.assert_root(10, TRUE, world.validator)
    next_block_at(world.net, assertion.deadline - 1)
    with reverts("WindowOpen", 1, assertion.deadline):
        world.settle(assertion)
    next_block_at(world.net, assertion.deadline)
    with reverts("WindowClosed", 1, assertion.deadline):
        world.challenge(assertion, world.cheat)
    assert [assertion.can_settle(assertion.deadline - n) for n in (1, 0)] == [False, True]
    assert [assertion.can_challenge(assertion.deadline - n) for n in (1, 0)] == [True, False]
    assert world.settle(assertion) is Status.CONFIRMED
    assert (world.rollup.latest_confirmed().id, world.owed(world.validator)) == (1, STAKE)
    with reverts("WrongStatus", 1, Status.CONFIRMED):
        world.settle(assertion)


def test_a_stake_is_collected_once_and_to_any_address_that_takes_it(world):
    world.confirm_all()
    with reverts("InvalidRecipient", ETHER):
        world.send(world.rollup.collect(sender=world.validator, to=ETHER))
    with reverts("EtherRefused", world.tokens[0].address):
        world.send(world.rollup.collect(sender=world.validator, to=world.tokens[0].address))
    fresh = "0x" + "77" * 20
    world.send(world.rollup.collect(sender=world.validator, to=fresh))
    assert wallet_balances(world.net.ether, [fresh, world.rollup.address]) == [STAKE, 0]
    with reverts("NothingOwed", world.validator.address):
        world.send(world.rollup.collect(sender=world.validator))
    with pytest.raises(StaleCall, match="is owed no stake"):
        world.send(attach(world.node, world.rollup.address).collect(sender=world.validator))


def test_each_rule_of_asserting(world):
    rollup, sender = world.rollup, world.validator
    for value in (STAKE - 1, STAKE + 1):
        with reverts("WrongEtherAmount", value, STAKE):
            world.send(replace(rollup.assert_root(5, TRUE, sender=sender), value=value))
    with reverts("BlockNotFinal", 11, 12):
        world.assert_root(11, TRUE, sender)
    with reverts("EpochNotAfterParent", 0, 0):
        world.assert_root(0, TRUE, sender)
    parent = world.assert_root(5, TRUE, sender)
    with reverts("EpochNotAfterParent", 5, 5):
        world.assert_root(5, TRUE, sender, parent)
    with reverts("WrongStatus", 2, Status.NONE):
        world.assert_root(6, TRUE, sender, replace(parent, id=2))
    with reverts("WrongStatus", 2, Status.NONE):
        world.settle(replace(parent, id=2))
    world.reject(parent, world.other)
    with reverts("WrongStatus", 1, Status.REJECTED):
        world.assert_root(6, TRUE, sender, parent)


def test_after_a_reorg_nobody_builds_on_or_challenges_what_they_did_not_see(world):
    snapshot = world.net.snapshot()
    seen = world.assert_root(5, TRUE, world.validator)
    world.net.revert(snapshot)
    assert world.assert_root(5, FALSE, world.cheat).id == seen.id
    with reverts("StaleFingerprint"):
        world.assert_root(6, TRUE, world.validator, seen)
    with reverts("StaleFingerprint"):
        world.challenge(seen, world.other)


def test_losing_on_purpose_does_not_make_a_truth_unassertable(world):
    thrown, same = (world.assert_root(10, TRUE, sender) for sender in (world.cheat, world.validator))
    world.reject(thrown, world.cheat)
    again = world.assert_root(10, TRUE, world.other)
    world.skip_to(again.deadline)
    assert [world.settle(same), world.settle(again)] == [Status.CONFIRMED] * 2
    assert world.owed(world.validator) == world.owed(world.other) == STAKE


def test_rivals_who_confirm_first_do_not_hold_up_a_validators_chain(world):
    first = world.assert_root(2, TRUE, world.validator)
    second = world.assert_root(9, TRUE, world.validator, first)
    rival = world.assert_root(5, TRUE, world.other)
    world.skip_to(rival.deadline)
    world.settle(rival)

    moved, kept = (world.assert_root(10, TRUE, world.validator, parent) for parent in (first, second))
    assert (moved.parent, kept.parent) == (rival.id, second.id)
    with reverts("EpochNotAfterParent", 4, 5):
        world.assert_root(4, TRUE, world.cheat)
    assert (world.settle(first), world.rollup.latest_confirmed().id) == (Status.CONFIRMED, rival.id)
    assert (world.settle(second), world.rollup.latest_confirmed().id) == (Status.CONFIRMED, second.id)


def test_descendants_fall_with_a_rejected_assertion_and_get_their_stakes_back(world):
    false = world.assert_root(2, FALSE, world.cheat)
    child = world.assert_root(3, FALSE, world.alice, false)
    grandchild = world.assert_root(4, FALSE, world.bob, child)
    world.reject(false, world.validator)
    with reverts("WrongStatus", false.id, Status.REJECTED):
        world.challenge(child, world.validator)
    with reverts("WrongStatus", false.id, Status.REJECTED):
        world.settle(false)
    assert [world.settle(child), world.settle(grandchild)] == [Status.ORPHANED] * 2
    assert [world.owed(each) for each in (world.cheat, world.alice, world.bob)] == [0, STAKE, STAKE]
    assert world.rollup.latest_confirmed().id == 0


@pytest.mark.parametrize("fate", [Status.CONFIRMED, Status.ORPHANED])
def test_a_stake_waits_for_no_ancestor_and_comes_back_once(world, fate):
    parent = world.assert_root(2, TRUE, world.cheat)
    child = world.assert_root(3, TRUE, world.alice, parent)
    game = world.challenge(parent, world.validator) if fate is Status.ORPHANED else None
    world.skip_to(child.deadline)
    assert (world.settle(child), world.owed(world.alice)) == (Status.WAITING, STAKE)
    assert world.rollup.latest_confirmed().id == 0
    assert not world.rollup.assertion(child.id).can_settle(world.net.now())
    with reverts("WrongStatus", parent.id, Status.PENDING):
        world.settle(child)
    world.end(game) if game else world.settle(parent)
    assert (world.settle(child), world.owed(world.alice)) == (fate, STAKE)


def test_a_liar_cannot_save_a_stake_by_giving_up_its_parent(world):
    parent = world.assert_root(2, TRUE, world.cheat)
    lie = world.assert_root(3, FALSE, world.cheat, parent)
    game = world.challenge(lie, world.validator)
    world.reject(parent, world.cheat)
    with reverts("GamesOpen", lie.id, 1):
        world.settle(lie)
    assert (world.end(game), world.owed(world.validator)) == (Verdict.REFUTED, BOND + STAKE // 2)
