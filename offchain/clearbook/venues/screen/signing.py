"""Plans whose messages are signed and handed to a relay, so that they cost the trader no gas."""

from collections.abc import Callable, Sequence
from typing import Any

from clearbook.chain.tokens import Token, unit_of
from clearbook.errors import InputError, Refused
from clearbook.venues.funding import EVERYTHING
from clearbook.venues.screen.documents import Fields, Figure, OrderStory, Plan, Progress, SignatureRequest, Step
from clearbook.venues.screen.protocol import Relay
from clearbook.venues.screen.steps import Labelled, Visitor, approvals, as_steps
from clearbook.venues.signed.desk import Desk
from clearbook.venues.signed.message import Message
from clearbook.venues.vault import VaultBackend

SIGNED_ACTIONS = ("order", "cancel", "deposit", "withdraw")

_MOST_MESSAGES = 4
_SHOWN_FAILURES = 3

ReadOrder = Callable[[Message], tuple[str, Sequence[int]]]
"""A signed order in words, and the atoms of each held token that it needs, without the relay's fee."""


class Signing:
    """One market's dealings with the relay."""

    def __init__(self, backend: VaultBackend, desk: Desk[Any], relay: Relay, read_order: ReadOrder) -> None:
        self.backend, self.desk, self.relay, self._read_order = backend, desk, relay, read_order

    def waiting(self, owner: str) -> list[Message]:
        queued = self.relay.queued(self.backend.address, owner)
        return [message for message, fate in queued if fate.status == "pending"]

    def free_after(self, owner: str, messages: Sequence[Message]) -> list[int]:
        """The free balances, once these have landed."""
        backend = self.backend
        free = backend.free_balances(owner, "pending")
        for each in messages:
            index = backend.index_of(each.fee_token)
            free[index] -= each.fee
            if each.kind == "Order":
                free = [atoms - need for atoms, need in zip(free, self._read_order(each)[1], strict=True)]
            elif each.kind != "Cancel":
                amount = int(each.fields["amount"])
                free[index] += amount if each.kind == "Deposit" else -amount
        return [max(atoms, 0) for atoms in free]

    def deliver(self, owner: str, ticket: dict[str, Any], signatures: Sequence[bytes]) -> Progress:
        parts, left = ticket.get("messages"), list(signatures)
        if not (
            isinstance(parts, list) and 0 < len(parts) <= _MOST_MESSAGES and all(isinstance(p, dict) for p in parts)
        ):
            raise InputError("that is not a ticket of this market; send the one that the plan gave")
        if len(left) != sum(2 if each.get("has_permit") else 1 for each in parts):
            raise InputError("give one signature for each of the step's typed data")
        messages = []
        for each in parts:
            permit = left.pop(0) if each.get("has_permit") else None
            messages.append(self.desk.parse(each.get("message")).with_signature(left.pop(0), permit))
        if any(each.owner != owner for each in messages):
            raise InputError(f"that ticket is not for {owner}; ask for a new plan")
        for each in messages:
            self.relay.accept(self.backend.address, each)
        return Progress("done", "The relay has it, and will send it for you.")

    def stories(self, owner: str) -> list[OrderStory]:
        """What is on its way, and the latest that failed. What has landed shows as any order or balance does."""
        stories, failures = [], 0
        for message, fate in reversed(self.relay.queued(self.backend.address, owner)):
            label, terms = f"signed {message.nonce}", self._describe(message)
            if fate.status == "pending":
                stories.append(
                    OrderStory(label=label, terms=terms, outcome="waiting", why="The relay has yet to send it.")
                )
            elif fate.status != "done" and (failures := failures + 1) <= _SHOWN_FAILURES:
                why = f"It {'expired' if fate.status == 'expired' else f'was {fate.status}'} and moved no funds"
                why += f": {fate.reason}." if fate.reason else "."
                stories.append(OrderStory(label=label, terms=terms, outcome="not filled", why=why))
        return stories

    def _describe(self, message: Message) -> str:
        if message.kind == "Order":
            return self._read_order(message)[0]
        if message.kind == "Cancel":
            return "Cancel an order"
        unit, atoms = (
            unit_of(self.backend.held[self.backend.index_of(message.fee_token)]),
            int(message.fields["amount"]),
        )
        verb = "Deposit" if message.kind == "Deposit" else "Withdraw"
        return f"{verb} all free {unit.symbol}" if atoms == EVERYTHING else f"{verb} {unit.show(atoms)}"


class Envelopes:
    """The messages of one plan, with rising nonces."""

    def __init__(self, signing: Signing, owner: str) -> None:
        self._desk, self._backend, self._owner = signing.desk, signing.backend, owner
        self._terms = signing.relay.terms(signing.backend.address, owner)
        self._waiting = signing.waiting(owner)
        self.free = signing.free_after(owner, self._waiting)
        self._messages: list[tuple[Message, dict[str, Any] | None]] = []
        self._approvals: list[Labelled] = []

    def fee(self, token: Token) -> int:
        if token.address not in self._terms.fees:
            raise Refused(f"the relay takes no fees in {token.symbol}, so it would refuse this; send a transaction")
        return self._terms.fees[token.address]

    def add(self, build: Callable[..., Message], fee_token: Token) -> Message:
        """`build` is one of the desk's builders, with all but the envelope given."""
        nonce, fee = (self._terms.next_nonce or 0) + len(self._messages), unit_of(fee_token).tokens(self.fee(fee_token))
        message = build(owner=self._owner, fee=fee, relay=self._terms.relay, nonce=nonce)
        self._messages.append((message, None))
        return message

    def add_deposit(self, token: Token, atoms: int) -> None:
        """Under a permit or, if the token has none, after an approval."""
        if any(each.kind == "Deposit" and each.fee_token == token.address for each in self._waiting):
            raise Refused(f"your last deposit of {token.symbol} is still with the relay; go on once it has landed")
        calls = approvals(self._backend.contract, token, Visitor(self._owner), atoms)
        deposit = self.add(
            lambda **envelope: self._desk.deposit(token, unit_of(token).tokens(atoms), **envelope), token
        )
        try:
            self._messages[-1] = deposit, self._desk.permit(deposit)
        except InputError:
            self._approvals += calls

    def plan(self, summary: str, facts: Sequence[Figure], fields: Fields) -> Plan:
        typed_data, names, parts, fees = [], [], [], dict.fromkeys(self._backend.held, 0)
        for message, permit in self._messages:
            typed_data += [permit, message.typed_data()] if permit else [message.typed_data()]
            names += ["permit"] * bool(permit) + [message.kind.lower()]
            parts.append({"message": message.to_json(), "has_permit": bool(permit)})
            fees[self._backend.held[self._backend.index_of(message.fee_token)]] += message.fee
        label = "Sign the " + " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
        signing = Step(
            label=label, gas=0, signature=SignatureRequest(typed_data=typed_data, ticket={"messages": parts})
        )
        paid = [Figure("The relay's fee", unit_of(t).tokens(atoms), t.symbol) for t, atoms in fees.items() if atoms]
        before = as_steps(self._backend.node, self._approvals) if self._approvals else []
        return Plan(summary=summary, facts=[*facts, *paid], steps=[*before, signing], fields=fields)
