// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Listing} from "../../contracts/batch/IBatchExchange.sol";
import {Terms} from "../../contracts/common/IPairMarket.sol";
import {ETHER, IVault} from "../../contracts/common/IVault.sol";
import {TestToken} from "../../contracts/testing/TestToken.sol";
import {CHEATS} from "./Cheats.sol";
import {BatchVault, PairVault} from "./Vaults.sol";

/// @notice A vault holds exactly what it owes, whatever is deposited and withdrawn.
contract Custody {
    address private constant ALICE = address(0xa11ce);
    address private constant BOB = address(0xb0b);

    TestToken private _token;
    IVault private _pair;
    IVault private _batch;

    function setUp() external {
        _token = new TestToken("QUOTE", 6, new address[](0), 0);
        _pair = new PairVault(Terms(ETHER, address(_token), 18, 6, 1e9, 1, 1e13));
        Listing[] memory listed = new Listing[](2);
        (listed[0], listed[1]) = (Listing(ETHER, 1e6), Listing(address(_token), 1e6));
        _batch = new BatchVault(listed);
        _fund(ALICE);
        _fund(BOB);
    }

    /// @custom:fault common/PairMarket.sol: `_requireCovered(_free(trader), base, quote);` -> ``
    function check_pairHoldsWhatItOwes(uint112 alices, uint112 bobs, uint256 wanted) external {
        _holdsWhatItOwes(_pair, alices, bobs, wanted);
    }

    /// @custom:fault batch/TokenAccounts.sol: `if (amount >= stored)` -> `if (amount > stored)`
    function check_batchHoldsWhatItOwes(uint112 alices, uint112 bobs, uint256 wanted) external {
        _holdsWhatItOwes(_batch, alices, bobs, wanted);
    }

    /// @dev Every step of a multicall sees its `msg.value`.
    /// @custom:fault common/Vault.sol: `if (_batching) return;` -> ``
    function check_etherIsCreditedOnce(uint104 sent, uint256 wanted) external {
        bytes[] memory calls = new bytes[](3);
        calls[0] = calls[1] = abi.encodeCall(IVault.deposit, (ETHER, sent));
        calls[2] = abi.encodeCall(IVault.withdraw, (ETHER, wanted, BOB));
        CHEATS.prank(ALICE);
        _pair.multicall{value: sent}(calls);
        assert(_pair.freeBalance(ALICE, ETHER) == address(_pair).balance);
    }

    function _holdsWhatItOwes(IVault vault, uint256 alices, uint256 bobs, uint256 wanted) private {
        address token = address(_token);
        CHEATS.prank(ALICE);
        vault.deposit(token, alices);
        CHEATS.prank(BOB);
        vault.deposit(token, bobs);
        CHEATS.prank(ALICE);
        uint256 sent = vault.withdraw(token, wanted, ALICE);

        assert(sent <= alices && vault.freeBalance(ALICE, token) == alices - sent);
        assert(vault.freeBalance(BOB, token) == bobs && vault.freeBalance(ALICE, ETHER) == 0);
        assert(_token.balanceOf(address(vault)) == alices + bobs - sent);
    }

    function _fund(address trader) private {
        CHEATS.deal(trader, 1 << 113);
        _token.mint(trader, 1 << 113);
        CHEATS.prank(trader);
        _token.approve(address(_pair), type(uint256).max);
        CHEATS.prank(trader);
        _token.approve(address(_batch), type(uint256).max);
    }
}
