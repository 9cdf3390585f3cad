// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @param token The zero address is ETH.
/// @param unit In atoms. The rollup counts whole units.
/// @param minimum In units: the least that an offer may sell of the token, or ask for it. At least 4 / commission.
struct Listing {
    address token;
    uint128 unit;
    uint64 minimum;
}

/// @param commission The share of each sale that buys nothing, in parts of 1e15.
/// @param tolerance An offer whose limit is within this share of its rate need not trade. In parts of 1e15.
/// @param windowSeconds How long an assertion can be challenged.
/// @param clockSeconds What each player's clock starts with.
/// @param moveSeconds What each move adds to its player's clock.
/// @param stake Wei behind each assertion.
/// @param bond Wei behind each challenge: at most a tenth of the stake.
struct Settings {
    uint64 commission;
    uint64 tolerance;
    uint32 epochSeconds;
    uint32 windowSeconds;
    uint32 clockSeconds;
    uint32 moveSeconds;
    uint96 stake;
    uint96 bond;
}

/// @notice An optimistic rollup: an inbox, staked assertions about what it leads to, games over those, and an outbox.
/// @dev Epochs count from 1 at deployment. Block e is the messages of epoch e, and then the solutions for it from epoch
/// e + 1. Assertion 0 is the empty state after block 0, and is confirmed. Games count from 1.
///
/// A reorg can give an id to something else, and a transaction can arrive late. So a call that puts money on what its
/// sender saw names that by a fingerprint, which the views give.
///
/// A token may return nothing, take a fee out of what it transfers, call back, or block addresses. It must not change
/// the rollup's balance by itself, as a rebasing token does, or take more from the sender than the amount.
interface IRollup {
    enum Kind {
        None,
        Signed,
        Direct,
        Deposit,
        Solution
    }

    /// @dev `Waiting` has stood its window and has its stake back, but its parent is not yet confirmed. `Orphaned`
    /// descends from one that was rejected. The last three are final.
    enum Status {
        None,
        Pending,
        Waiting,
        Confirmed,
        Rejected,
        Orphaned
    }

    /// @dev The move that is due. `Choose` is the challenger's, and the others run on the asserter's clock.
    enum Stage {
        None,
        Bisect,
        Choose,
        Count,
        Prove,
        Over
    }

    /// @dev `Moot`: another game had rejected the assertion, so the bond went back.
    enum Verdict {
        None,
        Defended,
        Refuted,
        Moot
    }

    /// @notice "From `parentRoot` after block `parentEpoch`, the inbox leads to `root` after block `epoch`."
    /// @param deadline The first moment at which it cannot be challenged.
    /// @param games How many are open.
    struct AssertionView {
        address asserter;
        Status status;
        uint256 parent;
        Status parentStatus;
        uint32 parentEpoch;
        bytes32 parentRoot;
        uint32 epoch;
        bytes32 root;
        uint256 deadline;
        uint256 games;
        bytes32 fingerprint;
    }

    /// @notice The players agree on the hash at `low`, and not at `high`. The middle is their mean, rounded down.
    /// @param epoch Zero while `low` and `high` are epochs, with roots. Then the block whose machines they number.
    struct Position {
        Stage stage;
        uint32 epoch;
        uint48 low;
        uint48 high;
        bytes32 lowHash;
        bytes32 middleHash;
        bytes32 highHash;
    }

    /// @param deadline The first moment at which the move that is due comes too late.
    /// @param isMoot It is open, and its assertion has been rejected.
    struct GameView {
        uint256 assertion;
        address asserter;
        address challenger;
        Position position;
        uint256 deadline;
        bool isMoot;
        Verdict verdict;
        bytes32 fingerprint;
    }

    /// @param epoch The block that the message joined.
    event Posted(uint32 indexed epoch, address indexed sender, Kind kind, bytes data);
    event BlobPosted(uint32 indexed epoch, address indexed sender, Kind kind, bytes32 versionedHash);
    /// @param amount The atoms that were credited.
    event Deposited(address indexed trader, address indexed token, uint256 amount);
    event Withdrawn(address indexed trader, address indexed token, address to, uint256 amount);

    event Asserted(uint256 indexed assertion, address indexed asserter, uint256 parent, uint32 epoch, bytes32 root);
    event Settled(uint256 indexed assertion, Status status);
    event Challenged(uint256 indexed game, uint256 indexed assertion, address indexed challenger);
    /// @param stage The move that is now due.
    event Moved(uint256 indexed game, Stage stage, uint32 epoch, uint48 low, uint48 high);
    event GameEnded(uint256 indexed game, uint256 indexed assertion, Verdict verdict);
    event Collected(address indexed owner, address to, uint256 amount);

    error InvalidParameter(string name);
    error WrongEtherAmount(uint256 sent, uint256 amount);
    error InvalidRecipient(address to);
    error EtherRefused(address to);

    error KindNotAllowed(Kind kind);
    error MessageTooLarge(uint256 length, uint256 maximum);
    error WrongEpoch(uint32 named, uint32 open);
    error BlobMissing(uint256 index);
    error BlobsNotTaken();
    error UnsupportedToken(address token);
    error AmountOffUnit(address token, uint256 amount, uint256 unit);
    error NothingArrived(address token);
    error HoldingsTooLarge(address token, uint256 holdings, uint256 maximum);

    error WrongStatus(uint256 assertion, Status status);
    error StaleFingerprint();
    error EpochNotAfterParent(uint32 epoch, uint32 parentEpoch);
    error BlockNotFinal(uint32 epoch, uint32 currentEpoch);
    error WindowOpen(uint256 assertion, uint256 deadline);
    error WindowClosed(uint256 assertion, uint256 deadline);
    error GamesOpen(uint256 assertion, uint256 games);
    error NothingOwed(address owner);

    error WrongStage(uint256 game, Stage stage);
    error NotYourMove(uint256 game, address player);
    error OutOfTime(uint256 game, uint256 deadline);
    error ClockRunning(uint256 game, uint256 deadline);
    error NoSteps();

    error FalseWithdrawal();
    error RootNotNewer(uint32 epoch, uint32 lastUsed);
    error NothingToWithdraw(address owner, address token);

    // ---- Inbox ----

    /// @notice Adds a message of at most 126,976 bytes to a block. Any bytes are legal, and any kind but `Deposit`.
    /// A solution uses at least 50 gas times the square of the number of tokens.
    /// @param epoch The block that it must join. A solution names the previous epoch. Any other message names the
    /// current one, or 0 for whichever that is.
    function post(Kind kind, uint32 epoch, bytes calldata data) external;

    /// @notice As `post`, with a message for each of the transaction's next blobs. No blob is posted twice.
    /// A `CalldataRollup` always refuses, with `BlobsNotTaken`.
    /// @param versionedHashes Of those blobs. Otherwise whoever relays a wallet's call could choose its messages.
    function postBlobs(Kind kind, uint32 epoch, bytes32[] calldata versionedHashes) external;

    /// @notice Moves `amount` atoms, a whole number of units, from the sender's wallet to the account of `to`. It can
    /// be spent from the next block on. An ERC-20 needs an approval first.
    /// @return credited What arrived, rounded down to a whole unit, in atoms.
    function deposit(address token, uint256 amount, address to) external payable returns (uint256 credited);

    // ---- Assertions ----

    /// @notice Stakes on `root` being the state after block `epoch`, once epoch `epoch + 1` is over.
    /// @param parent What it builds on. The latest confirmed assertion stands in for a parent that is not ahead of it,
    /// so 0 always means that one, and `parentFingerprint` is then ignored.
    function assertRoot(uint256 parent, bytes32 parentFingerprint, uint32 epoch, bytes32 root)
        external
        payable
        returns (uint256 id);

    /// @notice Gives back the stake of an assertion with no open game, once its window is over or its parent has
    /// fallen. It is confirmed if its parent is. Anyone may call.
    function settle(uint256 id) external returns (Status);

    /// @notice Sends the stakes, bonds and winnings that the sender is owed to `to`.
    function collect(address to) external returns (uint256 sent);

    // ---- Disputes ----

    /// @notice Opens a game against an assertion, for a bond. Its winner gets half of what the loser put up, and the
    /// other half is burnt.
    function challenge(uint256 id, bytes32 fingerprint) external payable returns (uint256 gameId);

    /// @notice The asserter gives the root, or the machine's hash, at the middle.
    function bisect(uint256 gameId, bytes32 fingerprint, bytes32 middleHash) external;

    /// @notice The challenger keeps the upper half if they agree with the middle, and the lower if not.
    function choose(uint256 gameId, bytes32 fingerprint, bool agrees) external;

    /// @notice With one block left, the asserter says how many steps it has.
    function count(uint256 gameId, bytes32 fingerprint, uint48 steps) external;

    /// @notice With one step left, the judge executes it. The asserter must call in time, and anyone may.
    function prove(uint256 gameId, bytes32 fingerprint, bytes calldata witness) external returns (Verdict);

    /// @notice Ends a game that is moot, or against the player whose clock has run out. Anyone may call.
    function endGame(uint256 gameId) external returns (Verdict);

    // ---- Outbox ----

    /// @notice Pays what `owner` had withdrawn by a confirmed root and has not yet been paid. Anyone may call.
    /// @param to The owner, unless the owner calls.
    /// @param proof The state's three roots, and then the path to the owner's total in the trie of withdrawals.
    /// @return sent In atoms.
    function withdraw(uint256 id, address owner, address token, address to, bytes calldata proof)
        external
        returns (uint256 sent);

    // ---- Views ----

    function venue() external pure returns (string memory);

    function deployedAt() external view returns (uint256);

    /// @notice The one that transactions are signed for: the chain's id at deployment.
    function chainId() external view returns (uint256);

    /// @notice The `OneStep` that decides games.
    function judge() external view returns (address);

    /// @notice The version of the clearing rules, which is the judge's. A rollup without this function has version 1.
    function version() external view returns (uint256);

    function settings() external view returns (Settings memory);

    function listings() external view returns (Listing[] memory);

    function currentEpoch() external view returns (uint32);

    /// @notice The head of the hash chain over a block's messages. Zero if it has none.
    function chainOf(uint32 epoch) external view returns (bytes32);

    /// @notice In units: deposited less paid out. It never passes 2^63 - 1.
    function holdings(address token) external view returns (uint256);

    /// @notice In units, modulo 2^64: all that the outbox has paid the owner. And the epoch of the root last used.
    function paidOut(address owner, address token) external view returns (uint64 total, uint32 epoch);

    /// @notice The highest id of an assertion.
    function lastAssertion() external view returns (uint256);

    /// @notice The id of the confirmed assertion with the highest epoch.
    function latestConfirmed() external view returns (uint256);

    function assertionAt(uint256 id) external view returns (AssertionView memory);

    /// @notice The highest id of a game.
    function lastGame() external view returns (uint256);

    function gameAt(uint256 gameId) external view returns (GameView memory);

    /// @notice The wei that `collect` would send.
    function owed(address owner) external view returns (uint256);

    /// @notice The wei that losers have forfeited to nobody. It stays in the contract for ever.
    function burnt() external view returns (uint256);
}
