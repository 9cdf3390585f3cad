"""The aggregator: it takes traders' signed transactions, and posts them thousands at a time."""

import time
from collections.abc import Sequence
from itertools import compress

from clearbook.errors import NodeError
from clearbook.orders.amounts import count
from clearbook_rollup.node.entries import grouped, joined, recover
from clearbook_rollup.node.poster import Payload, Poster
from clearbook_rollup.node.replica import Replica
from clearbook_rollup.rpc.views import Refusal
from clearbook_rollup.wire import blobs
from clearbook_rollup.wire.messages import MAX_MESSAGE_BYTES, Kind, bundle
from clearbook_rollup.wire.signing import SIGNATURE_BYTES
from clearbook_rollup.wire.transactions import BODY_BYTES, decode

_SIGNED_BYTES = {bytes([kind]): length + SIGNATURE_BYTES for kind, length in BODY_BYTES.items()}
_MESSAGES_A_ROUND = 12
_LANDING_SECONDS = 30
"""How long a message may take to reach the inbox, if that is under a quarter of an epoch."""


class Aggregator:
    def __init__(self, replica: Replica, poster: Poster, post_seconds: float) -> None:
        self._replica, self._rollup, self._poster, self._post_seconds = replica, replica.rollup, poster, post_seconds

    def admit(self, transactions: Sequence[bytes]) -> list[Refusal | None]:
        """Signatures are recovered outside the lock, so that requests overlap."""
        replica = self._replica
        is_whole = [len(each) == _SIGNED_BYTES.get(each[:1]) for each in transactions]
        messages = bundle(compress(transactions, is_whole))
        recovered = iter([entry for data in messages for entry in recover(replica.engine, data)[1]])
        entries = [next(recovered) if whole else None for whole in is_whole]
        with replica.locked() as snapshot:
            if replica.is_held_up:
                raise NodeError(f"this node cannot read block {replica.blocks.unread:,}; use another, or try later")
            try:
                answers = iter(replica.pool.admit(list(filter(None, entries)), self._landing_epoch(snapshot.now)))
            except BaseException:
                replica.invalidate()
                raise
        pairs = zip(entries, transactions, strict=True)
        return [next(answers) if entry else self._why_invalid(transaction) for entry, transaction in pairs]

    def post(self) -> int:
        """One round of messages. Returns how many transactions went in it."""
        replica = self._replica
        with replica.locked() as snapshot:
            queued = replica.pool.first(_MESSAGES_A_ROUND * MAX_MESSAGE_BYTES // min(_SIGNED_BYTES.values()))
            groups = list(grouped(queued))
            has_waited = time.monotonic() - replica.pool.queued_since >= self._post_seconds
            is_late = self._landing_epoch(snapshot.now, margins=2) > replica.blocks.epoch
            groups = (groups if has_waited or is_late else groups[:-1])[:_MESSAGES_A_ROUND]
            payloads = []
            for group in groups:
                data = joined(group)
                payloads.append(Payload(data, count(len(group), "transaction")))
                for form in (data, data.ljust(blobs.CAPACITY, b"\0")):
                    replica.signers.remember(form, group)
        return sum(map(len, groups)) if payloads and self._poster.post(Kind.SIGNED, payloads) else 0

    def _landing_epoch(self, now: int, margins: int = 1) -> int:
        return self._rollup.epoch_at(now + margins * min(_LANDING_SECONDS, self._rollup.settings.epoch_seconds // 4))

    def _why_invalid(self, data: bytes) -> Refusal:
        if (length := _SIGNED_BYTES.get(data[:1])) is None:
            return Refusal("malformed", f"its first byte must be its kind, from 1 to {max(BODY_BYTES)}")
        if len(data) != length or (transaction := decode(data)) is None:
            return Refusal("malformed", f"with its signature one of this kind has {length} bytes, not {len(data):,}")
        if not transaction.is_well_formed(self._rollup.parameters):
            faults = "a number of 0, an unlisted token, a limit off the grid, or an amount too small or too large"
            return Refusal("malformed", f"it could never be valid: look for {faults}")
        return Refusal("signature", "no key makes this signature")
