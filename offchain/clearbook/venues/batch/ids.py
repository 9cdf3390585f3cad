"""A batch order's id, and its label for people: the batch, and the order's index in it, counted from 1."""

import re

from clearbook.errors import InputError
from clearbook.venues.ids import group_of, index_in_group, pack_id

_LABEL = re.compile(r"(\d{1,9})-([1-9]\d{0,8})")


def split(order_id: int) -> tuple[int, int]:
    """The batch and the index."""
    return group_of(order_id), index_in_group(order_id)


def label_of(order_id: int) -> str:
    batch, index = split(order_id)
    return f"{batch}-{index + 1}"


def parse_id(order: object) -> int:
    """From an id, as a number or as text, or from a label."""
    text = str(order).strip()
    if parts := _LABEL.fullmatch(text):
        return pack_id(int(parts[1]), int(parts[2]) - 1)
    if re.fullmatch(r"0x[0-9a-fA-F]{1,64}|[1-9]\d{0,19}", text) and 2**32 <= int(text, 0) < 2**64:
        return int(text, 0)
    raise InputError(f"{text[:70]!r} is not an order's id, such as 1-2; `clearbook status` lists your orders")


def require_batch_number(batch: object) -> int:
    if isinstance(batch, bool) or not isinstance(batch, int) or not 0 < batch < 2**32:
        raise InputError(f"there is no batch {batch!r}; batches count from 1")
    return batch
