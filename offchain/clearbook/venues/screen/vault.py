"""The screen of a market on `Vault.sol`: deposits, withdrawals, claims, and the funds behind an order."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from clearbook.chain.tokens import unit_of
from clearbook.errors import InputError, InsufficientFunds, OrderNotOpen
from clearbook.quoting import quoted
from clearbook.venues.funding import EVERYTHING, Bundle
from clearbook.venues.results import Balance
from clearbook.venues.screen.documents import Button, Fields, Figure, Plan
from clearbook.venues.screen.protocol import Screen
from clearbook.venues.screen.steps import Labelled, Visitor, approvals, as_steps
from clearbook.venues.screen.typed import is_blank, number_in
from clearbook.venues.vault import VaultBackend


@dataclass(frozen=True, kw_only=True)
class Draft:
    """An order that has been read from the form."""

    summary: str
    calls: list[bytes]
    needs: Sequence[int]
    """The atoms of each held token that must be free."""
    facts: Sequence[Figure]
    chosen: Fields = field(default_factory=dict)
    """What stands for the blank fields."""


class VaultScreen(Screen):
    backend: VaultBackend

    @abstractmethod
    def draft(self, fields: Fields) -> Draft: ...

    @abstractmethod
    def claims(self, owner: str) -> list[bytes]:
        """The calls that claim what the owner is due, or as much of it as fits a transaction."""

    @abstractmethod
    def open_order(self, owner: str, label: str) -> int:
        """The id of one of the owner's orders that can be cancelled."""

    def prepare(self, owner: str, action: str, fields: Fields, *, signed: bool) -> Plan:
        if signed:
            raise InputError("this market takes nothing signed here; send a transaction")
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
        facts = [*self._amounts("Locks", draft.needs), *self._amounts("Of that, from your wallet", lack), *draft.facts]
        call = bundle.as_call(backend.contract, "submit", spare_slots=backend.spare_slots)
        steps = as_steps(
            backend.node, [*before, ("Deposit and place the order" if any(lack) else "Place the order", call)]
        )
        return Plan(summary=draft.summary, facts=facts, steps=steps, fields={**fields, **draft.chosen})

    def _cancel(self, bundle: Bundle, fields: Fields) -> Plan:
        label = fields.get("order", "")
        bundle.steps += self.backend.encode_cancels([self.open_order(bundle.sender.address, label)])
        return self._plan(f"Cancel order {label}", "Cancel", bundle, fields)

    def _claim(self, bundle: Bundle, fields: Fields) -> Plan:
        bundle.steps += self.claims(bundle.sender.address)
        if not bundle.steps:
            raise OrderNotOpen("there is nothing to claim; it may have been claimed for you")
        return self._plan("Claim into your free balance", "Claim", bundle, fields)

    def _deposit(self, bundle: Bundle, fields: Fields) -> Plan:
        unit = unit_of(self.backend.held[index := self.backend.index_of(fields.get("token", ""))])
        atoms = unit.atoms(number_in(fields, "amount"))
        before = self._add_deposit(bundle, index, atoms)
        return self._plan(f"Deposit {unit.show(atoms)}", "Deposit", bundle, fields, before)

    def _withdraw(self, bundle: Bundle, fields: Fields) -> Plan:
        backend, owner = self.backend, bundle.sender.address
        unit = unit_of(token := backend.held[index := backend.index_of(fields.get("token", ""))])
        bundle.steps += self.claims(owner)
        free = EVERYTHING - backend.shortfalls([(bundle, [EVERYTHING] * len(backend.held))])[0][index]
        atoms = free if is_blank(fields, "amount") else unit.atoms(number_in(fields, "amount"))
        if not free or atoms > free:
            cure = "lower the amount, or cancel an order" if free else "what is behind an order is free once it ends"
            raise InsufficientFunds(f"you have {unit.show(free)} free in this market; {cure}")
        label = "Claim and withdraw" if bundle.steps else "Withdraw"
        bundle.steps.append(backend.contract.abi.encode("withdraw", token.address, atoms, owner))
        return self._plan(f"Withdraw {unit.show(atoms)}", label, bundle, fields)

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
