"""The screen of a market on `Vault.sol`: deposits, withdrawals, claims, and the funds behind an order."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import compress
from typing import Any

from clearbook.chain.tokens import Token, unit_of
from clearbook.errors import InputError, InsufficientFunds, OrderNotOpen
from clearbook.quoting import quoted
from clearbook.venues.funding import EVERYTHING, Bundle
from clearbook.venues.results import Balance
from clearbook.venues.screen.documents import Button, Fields, Figure, OrderStory, Plan, Progress
from clearbook.venues.screen.protocol import Relay, Screen
from clearbook.venues.screen.signing import SIGNED_ACTIONS, Envelopes, ReadOrder, Signing
from clearbook.venues.screen.steps import Labelled, Visitor, approvals, as_steps
from clearbook.venues.screen.typed import is_blank, number_in
from clearbook.venues.signed.desk import Desk, desk_of
from clearbook.venues.signed.message import Message
from clearbook.venues.vault import VaultBackend


@dataclass(frozen=True, kw_only=True)
class Draft:
    """An order that has been read from the form."""

    summary: str
    calls: list[bytes]
    needs: Sequence[int]
    """The atoms of each held token that must be free."""
    facts: Sequence[Figure]
    message: Callable[..., Message] | None = None
    """Makes it a message to sign, from an envelope. Its fee is in the token at the index `locks`."""
    locks: int = 0
    chosen: Fields = field(default_factory=dict)
    """What stands for the blank fields."""


class VaultScreen(Screen):
    backend: VaultBackend
    signing: Signing | None = None

    def use_relay(self, relay: Relay | None, read_order: ReadOrder) -> None:
        """For a venue that takes signed orders."""
        if relay is not None:
            with suppress(InputError):  # The contract is older than they are.
                self.signing = Signing(self.backend, desk_of(self.market), relay, read_order)

    @property
    def signed_actions(self) -> Sequence[str]:
        return SIGNED_ACTIONS if self.signing else ()

    def signed_stories(self, owner: str) -> list[OrderStory]:
        return self.signing.stories(owner) if self.signing else []

    def deliver(self, owner: str, ticket: dict[str, Any], signatures: Sequence[bytes]) -> Progress:
        deliver = self.signing.deliver if self.signing else super().deliver
        return deliver(owner, ticket, signatures)

    @abstractmethod
    def draft(self, fields: Fields) -> Draft: ...

    @abstractmethod
    def claims(self, owner: str) -> list[bytes]:
        """The calls that claim what the owner is due, or as much of it as fits a transaction."""

    @abstractmethod
    def open_order(self, owner: str, label: str) -> tuple[int, int]:
        """The id of one of the owner's orders that can be cancelled, and the index of the token that it locks."""

    def prepare(self, owner: str, action: str, fields: Fields, *, signed: bool) -> Plan:
        if signed and self.signing and action in SIGNED_ACTIONS:
            return self._signed(Envelopes(self.signing, owner), self.signing.desk, owner, action, fields)
        if signed:
            raise InputError("no relay takes this signed; send a transaction")
        plans = {
            "order": self._order,
            "cancel": self._cancel,
            "claim": self._claim,
            "deposit": self._deposit,
            "withdraw": self._withdraw,
        }
        if action not in plans:
            raise InputError(f"there is no action {quoted(action)}; use one of {', '.join(plans)}")
        return plans[action](Bundle(Visitor(owner)), fields)

    def _order(self, bundle: Bundle, fields: Fields) -> Plan:
        backend, draft = self.backend, self.draft(fields)
        (lack,) = backend.shortfalls([(bundle, draft.needs)])
        if any(lack) and (claims := self.claims(bundle.sender.address)):
            bundle.steps += claims
            (lack,) = backend.shortfalls([(bundle, draft.needs)])
        before = [step for index, atoms in enumerate(lack) if atoms for step in self._add_deposit(bundle, index, atoms)]
        bundle.steps += draft.calls
        facts = [*self._amounts("Locks", draft.needs), *self._amounts("From your wallet", lack), *draft.facts]
        call = bundle.as_call(backend.contract, "submit", spare_slots=backend.spare_slots)
        steps = as_steps(
            backend.node, [*before, ("Deposit and place the order" if any(lack) else "Place the order", call)]
        )
        return Plan(summary=draft.summary, facts=facts, steps=steps, fields={**fields, **draft.chosen})

    def _cancel(self, bundle: Bundle, fields: Fields) -> Plan:
        label = fields.get("order", "")
        bundle.steps += self.backend.encode_cancels([self.open_order(bundle.sender.address, label)[0]])
        return self._plan(f"Cancel order {label}", "Cancel", bundle, fields)

    def _claim(self, bundle: Bundle, fields: Fields) -> Plan:
        bundle.steps += self.claims(bundle.sender.address)
        if not bundle.steps:
            raise OrderNotOpen("there is nothing to claim; it may have been claimed for you")
        return self._plan("Claim into your free balance", "Claim", bundle, fields)

    def _deposit(self, bundle: Bundle, fields: Fields) -> Plan:
        token, atoms = self._to_deposit(fields)
        before = self._add_deposit(bundle, self.backend.held.index(token), atoms)
        return self._plan(f"Deposit {unit_of(token).show(atoms)}", "Deposit", bundle, fields, before)

    def _withdraw(self, bundle: Bundle, fields: Fields) -> Plan:
        token, atoms = self._to_withdraw(bundle, fields, lambda _: 0)
        label = "Claim and withdraw" if bundle.steps else "Withdraw"
        bundle.steps.append(self.backend.contract.abi.encode("withdraw", token.address, atoms, bundle.sender.address))
        return self._plan(f"Withdraw {unit_of(token).show(atoms)}", label, bundle, fields)

    def _signed(self, envelopes: Envelopes, desk: Desk[Any], owner: str, action: str, fields: Fields) -> Plan:
        held = self.backend.held
        if action == "order":
            draft = self.draft(fields)
            assert draft.message is not None
            needs = list(draft.needs)
            needs[draft.locks] += envelopes.fee(held[draft.locks])
            lacks = zip(held, needs, envelopes.free, strict=True)
            deposits = [need - free + envelopes.fee(token) if need > free else 0 for token, need, free in lacks]
            for token, atoms in compress(zip(held, deposits, strict=True), deposits):
                envelopes.add_deposit(token, atoms)
            envelopes.add(draft.message, held[draft.locks])
            facts = [*self._amounts("Locks", draft.needs), *self._amounts("From your wallet", deposits), *draft.facts]
            return envelopes.plan(draft.summary, facts, {**fields, **draft.chosen})
        if action == "cancel":
            order_id, locks = self.open_order(owner, label := fields.get("order", ""))
            envelopes.add(partial(desk.cancel, order_id), held[locks])
            return envelopes.plan(f"Cancel order {label}", [], fields)
        if action == "deposit":
            token, atoms = self._to_deposit(fields)
            envelopes.add_deposit(token, atoms)
            return envelopes.plan(f"Deposit {unit_of(token).show(atoms)}", [], fields)
        token, atoms = self._to_withdraw(Bundle(Visitor(owner)), fields, envelopes.fee)
        envelopes.add(partial(desk.withdrawal, token, unit_of(token).tokens(atoms)), token)
        return envelopes.plan(f"Withdraw {unit_of(token).show(atoms)}", [], fields)

    def _to_deposit(self, fields: Fields) -> tuple[Token, int]:
        token = self.backend.held[self.backend.index_of(fields.get("token", ""))]
        return token, unit_of(token).atoms(number_in(fields, "amount"))

    def _to_withdraw(self, bundle: Bundle, fields: Fields, fee: Callable[[Token], int]) -> tuple[Token, int]:
        """It adds the owner's claims to the bundle, and counts on them."""
        backend = self.backend
        unit = unit_of(token := backend.held[index := backend.index_of(fields.get("token", ""))])
        bundle.steps += self.claims(bundle.sender.address)
        free = EVERYTHING - backend.shortfalls([(bundle, [EVERYTHING] * len(backend.held))])[0][index]
        atoms = free - fee(token) if is_blank(fields, "amount") else unit.atoms(number_in(fields, "amount"))
        if not 0 < atoms <= free - fee(token):
            cure = "lower the amount, or cancel an order" if free else "what is behind an order is free once it ends"
            charge = f", and the relay's fee is {unit.show(fee(token))}" if fee(token) else ""
            raise InsufficientFunds(f"you have {unit.show(free)} free in this market{charge}; {cure}")
        return token, atoms

    def _add_deposit(self, bundle: Bundle, index: int, atoms: int) -> list[Labelled]:
        """Returns the approvals that must come first."""
        market, token = self.backend.contract, self.backend.held[index]
        bundle.add_deposit(market, token, atoms)
        return approvals(market, token, Visitor(bundle.sender.address), atoms)

    def _plan(self, summary: str, label: str, bundle: Bundle, fields: Fields, before: Sequence[Labelled] = ()) -> Plan:
        call = bundle.as_call(self.backend.contract, label.lower(), spare_slots=2)
        return Plan(summary=summary, steps=as_steps(self.backend.node, [*before, (label, call)]), fields=fields)

    def _amounts(self, label: str, atoms: Sequence[int]) -> list[Figure]:
        held = zip(self.backend.held, atoms, strict=True)
        return [Figure(label, unit_of(token).tokens(amount), token.symbol) for token, amount in held if amount]


def claim_button(balances: Mapping[str, Balance]) -> list[Button]:
    return [Button("claim", "Claim")] if any(each.claimable for each in balances.values()) else []
