"""A market's `signed`: build, sign, check, send and kill messages, the same way on every venue."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

from clearbook.chain.addresses import ZERO_ADDRESS, Addressable, address_of
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.tokens import Token, unit_of
from clearbook.chain.transactions import Call, Transaction
from clearbook.chain.typed_data import Fields, TypedData, Value
from clearbook.errors import InputError, Refused
from clearbook.orders.amounts import Number, to_positive
from clearbook.quoting import quoted
from clearbook.venues.arguments import require_expiry
from clearbook.venues.funding import EVERYTHING
from clearbook.venues.signed.bundles import Bundler, Trial
from clearbook.venues.signed.fates import Fate, Relayed, fates_in, fates_on_chain
from clearbook.venues.signed.message import Message, build, exported_types, from_json, kinds_with, typed
from clearbook.venues.signed.model import LAST_NONCE, Nonces
from clearbook.venues.signed.permits import permit_for
from clearbook.venues.vault import VaultBackend

LIFE_SECONDS = 120
"""A message lasts at least so long by default, which leaves a person time to read and sign it."""

_UNKNOWN_NONCES = 1_000_000
"""`kill_all` reaches so far beyond the next nonce, for messages that were signed elsewhere."""

V = TypeVar("V", bound=VaultBackend, covariant=True)


class Desk(ABC, Generic[V]):
    """A venue adds `order`, and the abstract methods."""

    _order_fields: ClassVar[Fields]
    """An order's EIP-712 fields, before the envelope's."""

    def __init__(self, backend: V) -> None:
        if (version := backend.contract.version()) < 2:
            raise InputError(
                f"the {backend.contract_name} at {backend.address} is version {version}, which lacks signed orders; "
                "trade on it directly, or deploy a new market"
            )
        self._backend, self._kinds = backend, kinds_with(self._order_fields)
        self._bundler = Bundler(backend.contract, self._encode_orders, self._claims)
        self._next_nonces: dict[str, int] = {}

    @abstractmethod
    def _encode_orders(self, orders: Sequence[Message]) -> bytes:
        """See `Bundler.encode_orders`. Its `encode_relay` makes one of a call for each order."""

    @abstractmethod
    def _claims(self, owners: Sequence[str]) -> Mapping[str, Sequence[bytes]]:
        """See `Bundler.claims`."""

    @abstractmethod
    def _deadline(self) -> int:
        """Of the newest round or batch, or 0 if it has none."""

    @abstractmethod
    def _to_cancel(self, order: Any, owner: str) -> tuple[int, Token]:
        """The id of one of the owner's orders, and the token that it has locked."""

    def _check_order(self, order: Message) -> None:
        """Raise if an order that was read from JSON cannot be put to the contract."""

    def cancel(
        self,
        order: Any,
        *,
        owner: Addressable,
        fee: Number = 0,
        relay: Addressable | None = None,
        expiry: int | None = None,
        nonce: int | None = None,
    ) -> Message:
        """Cancel an order that has landed. The fee is in the token that the order has locked."""
        order_id, token = self._to_cancel(order, address_of(owner))
        return self._build("Cancel", {"order": order_id}, token, owner, fee, relay, expiry, nonce)

    def deposit(
        self,
        token: Addressable,
        amount: Number,
        *,
        owner: Addressable,
        fee: Number = 0,
        relay: Addressable | None = None,
        expiry: int | None = None,
        nonce: int | None = None,
    ) -> Message:
        """Move an ERC-20 from the wallet to the free balance, under a permit or an allowance. The fee comes from it."""
        if (chosen := self._token(token)).is_ether:
            raise InputError("a signature cannot move ETH out of a wallet; deposit it directly")
        fields: dict[str, Value] = {"token": chosen.address, "amount": unit_of(chosen).atoms(to_positive(amount))}
        return self._build("Deposit", fields, chosen, owner, fee, relay, expiry, nonce)

    def withdrawal(
        self,
        token: Addressable,
        amount: Number | None = None,
        *,
        owner: Addressable,
        to: Addressable | None = None,
        fee: Number = 0,
        relay: Addressable | None = None,
        expiry: int | None = None,
        nonce: int | None = None,
    ) -> Message:
        """Withdraw an amount of a token, or all that is free after the fee, which is in the same token."""
        chosen = self._token(token)
        atoms = EVERYTHING if amount is None else unit_of(chosen).atoms(to_positive(amount))
        fields: dict[str, Value] = {"token": chosen.address, "amount": atoms, "to": address_of(to or owner)}
        return self._build("Withdrawal", fields, chosen, owner, fee, relay, expiry, nonce)

    def permit(self, deposit: Message) -> dict[str, Any] | None:
        """The typed data of the permit that a wallet signs beside this message, or None if it needs none."""
        permit = self._permit(deposit)
        return permit.to_json() if permit else None

    def sign(self, message: Message, sender: Sender) -> Message:
        """Sign a message, and the permit of a deposit that needs one, with its owner's key."""
        (signer,) = self._backend.node.check_senders([sender])
        if self._own(message).owner != signer:
            raise InputError(f"the message is {message.owner}'s, so {signer} cannot sign it; use its owner's account")
        self._next_nonces[signer] = max(self._next_nonces.get(signer, 0), message.nonce + 1)
        permit = self._permit(message)
        return message.with_signature(typed(message).sign(sender), permit.sign(sender) if permit else None)

    def parse(self, document: object) -> Message:
        """Read what `Message.to_json` wrote. It must be for this market. Its signature is not checked."""
        message = self._own(from_json(document, self._kinds))
        if message.kind == "Order":
            self._check_order(message)
        return message

    def next_nonce(self, owner: Addressable) -> int:
        """Above the owner's nonces that the chain has seen, and those that this client has chosen or signed."""
        address = address_of(owner)
        return max(self._backend.contract.read("noncesOf", address)[0], self._next_nonces.get(address, 0))

    def deadline(self, message: Message) -> int:
        """The last time at which a message can land, if it is to count in the round that is open now."""
        deadline = self._deadline()
        return min(message.expiry, deadline - 1) if self._backend.node.now() < deadline else message.expiry

    def check(self, messages: Iterable[Message], *, relay: Addressable) -> list[Refused | None]:
        """For each message, why it would be skipped if `relay` sent them now in this order, or None.

        A list that needs several transactions is tried in parts, each without the effects of those before it.
        """
        trials = self._trials(messages, address_of(relay))
        return [problem for _, trial in trials for problem in trial.refusals]

    def relay(self, messages: Iterable[Message], *, sender: Sender) -> Relayed:
        """Send anyone's signed messages in order, in as few transactions as hold them. The sender earns their fees."""
        backend, fates, sent = self._backend, [], []
        for some, trial in self._trials(messages, require_signer(sender).address):
            sent.append(backend.node.send(self._bundler.call(trial, sender)))
            fates += fates_in(backend.contract, sent[-1], some)
        return Relayed(fates, sent)

    def fates(self, messages: Iterable[Message]) -> list[Fate]:
        """What has become of each message, whoever sent it."""
        return fates_on_chain(self._backend.contract, self._listed(messages))

    def kill(self, message: Message | int, *, sender: Sender) -> Transaction:
        """Make one of the sender's messages, or any with this nonce, void. An order that has landed needs a cancel."""
        owner = require_signer(sender).address
        if isinstance(message, Message) and self._own(message).owner != owner:
            raise InputError(f"the message is {message.owner}'s, so only that account can kill it")
        return self._kill(message.nonce if isinstance(message, Message) else _require_nonce(message), False, sender)

    def kill_all(self, *, sender: Sender) -> Transaction:
        """Make every message void that the sender has signed, with a nonce up to a million beyond the next."""
        return self._kill(min(self.next_nonce(require_signer(sender)) + _UNKNOWN_NONCES, LAST_NONCE), True, sender)

    def _kill(self, nonce: int, and_lower: bool, sender: Sender) -> Transaction:
        backend = self._backend
        return backend.node.send(backend.contract.call("kill", nonce, and_lower, sender=sender, step="kill"))

    def _build(
        self,
        kind: str,
        fields: Mapping[str, Value],
        fee_token: Token,
        owner: Addressable,
        fee: Number,
        relay: Addressable | None,
        expiry: int | None,
        nonce: int | None,
    ) -> Message:
        backend = self._backend
        envelope = {
            "owner": address_of(owner),
            "nonce": _require_nonce(self.next_nonce(owner) if nonce is None else nonce),
            "expiry": require_expiry(expiry) or max(self._deadline() - 1, backend.node.now() + LIFE_SECONDS),
            "relay": ZERO_ADDRESS if relay is None else address_of(relay),
            "feeToken": fee_token.address,
            "fee": unit_of(fee_token).atoms(fee, "fee"),
        }
        message = build(kind, self._kinds[kind], backend.node.chain_id, backend.address, {**fields, **envelope})
        if nonce is None:
            self._next_nonces[message.owner] = message.nonce + 1
        return message

    def _token(self, token: Addressable) -> Token:
        return self._backend.held[self._backend.index_of(token)]

    def _permit(self, message: Message) -> TypedData | None:
        if self._own(message).kind != "Deposit":
            return None
        return permit_for(self._backend.node, self._token(str(message.fields["token"])), message)

    def _own(self, message: Message) -> Message:
        if not isinstance(message, Message):
            raise InputError("that is not a message; build one with the market's `signed`, or `parse` its JSON")
        if (message.market, message.chain_id) != (self._backend.address, self._backend.node.chain_id):
            raise InputError(f"the message is for the market at {message.market} on chain {message.chain_id}, not this")
        return message

    def _listed(self, messages: Iterable[Message]) -> list[Message]:
        if not isinstance(messages, Iterable):
            raise InputError("this takes a list of messages; write [message]")
        return [self._own(message) for message in messages]

    def _trials(self, messages: Iterable[Message], relay: str) -> Iterator[tuple[list[Message], Trial]]:
        """Each part is tried only when it is asked for, so a caller that sends one first has its effects counted."""
        left = self._listed(messages)
        while left:
            trial = self._bundler.first_part(left, relay)
            yield left[: len(trial.refusals)], trial
            left = left[len(trial.refusals) :]


def desk_of(client: Any) -> Desk[VaultBackend]:
    """A client's `signed`, or an error that names what lacks it."""
    if not hasattr(type(client), "signed"):
        raise InputError(f"the {client.venue} venue takes no signed orders; use the call market or the batch exchange")
    desk: Desk[VaultBackend] = client.signed
    return desk


def next_call(desk: Desk[VaultBackend], messages: Sequence[Message], sender: Sender) -> tuple[Call, int]:
    """For a caller that sends by itself: a call for the first of the messages, and how many it holds."""
    some, trial = next(desk._trials(messages, sender.address))
    return desk._bundler.call(trial, sender), len(some)


def from_fields(
    desk: Desk[VaultBackend], kind: str, fields: Mapping[str, Value], token: Token, **terms: Any
) -> Message:
    """A message with no fee, for a caller that has its fields in atoms. `terms` are owner, relay, expiry and nonce."""
    return desk._build(kind, fields, token, fee=0, **terms)


def is_spent(desk: Desk[VaultBackend], owner: str, nonce: int) -> bool:
    return not Nonces(*desk._backend.contract.read("noncesOf", owner)).is_free(_require_nonce(nonce))


def types_of(desk: type[Desk[VaultBackend]]) -> dict[str, Any]:
    """For `clearbook export`."""
    return exported_types(desk._order_fields)


def _require_nonce(nonce: int) -> int:
    if type(nonce) is not int or not 0 <= nonce <= LAST_NONCE:
        raise InputError(f"a nonce is a whole number from 0 to 2^64 - 2, not {quoted(nonce)}")
    return nonce
