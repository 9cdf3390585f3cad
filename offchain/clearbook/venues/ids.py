"""The fields that the contracts on L1 pack into an order's id."""

from clearbook.chain.addresses import checksummed

INDEX_BITS = 32
OWNER_SHIFT = 64
"""From the lowest bit: the order's index, its group (a round, a batch or a price), and on some venues its owner."""


def pack_id(group: int, index: int, owner: str = "0x0") -> int:
    return int(owner, 16) << OWNER_SHIFT | group << INDEX_BITS | index


def group_of(order_id: int) -> int:
    return order_id % (1 << OWNER_SHIFT) >> INDEX_BITS


def index_in_group(order_id: int) -> int:
    return order_id % (1 << INDEX_BITS)


def owner_of(order_id: int) -> str:
    return checksummed(f"0x{(order_id >> OWNER_SHIFT) % 2**160:040x}")
