"""An order's id, which holds its owner and its sequence number, and its label for people."""

import re

from clearbook.errors import InputError, NotOrderOwner
from clearbook_rollup.stepper.state import OWNER_SHIFT, owner_in, owner_key

_LABEL = re.compile(r"(?:([0-9a-f]{4})-)?([1-9]\d{0,11})")
_ID = re.compile(r"0x[0-9a-f]{12,50}|[1-9]\d{13,60}")


def id_of(owner: bytes, sequence: int) -> int:
    return owner_key(owner, sequence)


def split(order_id: int) -> tuple[bytes, int]:
    """The owner and the number."""
    return owner_in(order_id), order_id % 2**OWNER_SHIFT


def label_of(owner: bytes, sequence: int) -> str:
    return f"{owner[:2].hex()}-{sequence}"


def parse_id(order: object, owner: bytes | None) -> tuple[bytes, int]:
    """The owner and the number. From an id, as a number or as text; or with an `owner`, from a label or its number."""
    text = str(order).strip().lower()
    if _ID.fullmatch(text) and (key := int(text, 0)) >> OWNER_SHIFT < 2**160:
        return split(key)
    if not (parts := _LABEL.fullmatch(text)):
        raise InputError(f"{text[:70]!r} is not an order's id, such as f39f-1; `clearbook status` lists your orders")
    if owner is None:
        raise InputError(f"the label {text} stands for an order only with its owner; give the owner, or the id")
    if parts[1] not in (None, owner[:2].hex()):
        raise NotOrderOwner(f"order {text} belongs to another account; send from that account")
    return owner, int(parts[2])
