"""The five transactions. On the wire each is its kind's byte and then its fields, big-endian, in the order given."""

from dataclasses import dataclass, fields
from typing import ClassVar

from clearbook.errors import InputError
from clearbook_rollup.wire import limits
from clearbook_rollup.wire.parameters import MAX_AMOUNT, Parameters

ADDRESS_BYTES = 20

FIELD_BYTES = {
    "sequence": 5,
    "last_epoch": 4,
    "sell": 1,
    "buy": 1,
    "token": 1,
    "limit": 3,
    "amount": 8,
    "offer_epoch": 4,
    "offer_sequence": 5,
    "to": ADDRESS_BYTES,
}


@dataclass(frozen=True, slots=True)
class Transaction:
    KIND: ClassVar[int]

    sequence: int
    """From 1. It must be above every number that the account used in an earlier block."""
    last_epoch: int

    def encode(self) -> bytes:
        body = [bytes([self.KIND])]
        for name, width in layout(type(self)):
            value = getattr(self, name)
            if not (len(value) == width if name == "to" else 0 <= value < 256**width):
                raise InputError(f"a transaction's {name} must fit {width} bytes, and {value!r} does not")
            body.append(value if name == "to" else value.to_bytes(width))
        return b"".join(body)

    def is_well_formed(self, parameters: Parameters) -> bool:
        """Whether it could be valid in some state. If not, it is skipped and does not use up its sequence number."""
        return self.sequence > 0 and self._fits(parameters)

    def _fits(self, parameters: Parameters) -> bool:
        return True


@dataclass(frozen=True, slots=True)
class CreateAccount(Transaction):
    """It only uses its number. So it also voids whatever the account signed with a lower one and is not yet posted."""

    KIND = 1


@dataclass(frozen=True, slots=True)
class Offer(Transaction):
    KIND = 2

    sell: int
    buy: int
    limit: int
    amount: int

    def _fits(self, parameters: Parameters) -> bool:
        return (
            _names_a_book(parameters, self.sell, self.buy, self.limit)
            and self.amount <= MAX_AMOUNT
            and parameters.meets_minimums(self.sell, self.buy, self.limit, self.amount)
        )


@dataclass(frozen=True, slots=True)
class Cancel(Transaction):
    """It names the offer's place in the book. If no such offer rests there, it only uses its number."""

    KIND = 3

    sell: int
    buy: int
    limit: int
    offer_epoch: int
    offer_sequence: int

    def _fits(self, parameters: Parameters) -> bool:
        return _names_a_book(parameters, self.sell, self.buy, self.limit) and self.offer_sequence < self.sequence


@dataclass(frozen=True, slots=True)
class Pay(Transaction):
    KIND = 4

    token: int
    amount: int
    to: bytes

    def _fits(self, parameters: Parameters) -> bool:
        return is_amount(parameters, self.token, self.amount)


@dataclass(frozen=True, slots=True)
class Withdraw(Transaction):
    """To the account's own address on L1, once a root that includes it is confirmed."""

    KIND = 5

    token: int
    amount: int

    def _fits(self, parameters: Parameters) -> bool:
        return is_amount(parameters, self.token, self.amount)


TYPES: dict[int, type[Transaction]] = {each.KIND: each for each in (CreateAccount, Offer, Cancel, Pay, Withdraw)}


_LAYOUTS = {type_: tuple((each.name, FIELD_BYTES[each.name]) for each in fields(type_)) for type_ in TYPES.values()}


def layout(type_: type[Transaction]) -> tuple[tuple[str, int], ...]:
    """Each field's name and bytes."""
    return _LAYOUTS[type_]


BODY_BYTES = {kind: 1 + sum(width for _, width in layout(each)) for kind, each in TYPES.items()}


def decode(data: bytes) -> Transaction | None:
    """The transaction that `data` starts with, or None if its kind is unknown or it is cut short."""
    if not data or data[0] not in TYPES or len(data) < BODY_BYTES[data[0]]:
        return None
    values: list[object] = []
    start = 1
    for name, width in layout(TYPES[data[0]]):
        raw, start = data[start : start + width], start + width
        values.append(raw if name == "to" else int.from_bytes(raw))
    return TYPES[data[0]](*values)  # type: ignore[arg-type]


def is_amount(parameters: Parameters, token: int, amount: int) -> bool:
    return token < parameters.tokens and 0 < amount <= MAX_AMOUNT


def _names_a_book(parameters: Parameters, sell: int, buy: int, limit: int) -> bool:
    return sell != buy and max(sell, buy) < parameters.tokens and limits.is_valid(limit)
