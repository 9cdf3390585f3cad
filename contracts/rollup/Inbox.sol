// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {ETHER} from "../common/IVault.sol";
import {IRollup, Listing} from "./IRollup.sol";

/// @notice Takes messages and deposits from anyone, and keeps a hash chain over each block's.
abstract contract Inbox is IRollup, ReentrancyGuardTransient {
    using SafeERC20 for IERC20;

    /// @param unit Zero for a token that is not listed.
    /// @param holdings In units. Stakes are not in it, so not even a false root can pay them out.
    struct Asset {
        uint8 place;
        uint128 unit;
        uint64 holdings;
    }

    /// @dev A blob has 4,096 elements, and 31 bytes of each are used. Calldata has the same limit.
    uint32 private constant BLOB_BYTES = 4096 * 31;
    uint256 private constant PAGE_BYTES = 1024;
    uint256 private constant MAX_TOKENS = 64;
    uint256 private constant MAX_UNITS = 2 ** 63 - 1;
    uint256 private constant GAS_PER_PAIR = 50;

    uint256 internal immutable DEPLOYED_AT = block.timestamp;
    uint32 internal immutable EPOCH_SECONDS;

    /// @dev Every node checks a solution pair by pair, however short it is. If that cost its poster nothing, a small
    /// share of L1's gas could keep all validators behind until a false assertion's window had passed.
    uint256 private immutable LEAST_SOLUTION_GAS;

    Listing[] internal _listings;
    mapping(address token => Asset) private _assets;

    mapping(uint32 epoch => bytes32) public chainOf;

    /// @dev A blob that was paid for once could otherwise be posted thousands of times, for nodes to execute.
    uint256 private transient _blobsPosted;

    constructor(Listing[] memory listed, uint32 epochSeconds) {
        require(epochSeconds != 0, InvalidParameter("epochSeconds"));
        require(listed.length >= 2 && listed.length <= MAX_TOKENS, InvalidParameter("tokens"));
        EPOCH_SECONDS = epochSeconds;
        LEAST_SOLUTION_GAS = GAS_PER_PAIR * listed.length * listed.length;
        for (uint8 i; i < listed.length; ++i) {
            require(_assets[listed[i].token].unit == 0, InvalidParameter("tokens"));
            require(listed[i].unit != 0, InvalidParameter("unit"));
            require(listed[i].minimum <= MAX_UNITS, InvalidParameter("minimum"));
            _assets[listed[i].token] = Asset({place: i, unit: listed[i].unit, holdings: 0});
            _listings.push(listed[i]);
        }
    }

    function post(Kind kind, uint32 epoch, bytes calldata data) external {
        uint256 gasAtStart = gasleft();
        require(data.length <= BLOB_BYTES, MessageTooLarge(data.length, BLOB_BYTES));
        _postData(kind, _blockFor(kind, epoch), data);
        if (kind == Kind.Solution) {
            while (gasAtStart - gasleft() < LEAST_SOLUTION_GAS) {}
        }
    }

    function postBlobs(Kind kind, uint32 epoch, bytes32[] calldata versionedHashes) external virtual {
        epoch = _blockFor(kind, epoch);
        uint256 first = _blobsPosted;
        _blobsPosted = first + versionedHashes.length;
        for (uint256 i; i < versionedHashes.length; ++i) {
            bytes32 hash = blobhash(first + i);
            require(hash != 0 && hash == versionedHashes[i], BlobMissing(first + i));
            _append(kind, epoch, true, BLOB_BYTES, hash);
            emit BlobPosted(epoch, msg.sender, kind, hash);
        }
    }

    function deposit(address token, uint256 amount, address to)
        external
        payable
        nonReentrant
        returns (uint256 credited)
    {
        Asset storage asset = _listed(token);
        uint256 unit = asset.unit;
        require(amount % unit == 0, AmountOffUnit(token, amount, unit));
        _requireRecipient(to);

        // What a fee leaves over a whole unit is credited to nobody.
        // slither-disable-next-line divide-before-multiply
        uint256 units = _receive(token, amount) / unit;
        require(units != 0, NothingArrived(token));
        credited = units * unit;
        uint256 held = asset.holdings + units;
        require(held <= MAX_UNITS, HoldingsTooLarge(token, held * unit, MAX_UNITS * unit));
        // forge-lint: disable-start(unsafe-typecast)
        asset.holdings = uint64(held);
        _postData(Kind.Deposit, currentEpoch(), abi.encodePacked(to, asset.place, uint64(units)));
        // forge-lint: disable-end(unsafe-typecast)
        emit Deposited(to, token, credited);
    }

    function currentEpoch() public view returns (uint32) {
        // Even epochs of one second last 136 years.
        // forge-lint: disable-next-line(unsafe-typecast)
        return uint32((block.timestamp - DEPLOYED_AT) / EPOCH_SECONDS + 1);
    }

    function holdings(address token) external view returns (uint256) {
        return _assets[token].holdings;
    }

    function listings() external view returns (Listing[] memory) {
        return _listings;
    }

    function _listed(address token) internal view returns (Asset storage asset) {
        asset = _assets[token];
        require(asset.unit != 0, UnsupportedToken(token));
    }

    function _requireRecipient(address to) internal view {
        require(to != address(0) && to != address(this), InvalidRecipient(to));
    }

    function _requireEther(uint256 amount) internal view {
        require(msg.value == amount, WrongEtherAmount(msg.value, amount));
    }

    /// @dev The caller has accounted for the funds, and holds the reentrancy lock.
    function _send(address token, uint256 amount, address to) internal {
        _requireRecipient(to);
        if (token == ETHER) {
            (bool accepted,) = to.call{value: amount}("");
            require(accepted, EtherRefused(to));
        } else {
            IERC20(token).safeTransfer(to, amount);
        }
    }

    function _receive(address token, uint256 amount) private returns (uint256 arrived) {
        _requireEther(token == ETHER ? amount : 0);
        if (token == ETHER) return amount;
        uint256 before = IERC20(token).balanceOf(address(this));
        IERC20(token).safeTransferFrom(msg.sender, address(this), amount);
        return IERC20(token).balanceOf(address(this)) - before;
    }

    /// @dev Block 0 is the empty state, so in the first epoch no block takes solutions.
    // Epochs are whole numbers, and a message must name the very one.
    // slither-disable-next-line incorrect-equality
    function _blockFor(Kind kind, uint32 named) private view returns (uint32 open) {
        require(kind != Kind.None && kind != Kind.Deposit, KindNotAllowed(kind));
        if (kind == Kind.Solution) {
            open = currentEpoch() - 1;
            require(named == open && open != 0, WrongEpoch(named, open));
        } else {
            open = currentEpoch();
            require(named == open || named == 0, WrongEpoch(named, open));
        }
    }

    /// @dev The event carries the bytes, since a contract may have built them.
    function _postData(Kind kind, uint32 epoch, bytes memory data) private {
        // forge-lint: disable-next-line(unsafe-typecast)
        _append(kind, epoch, false, uint32(data.length), _commitmentOf(data));
        emit Posted(epoch, msg.sender, kind, data);
    }

    function _append(Kind kind, uint32 epoch, bool inBlob, uint32 length, bytes32 commitment) private {
        chainOf[epoch] = keccak256(abi.encodePacked(chainOf[epoch], kind, msg.sender, inBlob, length, commitment));
    }

    /// @dev The hash of the pages' hashes, so that a witness need not carry the whole message.
    function _commitmentOf(bytes memory data) private pure returns (bytes32) {
        bytes32[] memory hashes = new bytes32[](Math.ceilDiv(data.length, PAGE_BYTES));
        for (uint256 i; i < hashes.length; ++i) {
            uint256 start = i * PAGE_BYTES;
            uint256 length = Math.min(PAGE_BYTES, data.length - start);
            bytes32 hash;
            assembly ("memory-safe") {
                hash := keccak256(add(add(data, 32), start), length)
            }
            hashes[i] = hash;
        }
        return keccak256(abi.encodePacked(hashes));
    }
}
