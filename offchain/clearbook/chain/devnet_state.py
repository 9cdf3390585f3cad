"""The folder in which a devnet keeps its chain between runs."""

import gzip
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from clearbook.chain.addresses import looks_like_address
from clearbook.chain.node import Node
from clearbook.chain.wire import to_bytes, to_int
from clearbook.errors import InputError
from clearbook.files.json_text import parse_json
from clearbook.files.text import read_text
from clearbook.toolchain.files import write_atomically

FORMAT = 1


def _is_count(value: object) -> bool:
    return type(value) is int and 0 <= value < 2**63


_SETTINGS: dict[str, Callable[[Any], bool]] = {
    "format": _is_count,
    "hardfork": lambda value: isinstance(value, str) and re.fullmatch(r"\w[\w -]{0,40}", value, re.ASCII) is not None,
    "genesis_time": _is_count,
    "time": _is_count,
    "fork_block": lambda value: value is None or _is_count(value),
    "tokens": lambda value: isinstance(value, dict) and all(looks_like_address(str(each)) for each in value.values()),
}


class StateFolder:
    """`devnet.json` has the format and the settings. `chain.json` is anvil's own dump. One devnet uses it at a time."""

    def __init__(self, folder: Path) -> None:
        self._settings = folder / "devnet.json"
        self._chain = folder / "chain.json"
        self._lock = FileLock(folder / "devnet.lock", thread_local=False)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(blocking=False)
        except Timeout:
            raise InputError(f"another devnet is using {folder}; stop it, or choose another folder") from None
        except OSError as error:
            raise InputError(f"cannot keep a devnet in {folder}: {error.strerror}") from None

    def release(self) -> None:
        self._lock.release()

    def load(self) -> dict[str, Any] | None:
        """The saved settings, or None if nothing has been saved."""
        if not self._chain.exists():
            return None
        try:
            text = read_text(self._settings, holds="the settings", form="JSON")
            settings = parse_json(text, self._settings.name, keep_types=True)
        except InputError as error:
            raise self._damaged_settings(str(error)) from None
        if not isinstance(settings, dict):
            raise self._damaged_settings("it is not an object")
        if _is_count(settings.get("format")) and settings["format"] > FORMAT:
            raise InputError(f"{self._settings} is from a newer Clearbook; upgrade to open it")
        for key, is_valid in _SETTINGS.items():
            if not is_valid(settings.get(key, ...)):
                raise self._damaged_settings(f'"{key}" is not valid' if key in settings else f'it has no "{key}"')
        return settings

    def _damaged_settings(self, cause: str) -> InputError:
        return InputError(f"{self._settings} is missing or damaged ({cause}); restore it, or choose another folder")

    def damaged_chain(self) -> InputError:
        return InputError(f"{self._chain} is damaged; restore it, or choose another folder")

    def anvil_arguments(self, settings: dict[str, Any]) -> list[str]:
        start = "--timestamp", settings["genesis_time"]
        if settings["fork_block"] is not None:
            start = "--fork-block-number", settings["fork_block"]
        return ["--load-state", str(self._chain), *map(str, start)]

    def save(self, node: Node, *, hardfork: str, fork_block: int | None, tokens: dict[str, str]) -> None:
        chain = gzip.decompress(to_bytes(node.rpc.request("anvil_dumpState")))
        settings = {
            "format": FORMAT,
            "hardfork": hardfork,
            "fork_block": fork_block,
            "genesis_time": to_int(node.block(0)["timestamp"]),
            "time": node.now(),
            "tokens": tokens,
        }
        # The settings go first: they also suit the older chain, should the second write never happen.
        try:
            write_atomically(self._settings, json.dumps(settings, indent=2).encode() + b"\n")
            write_atomically(self._chain, chain)
        except OSError as error:
            raise InputError(f"cannot save the devnet in {self._chain.parent}: {error.strerror}") from None
