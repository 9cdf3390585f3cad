"""A rollup on anvil, whose refusals keep the names and values of the contract's errors."""

from functools import cached_property

from clearbook.chain.network import node_of
from clearbook.chain.wire import to_bytes
from clearbook.toolchain.compiler import artifact
from clearbook_rollup.disputes import honest, sample
from clearbook_rollup.disputes.replay import Replay
from clearbook_rollup.l1.blob_sources import blob_source
from clearbook_rollup.l1.deployment import deploy
from clearbook_rollup.l1.reading import read
from clearbook_rollup.l1.settings import Listing, Settings
from clearbook_rollup.stepper.state import owner_key
from clearbook_rollup.stepper.trie import Path
from clearbook_rollup.wire.hashing import keccak
from clearbook_rollup.wire.messages import Kind
from support.raw import Raw, Reverted

HOUR = 3600
STAKE, BOND = 10**18 + 1, 10**16 + 1  # Odd, so that halving them leaves a wei over.
WINDOW, CLOCK, MOVE = 50 * HOUR, 10 * HOUR, HOUR
SETTINGS = Settings(
    epoch_seconds=HOUR, window_seconds=WINDOW, clock_seconds=CLOCK, move_seconds=MOVE, stake=STAKE, bond=BOND
)
FALSE = keccak(b"a false root")


class World:
    def __init__(self, net, tokens=None, judge=None):
        self.net, self.node = net, node_of(net)
        self.validator, self.cheat, self.other, self.alice, self.bob = net.accounts[:5]
        self.tokens = tokens or [net.token(symbol, decimals=decimals) for symbol, decimals in sample.TOKENS.items()]
        listings = [Listing.default(token, SETTINGS.rules) for token in self.tokens]
        self.rollup, _ = deploy(self.node, listings, SETTINGS, sender=self.validator, judge=judge)
        self.raw = Raw(net, "Rollup", self.rollup.address)
        self.send = self.node.send

        in_words = self.rollup.contract._explainer

        def explain(name, values):
            error = Reverted(name, values)
            error.sentence = in_words(name, values)
            assert error.sentence or name not in self._own_errors, f"{name} has no sentence"
            return error

        self.rollup.contract._explainer = explain

    @cached_property
    def _own_errors(self):
        return {entry["name"] for entry in artifact("IRollup").abi if entry["type"] == "error"}

    @property
    def epoch(self):
        return self.rollup.epoch_at(self.net.now())

    def go_to(self, epoch):
        self.skip_to(self.rollup.start_of(epoch))

    def skip_to(self, timestamp):
        sample.skip_to(self.net, timestamp)

    def read(self):
        return read(self.rollup, 0, self.node.head(), blob_source(self.node))

    def replay(self):
        return Replay(self.rollup.parameters, self.read().blocks)

    def trade(self, pairs=2):
        return sample.trade(self.net, self.rollup, self.tokens, [self.alice, self.bob], pairs)

    def post(self, sender, *transactions):
        return self.send(self.rollup.post(Kind.DIRECT, b"".join(each.encode() for each in transactions), sender=sender))

    def assert_root(self, epoch, root, sender, parent=None):
        return self.rollup.asserted(self.send(self.rollup.assert_root(epoch, root, sender=sender, parent=parent)))

    def challenge(self, assertion, sender):
        return self.rollup.challenged(self.send(self.rollup.challenge(assertion, sender=sender)))

    def settle(self, assertion):
        self.send(self.rollup.settle(assertion.id, sender=self.other))
        return self.status(assertion)

    def status(self, assertion):
        return self.rollup.assertion(assertion.id).status

    def owed(self, account):
        return self.rollup.owed(account.address)

    def end(self, game):
        self.send(self.rollup.end_game(game, sender=self.other))
        return self.rollup.game(game.id).verdict

    def reject(self, assertion, challenger):
        """By the asserter's silence."""
        game = self.challenge(assertion, challenger)
        self.skip_to(game.deadline)
        self.end(game)

    def confirm_all(self):
        """Confirms the true root of the block in progress. Returns that assertion and its state."""
        epoch = self.epoch
        self.go_to(epoch + 2)
        state = self.replay().state_at(epoch)
        assertion = self.assert_root(epoch, state.root, self.validator)
        self.skip_to(assertion.deadline)
        self.settle(assertion)
        return assertion, state

    def honest(self, truth, sender):
        return lambda game: honest.next_move(self.rollup, game, truth, sender=sender, now=self.net.now())

    def lying(self, cheat, sender):
        return lambda game: cheat.move(self.rollup, game, sender=sender)

    def play(self, game, *players):
        """Until nobody has a move. Returns the game as it then stands."""
        while call := next(filter(None, (player(game) for player in players)), None):
            self.send(call)
            game = self.rollup.game(game.id)
        return game


def proof_of(state, owner, token):
    return state.roots + Path(state.withdrawals, owner_key(to_bytes(owner.address), token)).proof()
