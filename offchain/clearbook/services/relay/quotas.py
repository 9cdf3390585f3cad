"""The limits that bound what strangers can make a relay spend. They are counted on disk, so a restart resets none."""

from collections.abc import Sequence
from http import HTTPStatus

from clearbook.services.relay.policy import HOUR, SKIPS_PER_SIGNER, WAITING_PER_MARKET, WAITING_PER_SIGNER, Policy
from clearbook.services.relay.store import Store
from clearbook.services.site.parts import HttpError
from clearbook.venues.signed.message import Message

_ACCEPTED, _FREE, _SKIPPED = "accepted", "free", "skipped"
_CURE = "try later, or send it directly"


class Quotas:
    """Only what an owner has truly signed counts against them, so nobody can use up another's share."""

    def __init__(self, store: Store, policy: Policy) -> None:
        self._store, self._policy = store, policy

    def require_room(self, market: str, owner: str, *, is_free: bool) -> None:
        if reason := self.why_barred(owner) or self._why_full(market, owner, is_free):
            raise HttpError(HTTPStatus.TOO_MANY_REQUESTS, reason)

    def admit(self, market: str, message: Message, *, is_free: bool) -> None:
        self.require_room(market, message.owner, is_free=is_free)
        self._store.add(market, message, [_ACCEPTED, _FREE] if is_free else [_ACCEPTED])

    def count_skips(self, owners: Sequence[str]) -> None:
        self._store.tally(_SKIPPED, owners)

    def skips(self) -> int:
        return self._store.count(_SKIPPED, HOUR)

    def why_paused(self) -> str | None:
        if (skips := self.skips()) < self._policy.skips_per_hour:
            return None
        return f"the relay has paused, since {skips:,} of the messages that it sent within an hour failed; {_CURE}"

    def why_barred(self, owner: str) -> str | None:
        """Why nothing is sent for this owner at present."""
        if (skips := self._store.count(_SKIPPED, HOUR, owner)) >= SKIPS_PER_SIGNER:
            return f"{skips:,} messages of {owner} have failed on chain within an hour, at the relay's cost; {_CURE}"
        return self.why_paused()

    def _why_full(self, market: str, owner: str, is_free: bool) -> str | None:
        store, policy = self._store, self._policy
        if store.count(_ACCEPTED, 60, owner) >= policy.signer_per_minute:
            return f"the relay takes {policy.signer_per_minute:,} messages a minute from each signer; {_CURE}"
        if len(store.waiting_of(market, owner)) >= WAITING_PER_SIGNER:
            return f"{owner} has {WAITING_PER_SIGNER} messages waiting, which is the most; {_CURE}"
        if store.backlog(market).size >= WAITING_PER_MARKET:
            return f"the relay has {WAITING_PER_MARKET:,} messages waiting for this market, which is the most; {_CURE}"
        if is_free and store.count(_FREE, HOUR) >= policy.free_per_hour:
            return f"the relay takes {policy.free_per_hour:,} messages an hour without a fee, and has had them; {_CURE}"
        return None
