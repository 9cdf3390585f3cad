"""A deployed `Rollup`. A method that would change it returns a `Call`, for `Node.send` or for lanes."""

from collections.abc import Iterable, Sequence
from functools import cache, cached_property, partial
from typing import Any

from clearbook.chain.abi import Abi
from clearbook.chain.addresses import ZERO_ADDRESS, checksummed
from clearbook.chain.contract import Contract
from clearbook.chain.node import Node
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import load_token, unit_of
from clearbook.chain.transactions import Call, Transaction
from clearbook.chain.wire import to_bytes
from clearbook.errors import InputError
from clearbook.toolchain.compiler import artifact
from clearbook_rollup.l1.blob_transactions import Sidecar, blobs_for
from clearbook_rollup.l1.errors import BlobsNotTaken, explain
from clearbook_rollup.l1.judges import version_of_judge
from clearbook_rollup.l1.settings import Listing, Settings
from clearbook_rollup.l1.views import Assertion, Game
from clearbook_rollup.wire.hashing import ZERO
from clearbook_rollup.wire.messages import MAX_MESSAGE_BYTES, Kind
from clearbook_rollup.wire.parameters import Parameters

Block = int | str
"""An L1 block's number, or a tag such as "latest"."""


class RollupContract:
    """Get one from `deploy` or `attach`. Epochs count from 1, and block 0 is the empty state."""

    def __init__(self, node: Node, address: str) -> None:
        self.node = node
        self.address = address
        self.contract = Contract(node, _abi(), address, partial(explain, self._show))

    # ---- What never changes ----

    @cached_property
    def settings(self) -> Settings:
        return Settings.decode(self.contract.read("settings"))

    @cached_property
    def listings(self) -> tuple[Listing, ...]:
        """A token's place here is its number in transactions."""
        return tuple(Listing(checksummed(token), *rest) for token, *rest in self.contract.read("listings"))

    @cached_property
    def version(self) -> int:
        """Of the clearing rules."""
        return version_of_judge(self.node, self.contract.read("judge"))

    @cached_property
    def parameters(self) -> Parameters:
        minimums = tuple(listing.minimum for listing in self.listings)
        chain_id = self.contract.read("chainId")
        return Parameters(chain_id, to_bytes(self.address), minimums, self.settings.rules, self.version)

    @cached_property
    def deployed_at(self) -> int:
        return int(self.contract.read("deployedAt"))

    @cached_property
    def takes_blobs(self) -> bool:
        """Found by trying to post none, which every other rollup accepts."""
        try:
            self.contract.read("postBlobs", Kind.SIGNED, 0, [])
        except BlobsNotTaken:
            return False
        return True

    def epoch_at(self, timestamp: int) -> int:
        return (timestamp - self.deployed_at) // self.settings.epoch_seconds + 1

    def start_of(self, epoch: int) -> int:
        """Block `e` takes solutions from `start_of(e + 1)`, and can be asserted from `start_of(e + 2)`."""
        return self.deployed_at + (epoch - 1) * self.settings.epoch_seconds

    # ---- Views ----

    def chain_of(self, epoch: int, *, block: Block = "latest") -> bytes:
        """`chain_head` of the block's messages."""
        return bytes(self.contract.read("chainOf", epoch, block=block))

    def holdings(self, token: int, *, block: Block = "latest") -> int:
        """In units."""
        return int(self.contract.read("holdings", self._token(token), block=block))

    def paid_out(self, owner: str, token: int, *, block: Block = "latest") -> tuple[int, int]:
        """The units that the outbox has paid, modulo 2^64, and the epoch of the root last used."""
        total, epoch = self.contract.read("paidOut", owner, self._token(token), block=block)
        return total, epoch

    def owed(self, owner: str, *, block: Block = "latest") -> int:
        """The wei that `collect` would send."""
        return int(self.contract.read("owed", owner, block=block))

    def latest_confirmed(self, *, block: Block = "latest") -> Assertion:
        return self.assertion(self.contract.read("latestConfirmed", block=block), block=block)

    def assertion(self, id: int, *, block: Block = "latest") -> Assertion:
        return self.assertions([id], block=block)[0]

    def assertions(self, ids: Iterable[int] | None = None, *, block: Block = "latest") -> list[Assertion]:
        """These, or all from 1."""
        ids = range(1, self.last_assertion(block=block) + 1) if ids is None else list(ids)
        return list(map(Assertion.decode, ids, self._read_each("assertionAt", ids, block)))

    def last_assertion(self, *, block: Block = "latest") -> int:
        return int(self.contract.read("lastAssertion", block=block))

    def game(self, id: int, *, block: Block = "latest") -> Game:
        return self.games([id], block=block)[0]

    def games(self, ids: Iterable[int] | None = None, *, block: Block = "latest") -> list[Game]:
        """These, or all."""
        ids = range(1, self.last_game(block=block) + 1) if ids is None else list(ids)
        return list(map(Game.decode, ids, self._read_each("gameAt", ids, block)))

    def last_game(self, *, block: Block = "latest") -> int:
        return int(self.contract.read("lastGame", block=block))

    # ---- Inbox and outbox ----

    def post(self, kind: Kind, data: bytes, *, sender: Sender, epoch: int = 0) -> Call:
        """`epoch` is the block that it must join. A solution names it. For the others 0 is whichever is open."""
        if len(data) > MAX_MESSAGE_BYTES:
            raise InputError(f"a message holds at most {MAX_MESSAGE_BYTES:,} bytes, not {len(data):,}; split it")
        # The estimate may be for a block that has messages, and the transaction the first of the next.
        return self.contract.call("post", kind, epoch, data, sender=sender, step=_step_of(kind), spare_slots=1)

    def post_blobs(self, kind: Kind, messages: Sequence[bytes] | Sidecar, *, sender: Sender, epoch: int = 0) -> Call:
        """Post the data of up to `MAX_BLOBS` messages, a blob each, in one transaction.

        Until it is mined a real node takes only blob transactions from the sender.
        """
        blobs = blobs_for(self.node, messages if isinstance(messages, Sidecar) else Sidecar.of(messages))
        arguments = kind, epoch, blobs.versioned_hashes
        return self.contract.call(
            "postBlobs", *arguments, sender=sender, step=_step_of(kind), blobs=blobs, spare_slots=1
        )

    def deposit(self, token: int, atoms: int, *, sender: Sender, to: str | None = None) -> Call:
        """An ERC-20 needs an approval first."""
        address = self._token(token)
        if not 0 <= atoms < 2**256:
            raise InputError(f"cannot deposit {atoms} atoms")
        options = {"value": atoms if address == ZERO_ADDRESS else 0, "spare_slots": 1}
        arguments = address, atoms, to or sender.address
        return self.contract.call("deposit", *arguments, sender=sender, step="deposit", **options)

    def withdraw(
        self, assertion: int, owner: str, token: int, proof: bytes, *, sender: Sender, to: str | None = None
    ) -> Call:
        """Pay the owner against a confirmed assertion. Only the owner may name another `to`."""
        arguments = assertion, owner, self._token(token), to or owner, proof
        return self.contract.call("withdraw", *arguments, sender=sender, step="withdraw")

    # ---- Assertions ----

    def assert_root(self, epoch: int, root: bytes, *, sender: Sender, parent: Assertion | None = None) -> Call:
        """With no parent, or one that is not ahead of it, this builds on the latest confirmed assertion."""
        base = (0, ZERO) if parent is None else (parent.id, parent.fingerprint)
        stake = self.settings.stake
        return self.contract.call("assertRoot", *base, epoch, root, sender=sender, step="assert", value=stake)

    def settle(self, assertion: int, *, sender: Sender) -> Call:
        """Confirm it, or orphan it, and free its stake. See `Assertion.can_settle`."""
        return self.contract.call("settle", assertion, sender=sender, step="confirm", spare_slots=2)

    def collect(self, *, sender: Sender, to: str | None = None) -> Call:
        """Take out the stakes, bonds and winnings that the sender is owed."""
        return self.contract.call("collect", to or sender.address, sender=sender, step="collect")

    def asserted(self, transaction: Transaction) -> Assertion:
        """The assertion that a transaction made, as it stands now."""
        return self.assertion(self.contract.emitted(transaction, "Asserted")[0].args["assertion"])

    # ---- Disputes ----

    def challenge(self, assertion: Assertion, *, sender: Sender) -> Call:
        arguments = assertion.id, assertion.fingerprint
        return self.contract.call("challenge", *arguments, sender=sender, step="challenge", value=self.settings.bond)

    def bisect(self, game: Game, middle_hash: bytes, *, sender: Sender) -> Call:
        return self._move("bisect", game, middle_hash, sender)

    def choose(self, game: Game, *, agrees: bool, sender: Sender) -> Call:
        return self._move("choose", game, agrees, sender)

    def count(self, game: Game, steps: int, *, sender: Sender) -> Call:
        return self._move("count", game, steps, sender)

    def prove(self, game: Game, witness: bytes, *, sender: Sender) -> Call:
        return self._move("prove", game, witness, sender)

    def end_game(self, game: Game, *, sender: Sender) -> Call:
        """Claim a timeout, or the bond of a game that is moot. See `Game.can_end`."""
        return self.contract.call("endGame", game.id, sender=sender, step="end", spare_slots=2)

    def challenged(self, transaction: Transaction) -> Game:
        """The game that a transaction opened, as it stands now."""
        return self.game(self.contract.emitted(transaction, "Challenged")[0].args["game"])

    def _move(self, name: str, game: Game, argument: object, sender: Sender) -> Call:
        return self.contract.call(name, game.id, game.fingerprint, argument, sender=sender, step=name, spare_slots=2)

    def _read_each(self, view: str, ids: Iterable[int], block: Block) -> list[Any]:
        return self.contract.read_all([(view, [id]) for id in ids], block=block)

    def _token(self, token: int) -> str:
        if not 0 <= token < len(self.listings):
            raise InputError(f"the rollup's tokens are numbered 0 to {len(self.listings) - 1}, so there is no {token}")
        return self.listings[token].token

    def _show(self, token: str, atoms: int) -> str:
        try:
            return unit_of(load_token(self.node, checksummed(token))).show(atoms)
        except InputError:  # It does not state its decimals.
            return f"{atoms} atoms"


@cache
def _abi() -> Abi:
    """The judge's errors reach the caller of `prove`."""
    return Abi([*artifact("Rollup").abi, *(entry for entry in artifact("OneStep").abi if entry["type"] == "error")])


def _step_of(kind: Kind) -> str:
    return "close" if kind == Kind.SOLUTION else "submit"
