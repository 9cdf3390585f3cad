"""A relay's routes."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from http import HTTPStatus

from clearbook.chain.addresses import address_of
from clearbook.quoting import quoted
from clearbook.services.relay.documents import MessageFate, MessageFates, RelayTerms, SignedMessage
from clearbook.services.relay.queue import Queue
from clearbook.services.site.parts import Asked, HttpError, Route
from clearbook.venues.signed.fates import Fate
from clearbook.venues.signed.message import Message

_MARKET = "/api/markets/{market}"


@dataclass(frozen=True)
class RelayRoutes:
    queue: Callable[[str], Queue]
    accept: Callable[[str, Message], Fate]

    def routes(self) -> Sequence[Route]:
        owner = {"owner": "An address, for its next nonce."}
        giving = "Give the relay a signed message. It is safe to repeat. 429 means that a limit is reached"
        owners = _MARKET + "/accounts/{owner}/messages"
        return [
            Route("GET", _MARKET + "/relay", "The relay's terms", self._terms, reply=RelayTerms, query=owner),
            Route("POST", _MARKET + "/messages", giving, self._take, SignedMessage, MessageFate),
            Route("GET", _MARKET + "/messages/{digest}", "What became of a message", self._fate, reply=MessageFate),
            Route("GET", owners, "What became of an owner's last 100 messages", self._fates, reply=MessageFates),
        ]

    def _terms(self, asked: Asked) -> RelayTerms:
        owner = asked.query.get("owner")
        terms = self.queue(asked.path["market"]).terms(None if owner is None else address_of(owner))
        return RelayTerms(
            relay=terms.relay,
            fees={token: str(atoms) for token, atoms in terms.fees.items()},
            next_nonce=None if owner is None else str(terms.next_nonce),
        )

    def _take(self, asked: Asked) -> MessageFate:
        message = self.queue(market := asked.path["market"]).desk.parse(asdict(asked.body))
        return MessageFate.of(message.digest, self.accept(market, message))

    def _fate(self, asked: Asked) -> MessageFate:
        if (fate := self.queue(asked.path["market"]).fate(digest := asked.path["digest"].lower())) is None:
            raise HttpError(
                HTTPStatus.NOT_FOUND,
                f"the relay has no message {quoted(digest)}: it never took it, or it ended over a day ago",
            )
        return MessageFate.of(digest, fate)

    def _fates(self, asked: Asked) -> MessageFates:
        messages = self.queue(asked.path["market"]).messages(address_of(asked.path["owner"]))
        return MessageFates([MessageFate.of(message.digest, fate) for message, fate in messages])
