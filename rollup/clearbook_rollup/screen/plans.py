"""What a wallet must send or sign for each action on a rollup."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from clearbook.chain.tokens import unit_of
from clearbook.chain.wire import to_bytes, to_hex
from clearbook.errors import InputError, OrderNotOpen, Refused
from clearbook.quoting import quoted
from clearbook.venues.multi.screen import orders
from clearbook.venues.screen.documents import Fields, Figure, Plan, Progress, SignatureRequest, Step
from clearbook.venues.screen.steps import Labelled, Visitor, approvals, as_steps
from clearbook.venues.screen.typed import is_blank, number_in
from clearbook_rollup.client.backend import RollupBackend
from clearbook_rollup.client.custody import unpaid
from clearbook_rollup.client.ids import parse_id
from clearbook_rollup.client.sending import Unnumbered
from clearbook_rollup.wire import signing
from clearbook_rollup.wire.messages import Kind
from clearbook_rollup.wire.transactions import Transaction, Withdraw, decode

SIGNED_ACTIONS = ("order", "cancel", "withdraw")


class Planner:
    def __init__(self, backend: RollupBackend) -> None:
        self._backend, self._rollup, self._listing = backend, backend.rollup, backend.listing

    def plan(self, owner: str, action: str, fields: Fields, *, signed: bool) -> Plan:
        visitor, backend = Visitor(owner), self._backend
        if signed and (action not in SIGNED_ACTIONS or "aggregate" not in backend.view.read(lambda _, now: now.roles)):
            raise InputError("no node takes this signed; send a transaction")
        match action:
            case "order":
                order, rate, chosen = orders.read_order(backend, fields)
                facts = orders.at_last_price(self._listing, order, rate)
                locks = Figure(
                    "Locks", self._listing.units[order.sell].tokens(order.max_sell), self._listing.names[order.sell]
                )
                steps = self._post(visitor, "the order", partial(backend.terms.as_offer, order), signed)
                summary = orders.describe(self._listing, order)
                return Plan(summary=summary, facts=[locks, *facts], steps=steps, fields={**fields, **chosen})
            case "cancel":
                label, account = fields.get("order", ""), to_bytes(owner)
                (cancel,) = backend.prepare_cancels([parse_id(label, account)[1]], account)
                return Plan(
                    summary=f"Cancel order {label}",
                    steps=self._post(visitor, "the cancel", cancel, signed),
                    fields=fields,
                )
            case "withdraw":
                return self._withdraw(visitor, fields, signed)
            case "deposit":
                return self._deposit(visitor, fields)
            case "claim":
                return self._claim(visitor, fields)
        raise InputError(f"there is no action {quoted(action)}; use one of order, cancel, claim, deposit, withdraw")

    def deliver(self, owner: str, ticket: dict[str, Any], signatures: Sequence[bytes]) -> Progress:
        body = _body_in(ticket)
        if [len(each) for each in signatures] != [65]:
            raise InputError("give one signature of 65 bytes; a contract wallet must send a transaction instead")
        signature = signing.compact(signatures[0][:32], signatures[0][32:64], signatures[0][64] % 27 & 1)
        if signing.recover(self._rollup.parameters, body, signature) != to_bytes(owner):
            raise Refused(f"that is not the signature of {owner}; choose that account in the wallet, and sign again")
        (refusal,) = self._backend.view.api.send([body.encode() + signature])
        if refusal:
            raise Refused(f"the node refused: {refusal.text}")
        return Progress("done", "The node has taken it, and will post it to L1.")

    def _withdraw(self, owner: Visitor, fields: Fields, signed: bool) -> Plan:
        backend, amount = self._backend, None if is_blank(fields, "amount") else number_in(fields, "amount")
        (withdrawal,) = backend.prepare_withdrawals(fields.get("token", ""), amount, to_bytes(owner.address))
        asked = withdrawal(0, 0)
        assert isinstance(asked, Withdraw)
        return Plan(
            summary=f"Withdraw {backend.terms.show(asked.token, asked.amount)}",
            facts=[Figure("Can be claimed after at least", self._rollup.settings.window_seconds, "s")],
            steps=self._post(owner, "the withdrawal", withdrawal, signed),
            fields=fields,
        )

    def _deposit(self, owner: Visitor, fields: Fields) -> Plan:
        backend = self._backend
        token = self._listing.listed[index := backend.index_of(fields.get("token", ""))]
        atoms = backend.terms.atoms(index, number_in(fields, "amount"))
        calls = [
            *approvals(backend.contract, token, owner, atoms),
            ("Deposit", self._rollup.deposit(index, atoms, sender=owner)),
        ]
        facts = [Figure("Free from epoch", self._rollup.epoch_at(backend.node.now()) + 1)]
        return Plan(
            summary=f"Deposit {unit_of(token).show(atoms)}",
            facts=facts,
            steps=as_steps(backend.node, calls),
            fields=fields,
        )

    def _claim(self, owner: Visitor, fields: Fields) -> Plan:
        backend, address = self._backend, owner.address
        tokens = range(len(self._listing.listed))
        calls: list[Labelled] = []
        for index, each in enumerate(
            backend.view.read(lambda api, _: [api.withdrawal(to_bytes(address), n) for n in tokens])
        ):
            if units := unpaid(each.confirmed_total, self._rollup.paid_out(address, index)[0]):
                call = self._rollup.withdraw(each.assertion, address, index, each.proof, sender=owner)
                calls.append((f"Claim {backend.terms.show(index, units)}", call))
        if not calls:
            raise OrderNotOpen("there is nothing to claim; a withdrawal is paid once its block is confirmed")
        return Plan(summary="Claim to your wallet", steps=as_steps(backend.node, calls), fields=fields)

    def _post(self, owner: Visitor, what: str, unnumbered: Unnumbered, signed: bool) -> list[Step]:
        backend = self._backend
        # One that waits may be a post. If this took the same number, the block would drop both.
        if backend.node.has_waiting(owner.address):
            raise Refused("your last transaction is still waiting for a block; go on once it is mined")
        ((body,),) = backend.submitter.prepare([to_bytes(owner.address)], [[unnumbered]], None, is_signed=signed)
        if not signed:
            return as_steps(
                backend.node, [(f"Post {what}", self._rollup.post(Kind.DIRECT, body.encode(), sender=owner))]
            )
        data = signing.typed_data(self._rollup.parameters, body)
        # JavaScript would round a number above 2^53.
        data["message"] = {name: str(value) for name, value in data["message"].items()}
        request = SignatureRequest(typed_data=[data], ticket={"body": to_hex(body.encode())})
        return [Step(label=f"Sign {what}", gas=0, signature=request)]


def _body_in(ticket: dict[str, Any]) -> Transaction:
    try:
        body = decode(bytes.fromhex(str(ticket.get("body")).removeprefix("0x")))
    except ValueError:
        body = None
    if body is None:
        raise InputError("that is not a ticket of this market; send the one that the plan gave")
    return body
