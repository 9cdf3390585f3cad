"""Messages as transactions: their calldata, a trial on the node, and gas enough that no bad one undoes the rest."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from clearbook.chain.contract import Contract
from clearbook.chain.limits import GAS_CAP
from clearbook.chain.signers import Sender
from clearbook.chain.transactions import Call
from clearbook.chain.wire import RpcError, to_bytes, to_hex
from clearbook.errors import InsufficientFunds, Refused
from clearbook.venues.signed.message import Message, envelope_of, is_signed_by_key
from clearbook.venues.signed.reasons import refusal

MOST_MESSAGES = 200
"""In one transaction."""
SIGNATURE_GAS = 200_000
"""What an ERC-1271 account may use to check a signature."""

_OWN_GAS, _OWN_SLOTS = 100_000, 8
"""What a message may use beside that: a first deposit, with its permit and a fee, writes up to so many new slots."""
_SLOTS_OF_A_CLOSE = 16
_WORKED = bytes(4)


@dataclass(frozen=True, slots=True)
class Trial:
    """Messages that fit one transaction."""

    data: bytes
    refusals: list[Refused | None]
    spare_slots: int


@dataclass(frozen=True, slots=True)
class Bundler:
    contract: Contract
    encode_orders: Callable[[Sequence[Message]], bytes]
    """One call for these orders, which returns their reasons as `relay` does."""
    claims: Callable[[Sequence[str]], Mapping[str, Sequence[bytes]]]
    """For each of these owners, the calls that anyone can make to free the funds of their past orders."""

    def message_gas(self) -> int:
        return SIGNATURE_GAS + _OWN_GAS + self.contract.node.gas.for_slots(_OWN_SLOTS)

    def encode_relay(self, calls: Sequence[bytes]) -> bytes:
        return self.contract.abi.encode("relay", calls, self.message_gas())

    def first_part(self, messages: Sequence[Message], relay: str) -> Trial:
        """As many of the first messages as fit a transaction, tried on the present state."""
        most = MOST_MESSAGES
        while True:
            parts = -(-len(messages) // most)
            some = messages[: -(-len(messages) // parts)]
            try:
                return self._with_claims(some, relay)
            except RpcError as error:  # No message can make it revert, so it lacks gas.
                if len(some) == 1:
                    raise (self.contract.explain(error.revert_data) if error.revert_data else error) from None
                most = len(some) * 2 // 3

    def call(self, trial: Trial, sender: Sender) -> Call:
        return self.contract.call_with(trial.data, sender=sender, step="relay", spare_slots=trial.spare_slots)

    def _with_claims(self, messages: Sequence[Message], relay: str) -> Trial:
        """An owner's past orders are claimed for a withdrawal, and for an order that needs their funds."""
        plain = self._try(messages, relay, [])
        wanting = [
            index
            for index, (message, problem) in enumerate(zip(messages, plain.refusals, strict=True))
            if (message.kind == "Withdrawal" and not problem)
            or (message.kind in ("Order", "Withdrawal") and isinstance(problem, InsufficientFunds))
        ]
        claims = self.claims(sorted({messages[index].owner for index in wanting})) if wanting else {}
        if not (all_claims := [step for steps in claims.values() for step in steps]):
            return plain
        hopeful = self._try(messages, relay, all_claims)
        # A claim for a message that fails anyway would be a cost that a bad message puts on the relay.
        helped = {messages[index].owner for index in wanting if not hopeful.refusals[index]}
        useful = [step for owner, steps in claims.items() if owner in helped for step in steps]
        return hopeful if useful == all_claims else self._try(messages, relay, useful)

    def _try(self, messages: Sequence[Message], relay: str, claims: list[bytes]) -> Trial:
        abi, node = self.contract.abi, self.contract.node
        runs = [
            self.encode_orders(list(run)) if are_orders else self.encode_relay([self._encode(each) for each in run])
            for are_orders, run in groupby(messages, lambda message: message.kind == "Order")
        ]
        steps = claims + runs
        data = steps[0] if len(steps) == 1 else abi.encode("multicall", steps)

        # A token or an owner's code may use little gas in the trial, and all that it is allowed in the block.
        calling_out = sum(each.kind in ("Deposit", "Withdrawal") or not is_signed_by_key(each) for each in messages)
        slots = _SLOTS_OF_A_CLOSE + calling_out * -(-self.message_gas() // node.gas.for_slots(1))
        cap = min(GAS_CAP, node.gas.ample())
        room = cap * 7 // 8 - node.gas.for_slots(slots + len(messages) // 4) if len(messages) > 1 else cap
        request = {"from": relay, "to": self.contract.address, "data": to_hex(data), "gas": hex(max(room, _OWN_GAS))}
        (answer,) = node.read_state("eth_call", [request], "pending")
        if isinstance(answer, RpcError):
            raise answer

        results = [to_bytes(answer)] if len(steps) == 1 else abi.decode_result("multicall", to_bytes(answer))
        reasons = [reason for result in results[len(claims) :] for reason in abi.decode_result("relay", result)]
        refusals = [None if reason == _WORKED else refusal(abi, reason) for reason in reasons]
        # Each order may find a used slot now and a new one in the block, and a message that fails now may work there.
        return Trial(data, refusals, slots + len(messages) + _OWN_SLOTS * sum(map(bool, refusals)))

    def _encode(self, message: Message) -> bytes:
        function = {"Cancel": "cancelSigned", "Deposit": "depositSigned", "Withdrawal": "withdrawSigned"}[message.kind]
        permit = [message.permit] if message.kind == "Deposit" else []
        arguments = envelope_of(message), *message.fields.values(), *permit, message.signature
        return self.contract.abi.encode(function, *arguments)
