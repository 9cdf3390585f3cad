"""Numbering an account's transactions, checking them as their block will, and handing them to a node or the inbox."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

from clearbook.chain.addresses import checksummed
from clearbook.chain.rpc import chunks
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.transactions import Transaction
from clearbook.chain.wire import to_bytes, to_hex
from clearbook.errors import InputError, InsufficientFunds, NodeError, OrderExpired, Refused
from clearbook.venues.arguments import require_expiry
from clearbook_rollup.client.signing import sign_all
from clearbook_rollup.client.terms import RollupTerms
from clearbook_rollup.client.view import WITHOUT_NODE, View
from clearbook_rollup.errors import Pruned
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.rpc.api import Api
from clearbook_rollup.rpc.values import MAX_SEQUENCE
from clearbook_rollup.rpc.views import AccountView, Status
from clearbook_rollup.wire import transactions as wire
from clearbook_rollup.wire.messages import Kind

Unnumbered: TypeAlias = Callable[[int, int], wire.Transaction]
"""Makes a transaction from its sequence number and its last epoch."""

NO_LAST_EPOCH = 2**32 - 1

_SIGNED_SECONDS = 3600
"""Whoever holds a signed transaction can post it until it expires, so by default it does."""

_DIRECT_AT_ONCE = 2_500
"""Public nodes drop an L1 transaction of over 128 KB."""

_UNSEEN_NUMBERS = 2**20
"""How many numbers to pass over, since the account may have used some in blobs that cannot be read."""

_SLOTS_OF_A_POST = 4
_UNMINED_SECONDS = 120
_REJECTIONS: dict[str, type[Refused]] = {"overdraft": InsufficientFunds, "expired": OrderExpired}


class NotYetFree(InsufficientFunds):
    """The funds have been deposited, and the next epoch frees them."""


class Sent(NamedTuple):
    owner: bytes
    bodies: list[wire.Transaction]
    transactions: list[Transaction]
    """On L1. There are none if a node took them."""

    def with_transactions(self) -> Iterator[tuple[wire.Transaction, Transaction | None]]:
        """Each body, with the L1 transaction that it is in."""
        posts = (each for each in self.transactions for _ in range(_DIRECT_AT_ONCE))
        return ((body, next(posts, None)) for body in self.bodies)


class RollupReceipt:
    """For a cancel, a payment or a withdrawal."""

    def __init__(self, view: View, sent: Sent) -> None:
        self._view, self._sent = view, sent

    def __repr__(self) -> str:
        return f"<RollupReceipt for numbers {self.sequences}>"

    @property
    def sequences(self) -> list[int]:
        return [each.sequence for each in self._sent.bodies]

    @property
    def transactions(self) -> list[Transaction]:
        """On L1. There are none if it went through a node."""
        return self._sent.transactions

    @property
    def gas_used(self) -> int:
        return sum(each.gas_used for each in self.transactions)

    @property
    def status(self) -> Literal["pooled", "posted", "applied", "dropped"]:
        """Asked each time. Of several transactions, it is dropped if any is, and otherwise that of the slowest.

        A cancel that has left its order in the book counts as dropped.
        """
        states = self._view.read(self._states)
        if states & {"dropped", "void", "unknown"}:
            return "dropped"
        return "pooled" if "pooled" in states else "posted" if "posted" in states else "applied"

    def _states(self, api: Api, status: Status) -> set[str]:
        owner, numbers = self._sent.owner, self.sequences
        landings = api.landings(owner, numbers)
        if any(each.is_pruned for each in landings):
            raise Pruned.up_to(status.pruned)
        states: set[str] = {each.state for each in landings}
        if any(isinstance(each, wire.Cancel) for each in self._sent.bodies):
            failed = {each.failed_cancel for each in api.all_offers(owner)}
            states |= set() if failed.isdisjoint(numbers) else {"dropped"}
        return states


class Submitter:
    """Gives transactions their sequence numbers, and sends them.

    If an account uses a number twice, the block drops all its transactions. A node's pool cannot be seen from L1, so
    direct transactions take odd numbers and signed ones even.
    """

    def __init__(self, rollup: RollupContract, terms: RollupTerms, view: View) -> None:
        self._rollup, self._node, self._terms, self._view = rollup, rollup.node, terms, view
        self._used: Counter[bytes] = Counter()
        """Each account's last number. A node may forget a transaction that somebody can still post."""

    def send(
        self,
        senders: Sequence[Sender],
        unnumbered_of: Callable[[bytes], Sequence[Unnumbered]],
        expiry: int | None = None,
    ) -> list[Sent]:
        """Every account is checked before anything is sent. `unnumbered_of` may read the state."""
        self._node.check_senders(map(require_signer, senders))
        owners = [to_bytes(sender.address) for sender in senders]
        with self._view.lock:
            self._await_mined(senders)
            is_signed = self._view.read(lambda _, status: "aggregate" in status.roles)
            unnumbered = [unnumbered_of(owner) for owner in owners]
            bodies = self.prepare(owners, unnumbered, expiry, is_signed=is_signed)
            if not is_signed:
                self._node.require_gas_money(
                    (s for s, own in zip(senders, bodies, strict=True) if own), _SLOTS_OF_A_POST
                )
            for owner, own in zip(owners, bodies, strict=True):
                self._used[owner] = own[-1].sequence if own else self._used[owner]
            posts = self._send_to_node(senders, bodies) if is_signed else self._post(senders, bodies)
        return list(map(Sent, owners, bodies, posts))

    def prepare(
        self,
        owners: Sequence[bytes],
        unnumbered: Sequence[Sequence[Unnumbered]],
        expiry: int | None,
        *,
        is_signed: bool,
    ) -> list[list[wire.Transaction]]:
        unread, accounts = self._view.read(lambda api, now: (now.unread, [api.account(owner) for owner in owners]))
        last_epoch, prepared = self._last_epoch(expiry, is_signed), []
        for owner, account, own in zip(owners, accounts, unnumbered, strict=True):
            if self._view.is_remote and account.next_sequence > MAX_SEQUENCE:
                raise NodeError(f"the node gives the account a number so high that few would be left\n{WITHOUT_NODE}")
            first = max(account.next_sequence + (_UNSEEN_NUMBERS if unread else 0), self._used[owner] + 1)
            first += (first % 2 == 0) != is_signed
            prepared.append([make(first + 2 * n, last_epoch) for n, make in enumerate(own)])
            self._require_funds(owner, account, prepared[-1])
        return prepared

    def _last_epoch(self, expiry: int | None, is_signed: bool) -> int:
        rollup, now = self._rollup, self._node.now()
        if not require_expiry(expiry) or expiry is None:
            return rollup.epoch_at(now + _SIGNED_SECONDS) + 1 if is_signed else NO_LAST_EPOCH
        if (last := rollup.epoch_at(expiry + 1) - 1) < (current := rollup.epoch_at(now)):
            left = rollup.start_of(current + 1) - now
            raise InputError(f"a transaction expires only with an epoch, and this one has {left:,} s left; allow that")
        return min(last, NO_LAST_EPOCH)

    def _require_funds(self, owner: bytes, account: AccountView, bodies: Sequence[wire.Transaction]) -> None:
        needs: Counter[int] = Counter()
        for each in bodies:
            if isinstance(each, wire.Offer | wire.Pay | wire.Withdraw):
                needs[each.sell if isinstance(each, wire.Offer) else each.token] += each.amount
        for token, need in needs.items():
            if need > (free := account.available[token]):
                show, arriving = self._terms.show, account.arriving[token]
                advice = "deposit more and wait for the next epoch, or lower the amount"
                if free + arriving >= need:
                    left = max(self._rollup.start_of(account.epoch + 1) - self._node.now(), 1)
                    advice = f"the {show(token, arriving)} deposited in this epoch is free from the next, in {left:,} s"
                raise (NotYetFree if free + arriving >= need else InsufficientFunds)(
                    f"this needs {show(token, need)}, and {checksummed(to_hex(owner))} has {show(token, free)} free on "
                    f"the rollup; {advice}"
                )

    def _await_mined(self, senders: Sequence[Sender]) -> None:
        """An L1 transaction that waits may be a post, whose numbers and debits nobody can see yet."""
        deadline = time.monotonic() + _UNMINED_SECONDS
        for sender in senders:
            while self._node.has_waiting(sender.address):
                if time.monotonic() >= deadline:
                    raise NodeError(f"{sender.address} has an L1 transaction waiting; send again once it is mined")
                time.sleep(0.25)

    def _send_to_node(
        self, senders: Sequence[Sender], bodies: Sequence[Sequence[wire.Transaction]]
    ) -> list[list[Transaction]]:
        pairs = zip(senders, bodies, strict=True)
        signed = [each for sender, own in pairs for each in sign_all(self._rollup.parameters, own, sender)]
        if rejections := list(filter(None, self._view.api.send(signed))):
            taken = len(signed) - len(rejections)
            others = f" (it took {taken:,} of the {len(signed):,})" if taken else ""
            raise _REJECTIONS.get(rejections[0].reason, Refused)(f"the node refused: {rejections[0].text}{others}")
        return [[] for _ in senders]

    def _post(self, senders: Sequence[Sender], bodies: Sequence[Sequence[wire.Transaction]]) -> list[list[Transaction]]:
        calls = [
            [
                self._rollup.post(Kind.DIRECT, b"".join(each.encode() for each in some), sender=sender)
                for some in chunks(own, _DIRECT_AT_ONCE)
            ]
            for sender, own in zip(senders, bodies, strict=True)
        ]
        sent = iter(self._node.send_all([call for own in calls for call in own]))
        return [[next(sent).wait() for _ in own] for own in calls]


def bodies_of(receipt: RollupReceipt) -> list[wire.Transaction]:
    return receipt._sent.bodies
