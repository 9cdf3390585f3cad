"""Tokens that leave out what ERC-20 makes optional."""

import pytest

from clearbook import InputError
from clearbook.toolchain.compiler import compile_sources
from support.raw import Raw

EARLY = """
// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;
contract Early {
    bytes32 public symbol = "MKR\\x1b";
    function balanceOf(address) external pure returns (uint256) { return 1234; }
    fallback() external { assembly { invalid() } }
}
"""


def test_a_token_with_no_decimals_and_a_bytes32_symbol(any_net):
    early = Raw.deploy(any_net, compile_sources({"Early.sol": EARLY}, "Early.sol", "Early"))
    with pytest.raises(InputError, match="does not state its decimals; give them"):
        any_net.token_at(early.address)
    token = any_net.token_at(early.address, decimals=2)
    assert (token.symbol, str(token.balance_of(early.address))) == ("MKR", "12.34")


def test_an_account_is_no_token_even_with_ape_loaded(any_net, accounts):
    with pytest.raises(InputError, match="no ERC-20 token at"):
        any_net.token_at(accounts[0])
