"""The values of the RPC, each with its form in JSON and its bounds."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer

from clearbook_rollup.wire.limits import HIGHEST

MAX_TRANSACTIONS = 10_000
"""In one request."""

MAX_PAGE = 1_000

SNAPSHOT_PAGE_BYTES = 2**20

MAX_SEQUENCE = 2**39
"""That a node takes or may tell a trader to use. Numbers only rise, so an account that used the last is frozen."""


def _from_hex(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    try:
        if value.startswith("0x") and 2 * len(data := bytes.fromhex(value[2:])) + 2 == len(value):
            return data
    except ValueError:
        pass
    raise ValueError("write bytes as 0x and pairs of hexadecimal digits")


def _from_digits(value: Any) -> Any:
    return int(value) if isinstance(value, str) and value.isascii() and value.isdigit() and len(value) < 80 else value


def _to_hex(value: bytes) -> str:
    return "0x" + value.hex()


_HEX = BeforeValidator(_from_hex), PlainSerializer(_to_hex)

Hex = Annotated[bytes, Field(strict=True), *_HEX]
Address = Annotated[bytes, Field(strict=True, min_length=20, max_length=20), *_HEX]

Amount = Annotated[int, Field(strict=True, ge=0), BeforeValidator(_from_digits), PlainSerializer(str, return_type=str)]
"""In a token's units. JSON has it as a string of digits, since JavaScript's numbers end at 2^53."""

Epoch = Annotated[int, Field(strict=True, ge=0, lt=2**32)]
Number = Annotated[int, Field(strict=True, ge=0, lt=2**40)]
"""A sequence number, or a place in a list."""
TokenIndex = Annotated[int, Field(strict=True, ge=0, lt=256)]
Limit = Annotated[int, Field(strict=True, ge=0, le=HIGHEST)]
Count = Annotated[int, Field(strict=True, ge=1, le=MAX_PAGE)]
