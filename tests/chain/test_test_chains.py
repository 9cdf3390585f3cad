"""anvil and eth-tester answer alike."""

import pytest
from eth_account import Account

import clearbook
from clearbook.toolchain.compiler import compile_sources
from support.raw import ETHER, Raw, reverts

FAILING = """
// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;
contract Failing {
    error Custom(uint256 value);
    event Seen(uint256 indexed value);
    function custom() external pure { revert Custom(7); }
    function reason() external pure { revert("b'no'"); }
    function divide(uint256 by) external pure returns (uint256) { return 1 / by; }
    function silent() external pure { revert(); }
    function see(uint256 value) external { emit Seen(value); }
}
"""


@pytest.fixture
def failing(any_net):
    return Raw.deploy(any_net, compile_sources({"Failing.sol": FAILING}, "Failing.sol", "Failing"))


@pytest.mark.parametrize("sent", [False, True], ids=["view", "transaction"])
def test_reverts_keep_their_data(any_net, failing, sent):
    sender = any_net.accounts[0] if sent else None
    with reverts("Custom", 7):
        failing.custom(sender=sender)
    with reverts("Error", "b'no'"):
        failing.reason(sender=sender)
    with reverts("Panic", 0x12):
        failing.divide(0, sender=sender)
    with pytest.raises(clearbook.Refused, match="no reason"):
        failing.silent(sender=sender)


def test_a_transaction_that_is_mined_and_fails_gives_its_reason(any_net, failing):
    with reverts("Custom", 7):
        failing.custom(sender=any_net.accounts[0], gas=100_000)


def test_a_constructor_reverts_with_its_error(any_net):
    with reverts("InvalidParameter", "quote"):
        Raw.deploy(any_net, "CallMarket", (ETHER, ETHER, 18, 18, 1, 1, 10**13), 60, 0)


def test_logs_are_filtered_by_block_and_topic(any_net, failing):
    first, _, last = (failing.see(value, sender=any_net.accounts[0]).block for value in (1, 2, 1))
    assert [event.block for event in failing.contract.events(["Seen"], 0, last, 1)] == [first, last]
    assert [event.args["value"] for event in failing.contract.events(["Seen"], first + 1, last)] == [2, 1]
    assert list(failing.contract.events(["Seen"], last + 1, last)) == []


def test_revert_undoes_everything_and_uses_up_later_snapshots(any_net):
    token, holder = any_net.token("A"), Account.create()
    any_net.set_ether_balance(holder, "1.5")
    start, early = any_net.now(), any_net.snapshot()
    token.mint(holder, 5)
    any_net.set_ether_balance(holder, 9)
    any_net.skip(10**6)
    late = any_net.snapshot()
    assert (token.balance_of(holder), any_net.ether.balance_of(holder)) == (5, 9)

    any_net.revert(early)
    assert (token.balance_of(holder), any_net.ether.balance_of(holder)) == (0, 1.5)
    assert any_net.now() < start + 10**6
    for used in (early, late):
        with pytest.raises(clearbook.NodeError, match="used up"):
            any_net.revert(used)


@pytest.mark.parametrize("seconds", [0, 1, 86_400])
def test_skip_moves_the_clock(any_net, seconds):
    before = any_net.now()
    any_net.skip(seconds)
    assert before + seconds <= any_net.now() < before + seconds + 600


@pytest.mark.parametrize("seconds", [-1, 1.5, "60", 2**32])
def test_skip_takes_whole_seconds(net, seconds):
    with pytest.raises(clearbook.InputError, match="whole number"):
        net.skip(seconds)
