"""Addresses, as people and objects give them."""

import re
from functools import lru_cache
from typing import Protocol, TypeAlias

from eth_utils.address import to_checksum_address

from clearbook.errors import InputError

ZERO_ADDRESS = "0x" + "0" * 40

_ADDRESS = re.compile(r"0x[0-9a-fA-F]{40}")


class HasAddress(Protocol):
    @property
    def address(self) -> str: ...


Addressable: TypeAlias = HasAddress | str


def looks_like_address(text: str) -> bool:
    return _ADDRESS.fullmatch(text) is not None


def address_of(holder: Addressable) -> str:
    """The checksummed address. One in mixed case must have the right checksum, which catches a typing slip."""
    text = holder if isinstance(holder, str) else getattr(holder, "address", None)
    if not isinstance(text, str) or not looks_like_address(text):
        # The text is not repeated, in case it is a key pasted in the wrong place.
        raise InputError("that is not an address; an address is 0x and 40 hexadecimal digits")
    address = checksummed(text.lower())
    if text != address and text[2:] not in (text[2:].lower(), text[2:].upper()):
        raise InputError(f"address {text} has a wrong checksum; check it for a typing slip")
    return address


@lru_cache(maxsize=65_536)
def checksummed(address: str) -> str:
    return to_checksum_address(address)
