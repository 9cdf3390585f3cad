"""A trader's side of a relay."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

import requests

from clearbook.chain.addresses import Addressable, address_of
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.tokens import unit_of
from clearbook.errors import ClearbookError, InputError, NodeError, Refused
from clearbook.orders.amounts import Number, plain
from clearbook.toolchain.urls import host_of
from clearbook.venues.client import backend_of
from clearbook.venues.signed.desk import desk_of
from clearbook.venues.signed.fates import Fate
from clearbook.venues.signed.message import Message

_TIMEOUT_SECONDS = 60
_POLL_SECONDS = 0.25
_MOST_NONCES_AHEAD = 10_000
"""A nonce spends all that are far below it, so a relay must not talk an owner into a huge one."""
_ERRORS: dict[int, type[ClearbookError]] = {
    HTTPStatus.BAD_REQUEST: InputError,
    HTTPStatus.NOT_FOUND: InputError,
    HTTPStatus.UNPROCESSABLE_ENTITY: Refused,
    HTTPStatus.TOO_MANY_REQUESTS: Refused,
}


class RelayClient:
    """Trades on a call market or a batch exchange through the relay at `url`, with no ETH.

    `order`, `cancel`, `deposit` and `withdraw` build a message on the relay's terms, sign it, and return it once the
    relay has saved it. They pay the fee that the relay asks, if that is at most `max_fee` of the message's token.
    `max_fee` may also map tokens to amounts, and is then 0 for any other token.
    """

    def __init__(self, market: Any, url: str) -> None:
        if not isinstance(url, str) or not url.startswith(("http://", "https://")):
            raise InputError("a relay's URL starts with http:// or https://")
        self._desk, self._backend, self._host = desk_of(market), backend_of(market), host_of(url)
        self._url = f"{url.rstrip('/')}/api/markets/{market.address}"
        self._session = requests.Session()
        self._session.trust_env = urlsplit(url).hostname not in {"127.0.0.1", "localhost", "::1"}

    def order(self, *terms: Any, sender: Sender, max_fee: Number | Mapping[str, Number] = 0, **options: Any) -> Message:
        """It takes the arguments of the market's `signed.order`."""
        desk: Any = self._desk
        return self._give(desk.order, terms, options, sender, max_fee)

    def cancel(
        self, order: Any, *, sender: Sender, max_fee: Number | Mapping[str, Number] = 0, expiry: int | None = None
    ) -> Message:
        """Cancel an order that has landed."""
        return self._give(self._desk.cancel, (order,), {"expiry": expiry}, sender, max_fee)

    def deposit(
        self,
        token: Addressable,
        amount: Number,
        *,
        sender: Sender,
        max_fee: Number | Mapping[str, Number] = 0,
        expiry: int | None = None,
    ) -> Message:
        """It signs the token's permit too, if the market's allowance falls short."""
        return self._give(self._desk.deposit, (token, amount), {"expiry": expiry}, sender, max_fee)

    def withdraw(
        self,
        token: Addressable,
        amount: Number | None = None,
        *,
        sender: Sender,
        to: Addressable | None = None,
        max_fee: Number | Mapping[str, Number] = 0,
        expiry: int | None = None,
    ) -> Message:
        """Withdraw an amount of a token, or all that is free once the sender's orders are claimed."""
        return self._give(self._desk.withdrawal, (token, amount), {"to": to, "expiry": expiry}, sender, max_fee)

    def send(self, message: Message) -> Fate:
        """Hand over a message that is signed already. To do so twice is harmless."""
        return self._fate_in(self._ask("/messages", message.to_json()))

    def fate(self, message: Message) -> Fate:
        """What the relay says has become of a message. The market's `signed.fates` asks the chain."""
        return self._fate_in(self._ask(f"/messages/{message.digest}"))

    def wait(self, message: Message, timeout: float = 600) -> Fate:
        """Wait until the relay has carried a message out. If it will not, raise the reason."""
        give_up = time.monotonic() + timeout
        while (fate := self.fate(message)).status == "pending":
            if time.monotonic() >= give_up:
                raise NodeError(f"the relay has not sent the message in {timeout:g} seconds; {_still_alive(message)}")
            time.sleep(_POLL_SECONDS)
        if fate.status != "done":
            alive = f"\nThe relay has dropped it, but {_still_alive(message)}" if fate.status == "skipped" else ""
            raise Refused(f"{fate.reason}{alive}")
        return fate

    def _give(
        self,
        build: Callable[..., Message],
        terms: tuple[Any, ...],
        options: dict[str, Any],
        sender: Sender,
        max_fee: Number | Mapping[str, Number],
    ) -> Message:
        owner = require_signer(sender).address
        answer = self._ask(f"/relay?owner={owner}")
        with self._reading():
            relay, theirs = address_of(answer["relay"]), int(answer["next_nonce"])
            fees = {address_of(token): max(int(atoms), 0) for token, atoms in answer["fees"].items()}
        if theirs > (ours := self._desk.next_nonce(owner)) + _MOST_NONCES_AHEAD:
            raise NodeError(f"the relay at {self._host} asks for nonce {theirs}, far above {ours}; use another relay")
        message = build(*terms, owner=owner, relay=relay, **{"nonce": max(ours, theirs), **options})

        token = self._backend.held[self._backend.index_of(message.fee_token)]
        if (fee := fees.get(token.address)) is None:
            raise Refused(f"the relay takes no fee in {token.symbol}; send this directly, or use another relay")
        if isinstance(max_fee, Mapping):
            by_place = {self._backend.index_of(name): most for name, most in max_fee.items()}
            max_fee = by_place.get(self._backend.index_of(token.address), 0)
        if fee > unit_of(token).atoms(max_fee, "fee"):
            asked = plain(unit_of(token).tokens(fee))
            raise Refused(
                f"the relay asks a fee of {asked} {token.symbol}; to pay it, give "
                f"--max-relay-fee {token.symbol}={asked}, or max_fee in Python"
            )
        message = self._desk.sign(replace(message, fee=fee), sender)
        try:
            self.send(message)
        except NodeError as error:
            raise NodeError(f"{error}\nThe relay may have the message: {_still_alive(message)}") from None
        return message

    def _ask(self, path: str, body: object = None) -> Any:
        try:
            reply = self._session.request(
                "POST" if body else "GET", self._url + path, json=body, timeout=_TIMEOUT_SECONDS, allow_redirects=False
            )
        except requests.RequestException:
            raise NodeError(
                f"no relay answers at {self._host}; start one with `clearbook serve --account`, or check the URL"
            ) from None
        with self._reading():
            if reply.status_code == HTTPStatus.OK:
                return reply.json()
            problem = str(reply.json()["error"])[:500]
            if problem == HTTPStatus.NOT_FOUND.phrase:
                problem = f"{self._host} relays nothing; start it with `clearbook serve --account`, or check the URL"
        raise _ERRORS.get(reply.status_code, NodeError)(problem)

    def _fate_in(self, answer: Any) -> Fate:
        with self._reading():
            order_id = answer["order_id"] and int(answer["order_id"], 16)
            return Fate(answer["status"], answer["reason"], order_id, answer["transaction"])

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError, KeyError, AttributeError):
            raise NodeError(f"{self._host} does not answer as a Clearbook relay; check the URL") from None


def _still_alive(message: Message) -> str:
    return f"it can land until it expires, unless you kill its nonce, {message.nonce}"
