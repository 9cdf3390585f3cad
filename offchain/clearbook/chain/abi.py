"""Encoding calls and decoding results, events and errors from a contract's ABI.

This is written by hand over eth-abi because it measured 8 to 28 times faster than web3's contract objects.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from eth_abi.abi import decode, encode
from eth_abi.exceptions import DecodingError
from eth_utils.abi import collapse_if_tuple
from eth_utils.crypto import keccak

from clearbook.chain.addresses import checksummed
from clearbook.chain.wire import to_bytes, to_hex, to_int
from clearbook.toolchain.compiler import artifact

Entry = Mapping[str, Any]

_TOKEN_ERRORS = {
    "Error": ["string"],
    "Panic": ["uint256"],
    "ERC20InsufficientBalance": ["address", "uint256", "uint256"],
    "ERC20InsufficientAllowance": ["address", "uint256", "uint256"],
}
"""Errors that reach a market's caller from the compiler or from a token, and so are not in the market's ABI."""


@dataclass(frozen=True, slots=True)
class Event:
    name: str
    args: dict[str, Any]
    block: int
    index: int
    transaction: str


class Abi:
    def __init__(self, entries: Iterable[Entry]) -> None:
        self._functions: dict[str, tuple[bytes, list[str], list[str]]] = {"constructor": (b"", [], [])}
        self._events: dict[bytes, Entry] = {}
        self._errors = {_hash(name, types)[:4]: (name, types) for name, types in _TOKEN_ERRORS.items()}
        for entry in entries:
            name, inputs = entry.get("name", ""), _types(entry.get("inputs", []))
            match entry["type"]:
                case "constructor":
                    self._functions["constructor"] = (b"", inputs, [])
                case "function":
                    function = (_hash(name, inputs)[:4], inputs, _types(entry["outputs"]))
                    # A bare name stands for the overload with the fewest arguments.
                    self._functions[f"{name}({','.join(inputs)})"] = function
                    if name not in self._functions or len(inputs) < len(self._functions[name][1]):
                        self._functions[name] = function
                case "event":
                    self._events[_hash(name, inputs)] = entry
                case "error":
                    self._errors[_hash(name, inputs)[:4]] = (name, inputs)

    def encode(self, function: str, *args: Any) -> bytes:
        selector, inputs, _ = self._functions[function]
        return selector + encode(inputs, args)

    def decode_result(self, function: str, data: bytes) -> Any:
        """The value, or a tuple if the function returns several."""
        values = _decode(self._functions[function][2], data)
        return values[0] if len(values) == 1 else values

    def topics(self, *events: str) -> list[str]:
        return [to_hex(topic) for topic, entry in self._events.items() if entry["name"] in events]

    def topic_position(self, event: str, argument: str) -> int:
        """Which of a log's topics holds this indexed argument."""
        entry = next(entry for entry in self._events.values() if entry["name"] == event)
        return 1 + [field["name"] for field in entry["inputs"] if field["indexed"]].index(argument)

    def has_function(self, name: str) -> bool:
        return name in self._functions

    def decode_event(self, log: Mapping[str, Any]) -> Event | None:
        signature, *topics = [to_bytes(topic) for topic in log["topics"]] or [b""]
        if (entry := self._events.get(signature)) is None:
            return None
        indexed = [field for field in entry["inputs"] if field["indexed"]]
        rest = [field for field in entry["inputs"] if not field["indexed"]]
        values = decode(_types(indexed), b"".join(topics)) + decode(_types(rest), to_bytes(log["data"]))
        args = {
            field["name"]: checksummed(value) if field["type"] == "address" else value
            for field, value in zip(indexed + rest, values, strict=True)
        }
        block, index = to_int(log["blockNumber"]), to_int(log["logIndex"])
        return Event(entry["name"], args, block, index, to_hex(log["transactionHash"]))

    def error_name(self, selector: bytes) -> str | None:
        return self._errors[selector][0] if selector in self._errors else None

    def decode_error(self, data: bytes) -> tuple[str, tuple[Any, ...]] | None:
        try:
            name, types = self._errors[data[:4]]
            return name, _decode(types, data[4:])
        except (KeyError, DecodingError, UnicodeDecodeError):
            return None


@cache
def abi_of(contract: str) -> Abi:
    return Abi(artifact(contract).abi)


def _decode(types: list[str], data: bytes) -> tuple[Any, ...]:
    """Ape alters eth-abi to read missing bytes as zero, by which any address would pass for a token."""
    if len(data) < 32 * len(types):
        raise DecodingError(f"{len(data)} bytes cannot hold {types}")
    return decode(types, data)


def _types(fields: Iterable[Any]) -> list[str]:
    return [collapse_if_tuple(field) for field in fields]


def _hash(name: str, types: list[str]) -> bytes:
    return keccak(text=f"{name}({','.join(types)})")
