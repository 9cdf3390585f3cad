"""What each account's transactions would spend in a future block, checked one at a time as the block would."""

from collections.abc import Callable, Iterable

from clearbook_rollup.node.entries import Entry
from clearbook_rollup.stepper.state import Account
from clearbook_rollup.wire.transactions import FIELD_BYTES, Cancel

_OFFER_NUMBER = slice(-FIELD_BYTES["offer_sequence"], None)


class Claims:
    __slots__ = ("account", "bodies", "cancels", "debits", "highest", "is_dropped")

    def __init__(self, account: Account) -> None:
        self.account = account
        self.highest = account.sequence
        self.bodies: dict[int, bytes] = {}
        self.debits: dict[int, int] = {}
        self.cancels: set[bytes] = set()
        self.is_dropped = False

    def available(self, token: int) -> int:
        return self.account.balances[token] - self.debits.get(token, 0)

    def has(self, entry: Entry) -> bool:
        return self.bodies.get(entry.sequence) == entry.body

    def cancels_twice(self, entry: Entry) -> bool:
        return entry.body[0] == Cancel.KIND and entry.body[_OFFER_NUMBER] in self.cancels

    def clashes(self, entry: Entry) -> bool:
        """Whether the account's transactions would be dropped for one that it does not have yet."""
        return entry.sequence in self.bodies or entry.amount > self.available(entry.token) or self.cancels_twice(entry)

    def add(self, entry: Entry) -> None:
        self.bodies[entry.sequence] = entry.body
        self.highest = max(self.highest, entry.sequence)
        self.debits[entry.token] = self.debits.get(entry.token, 0) + entry.amount
        if entry.body[0] == Cancel.KIND:
            self.cancels.add(entry.body[_OFFER_NUMBER])


class Tally(dict[bytes, Claims]):
    """By owner. `account_of` gives an account as the block finds it."""

    def __init__(self, epoch: int, account_of: Callable[[bytes], Account]) -> None:
        self.epoch = epoch
        self._account_of = account_of

    def __missing__(self, owner: bytes) -> Claims:
        self[owner] = claims = Claims(self._account_of(owner))
        return claims

    def peek(self, owner: bytes) -> Claims:
        """Look an owner up without storing a new one, since a client can make up any number of owners."""
        return self.get(owner) or Claims(self._account_of(owner))

    def count(self, entries: Iterable[Entry]) -> None:
        """Add these transactions as the block does, even if they overdraw or conflict."""
        for entry in entries:
            claims = self[entry.owner]
            if entry.last_epoch >= self.epoch and entry.sequence > claims.account.sequence and not claims.has(entry):
                claims.is_dropped |= claims.clashes(entry)
                claims.add(entry)
