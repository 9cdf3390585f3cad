"""A whole dispute on a devnet: a cheat asserts that all the funds are its own, and an honest validator stops it."""

from bisect import bisect_left
from dataclasses import dataclass, replace

from clearbook.chain.network import Network, node_of
from clearbook.chain.transactions import Call, Transaction
from clearbook.chain.wire import to_bytes
from clearbook.errors import ClearbookError, InputError
from clearbook_rollup.disputes import honest, sample
from clearbook_rollup.disputes.cheat import Cheat
from clearbook_rollup.disputes.replay import Replay
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.l1.deployment import deploy
from clearbook_rollup.l1.reading import read
from clearbook_rollup.l1.settings import Listing, Settings
from clearbook_rollup.l1.views import Assertion, Game, Stage
from clearbook_rollup.stepper.machine import Phase
from clearbook_rollup.stepper.state import State, owner_key
from clearbook_rollup.stepper.trace import Trace
from clearbook_rollup.stepper.trie import Path

MOST_ORDERS, MOST_BLOCKS = 20_000, 100_000

ASSERTER, CHALLENGER = "asserter", "challenger"


@dataclass(frozen=True)
class Move:
    player: str
    name: str
    """assert, challenge, bisect, choose, count, prove or confirm."""
    detail: str
    gas: int
    hash: str


@dataclass(frozen=True)
class Dispute:
    rollup: RollupContract
    moves: list[Move]
    """From the false assertion to the proof that rejects it."""
    afterwards: list[Move]
    """The challenger asserts the true root, and confirms it."""
    rejected: Assertion
    confirmed: Assertion
    epoch: int
    """The block with the lie."""
    steps: int
    """How many that block has."""
    step: int
    phase: Phase
    winnings: int
    """In wei, beyond the challenger's own bond."""
    burnt: int

    @property
    def rounds(self) -> int:
        return sum(move.name == "choose" for move in self.moves)

    @property
    def gas(self) -> int:
        return sum(move.gas for move in self.moves)

    def gas_of(self, player: str) -> int:
        return sum(move.gas for move in self.moves if move.player == player)


def play_dispute(net: Network, *, orders: int = 8, blocks: int = 8) -> Dispute:
    """On a new rollup. The assertion covers `blocks`, and the lie is at the first fill of one with `orders` offers."""
    if not 2 <= orders <= MOST_ORDERS or orders % 2:
        raise InputError(f"the demo takes an even number of orders from 2 to {MOST_ORDERS:,}, not {orders:,}")
    if not 2 <= blocks <= MOST_BLOCKS:
        raise InputError(f"the demo's assertion covers 2 to {MOST_BLOCKS:,} blocks, not {blocks:,}")
    node, (liar, validator, *traders) = node_of(net), net.accounts[:4]
    settings = Settings(epoch_seconds=3600)
    tokens = [net.token(symbol, decimals=decimals) for symbol, decimals in sample.TOKENS.items()]
    rollup, _ = deploy(node, [Listing.default(token, settings.rules) for token in tokens], settings, sender=validator)
    epoch = sample.trade(net, rollup, tokens, traders, orders // 2)
    sample.skip_to(net, rollup.start_of(blocks + 2))

    truth = Replay(rollup.parameters, read(rollup, 0, node.head(), None).blocks)
    trace = truth.trace(epoch)
    cheat = Cheat(
        truth, epoch, _first_fill(trace), _with_funds_stolen(rollup, truth.state_at(blocks), liar.address).root
    )

    sent = node.send(rollup.assert_root(blocks, cheat.root, sender=liar))
    moves = [_move(ASSERTER, "assert", f"after block {blocks:,}, it may withdraw all the funds", sent)]
    false = rollup.asserted(sent)
    sent = node.send(rollup.challenge(false, sender=validator))
    moves.append(_move(CHALLENGER, "challenge", "that root is not what the inbox leads to", sent))
    game = rollup.challenged(sent)
    while game.is_open:
        call = cheat.move(rollup, game, sender=liar) or honest.next_move(
            rollup, game, truth, sender=validator, now=net.now()
        )
        if call is None:
            raise ClearbookError(f"neither player has a move in game {game.id}, at the stage {game.stage.name.lower()}")
        sent, before, game = node.send(call), game, rollup.game(game.id)
        player = ASSERTER if call.sender is liar else CHALLENGER
        moves.append(_move(player, call.step, _describe(before, game, trace), sent))
    winnings = rollup.owed(validator.address) - settings.bond

    def afterwards(call: Call, detail: str) -> Move:
        return _move(CHALLENGER, call.step, detail, node.send(call))

    rest = [afterwards(rollup.assert_root(blocks, truth.root_at(blocks), sender=validator), "the true root")]
    net.skip(settings.window_seconds)
    rest.append(afterwards(rollup.settle(rollup.last_assertion(), sender=validator), "its window has passed"))
    return Dispute(
        rollup=rollup,
        moves=moves,
        afterwards=rest,
        rejected=rollup.assertion(false.id),
        confirmed=rollup.latest_confirmed(),
        epoch=game.epoch,
        steps=trace.length,
        step=game.low,
        phase=trace.machine(game.low).phase,
        winnings=winnings,
        burnt=rollup.contract.read("burnt"),
    )


def _first_fill(trace: Trace) -> int:
    """The last phases start with the first `NEXT_TRADE`, which a fill follows, and no earlier one comes again."""
    return bisect_left(range(trace.length), True, key=lambda n: trace.machine(n).phase >= Phase.NEXT_TRADE) + 1


def _with_funds_stolen(rollup: RollupContract, state: State, thief: str) -> State:
    for token in range(len(rollup.listings)):
        path = Path(state.withdrawals, owner_key(to_bytes(thief), token))
        state = replace(state, withdrawals=path.put(value=rollup.holdings(token).to_bytes(8)))
    return state


def _describe(before: Game, after: Game, trace: Trace) -> str:
    match before.stage:
        case Stage.BISECT:
            return f"the {'machine after step' if before.epoch else 'root after block'} {before.middle:,}"
        case Stage.CHOOSE:
            unit, first, last = "step" if after.epoch else "block", after.low + 1, after.high
            left = f"{unit} {last:,}" if first == last else f"{unit}s {first:,} to {last:,}"
            return f"{'agrees' if after.low > before.low else 'disagrees'}: the lie is in {left}"
        case Stage.COUNT:
            return f"block {after.epoch:,} has {after.high:,} steps"
    return f"the contract executes step {before.high:,} ({trace.machine(before.low).phase.name.lower()})"


def _move(player: str, name: str, detail: str, transaction: Transaction) -> Move:
    return Move(player, name, detail, transaction.gas_used, transaction.hash)
