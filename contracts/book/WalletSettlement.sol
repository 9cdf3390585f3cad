// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ETHER} from "../common/IVault.sol";
import {PairMarket} from "../common/PairMarket.sol";

/// @dev The atoms that one call moves between its sender and the market.
struct Bill {
    uint256 baseOwed;
    uint256 quoteOwed;
    uint256 baseDue;
    uint256 quoteDue;
}

/// @notice Settles a call once, at its end: through the free balance, or straight with the sender's wallet.
abstract contract WalletSettlement is PairMarket {
    /// @dev The caller holds the reentrancy lock.
    function _settle(Bill memory bill, bool viaWallet) internal {
        (uint256 baseOwed, uint256 baseDue) = _net(bill.baseOwed, bill.baseDue);
        (uint256 quoteOwed, uint256 quoteDue) = _net(bill.quoteOwed, bill.quoteDue);
        if (!viaWallet) {
            _accounts[msg.sender] = _charged(_accounts[msg.sender], baseOwed, quoteOwed).plus(baseDue, quoteDue);
            return;
        }
        if (baseOwed != 0) _collect(BASE, baseOwed);
        if (quoteOwed != 0) _collect(QUOTE, quoteOwed);
        if (baseDue != 0) _send(msg.sender, BASE, baseDue, msg.sender);
        // slither-disable-next-line reentrancy-events (the lock is held)
        if (quoteDue != 0) _send(msg.sender, QUOTE, quoteDue, msg.sender);
    }

    /// @dev The free balance makes up for a token's transfer fee.
    function _collect(address token, uint256 amount) private {
        uint256 arrived = token == ETHER ? 0 : _receive(msg.sender, token, amount);
        if (arrived < amount) _debit(msg.sender, token, amount - arrived);
        else if (arrived > amount) _credit(msg.sender, token, arrived - amount);
    }

    function _net(uint256 owed, uint256 due) private pure returns (uint256, uint256) {
        unchecked {
            return owed > due ? (owed - due, uint256(0)) : (0, due - owed);
        }
    }
}
