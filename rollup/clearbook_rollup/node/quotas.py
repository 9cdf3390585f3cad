"""How much an account may have the aggregator post in an epoch.

The operator pays for each transaction, and an account lasts for good. So a quota is in proportion to funds: splitting
them among accounts gains nothing, and a key that has none gets nothing.
"""

from collections import Counter

from clearbook.chain.addresses import checksummed
from clearbook.chain.wire import to_hex
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.node.cancels import cancels_among, finds_offer
from clearbook_rollup.node.claims import Claims
from clearbook_rollup.node.entries import Entry
from clearbook_rollup.rpc.views import Refusal
from clearbook_rollup.wire.transactions import Offer, Pay, Withdraw, decode

NEW_ACCOUNT_COST = 20
"""How many transactions a payment counts as if it opens an account. The same funds can open one after another."""


class Quotas:
    """An account gets one transaction for each `min_funds` minimum orders that it holds, free or on offer."""

    def __init__(self, engine: Engine, min_funds: int) -> None:
        self._engine, self._min_funds = engine, min_funds
        self._minimums = [max(each, 1) for each in engine.parameters.minimums]
        self._epoch = 0
        self._used: Counter[bytes] = Counter()
        self._free: dict[bytes, float] = {}

    def start(self, epoch: int) -> None:
        """The state has changed, and perhaps the epoch."""
        self._free = {}
        if epoch != self._epoch:
            self._epoch, self._used = epoch, Counter()

    def take(self, entry: Entry, claims: Claims) -> Refusal | None:
        """Count a transaction that would otherwise be accepted, or refuse it."""
        owner, balances = entry.owner, claims.account.balances
        # The pool outlasts a restart, and this count does not.
        wanted = max(self._used[owner], len(claims.bodies)) + self._cost(entry)
        if (funds := self._free.get(owner)) is None:
            funds = sum(amount / least for amount, least in zip(balances, self._minimums, strict=True))
        if wanted * self._min_funds > funds:
            quota = int((funds + self._engine.minimums_on_offer(owner)) // self._min_funds)
            if wanted > quota and not self._is_leaving(entry, claims):
                return self._refusal(owner, quota)
        self._used[owner], self._free[owner] = wanted, funds
        return None

    def _cost(self, entry: Entry) -> int:
        payment = decode(entry.body) if entry.body[0] == Pay.KIND else None
        return NEW_ACCOUNT_COST if isinstance(payment, Pay) and not self._engine.has_account(payment.to) else 1

    def _is_leaving(self, entry: Entry, claims: Claims) -> bool:
        """Cancelling a real offer, and withdrawing all that is free of a token, are taken past any quota."""
        if entry.body[0] == Withdraw.KIND:
            return entry.amount == claims.available(entry.token)
        if not (cancels := cancels_among([entry])):
            return False
        waiting = claims.bodies.get(cancels[0].cancel.offer_sequence)
        return (waiting is not None and waiting[0] == Offer.KIND) or all(finds_offer(self._engine, cancels))

    def _refusal(self, owner: bytes, quota: int) -> Refusal:
        address = checksummed(to_hex(owner))
        if not quota:
            least = "a minimum order" if self._min_funds == 1 else f"{self._min_funds:,} minimum orders"
            return Refusal(
                "overdraft",
                f"this node posts only for accounts that hold {least}, and {address} does not; deposit and wait for "
                "the next epoch, or post straight to the inbox",
            )
        return Refusal(
            "full",
            f"the funds of {address} allow it {quota:,} transactions in an epoch, and a payment that opens an "
            f"account counts as {NEW_ACCOUNT_COST}; wait an epoch, or post straight to the inbox",
        )
