// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Assertions} from "./Assertions.sol";
import {Disputes} from "./Disputes.sol";
import {IOneStep, Terms} from "./IOneStep.sol";
import {Listing, Settings} from "./IRollup.sol";
import {Inbox} from "./Inbox.sol";
import {Outbox} from "./Outbox.sol";

/// @notice The multi-token auction, run off chain and held honest by fraud proofs. `IRollup` explains each function.
contract Rollup is Disputes, Outbox {
    uint256 private constant WHOLE = 1e15;

    uint64 private immutable COMMISSION;
    uint64 private immutable TOLERANCE;

    /// @dev Fixed, because the state must stay the same function of the inbox if the chain's id changes.
    uint256 private immutable CHAIN_ID = block.chainid;

    /// @dev Four to a word, which makes a proof cheaper than reading the listings would.
    uint64[] private _minimums;

    constructor(IOneStep oneStep, Listing[] memory listed, Settings memory chosen)
        Inbox(listed, chosen.epochSeconds)
        Assertions(chosen)
        Disputes(oneStep, chosen)
    {
        require(chosen.commission != 0 && chosen.commission <= WHOLE / 2, InvalidParameter("commission"));
        require(chosen.tolerance != 0 && chosen.tolerance <= WHOLE / 2, InvalidParameter("tolerance"));
        (COMMISSION, TOLERANCE) = (chosen.commission, chosen.tolerance);
        for (uint256 i; i < listed.length; ++i) {
            // With smaller offers, rounding can leave a block with no solution.
            require(uint256(listed[i].minimum) * chosen.commission >= 4 * WHOLE, InvalidParameter("minimum"));
            _minimums.push(listed[i].minimum);
        }
    }

    function venue() external pure returns (string memory) {
        return "rollup";
    }

    function deployedAt() external view returns (uint256) {
        return DEPLOYED_AT;
    }

    function chainId() external view returns (uint256) {
        return CHAIN_ID;
    }

    function judge() external view returns (address) {
        return address(JUDGE);
    }

    function version() external view returns (uint256) {
        try JUDGE.version() returns (uint256 number) {
            return number;
        } catch {
            return 1;
        }
    }

    function settings() external view returns (Settings memory) {
        return Settings({
            commission: COMMISSION,
            tolerance: TOLERANCE,
            epochSeconds: EPOCH_SECONDS,
            windowSeconds: WINDOW_SECONDS,
            clockSeconds: CLOCK_SECONDS,
            moveSeconds: MOVE_SECONDS,
            stake: STAKE,
            bond: BOND
        });
    }

    function _terms() internal view override returns (Terms memory) {
        bytes32 domain = keccak256(
            abi.encode(
                keccak256("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)"),
                keccak256("Clearbook"),
                keccak256("1"),
                CHAIN_ID,
                address(this)
            )
        );
        return Terms({domainSeparator: domain, commission: COMMISSION, tolerance: TOLERANCE, minimums: _minimums});
    }
}
