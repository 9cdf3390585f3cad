"""The folder in which a devnet keeps its chain between runs."""

import gzip
import json
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from clearbook.chain.addresses import looks_like_address
from clearbook.chain.limits import MOST_DEVNET_ACCOUNTS
from clearbook.chain.node import Node
from clearbook.chain.signers import DEVNET_ACCOUNTS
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
    "accounts": lambda value: _is_count(value) and 1 <= value <= MOST_DEVNET_ACCOUNTS,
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
        settings.setdefault("accounts", DEVNET_ACCOUNTS)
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

    def save(self, node: Node, settings: dict[str, Any], *, is_last: bool = False) -> None:
        """If the last save fails, the chain would be lost, so it goes to a temporary folder, which the error names."""
        chain = gzip.decompress(to_bytes(node.rpc.request("anvil_dumpState")))
        times = {"genesis_time": to_int(node.block(0)["timestamp"]), "time": node.now()}
        text = json.dumps({"format": FORMAT, **settings, **times}, indent=2).encode() + b"\n"

        def write(folder: Path) -> None:
            folder.mkdir(parents=True, exist_ok=True)
            # The settings go first: they also suit the older chain, should the second write never happen.
            write_atomically(folder / self._settings.name, text)
            write_atomically(folder / self._chain.name, chain)

        try:
            write(self._chain.parent)
        except OSError as error:
            failure = f"cannot save the devnet in {self._chain.parent}: {error.strerror}"
            if is_last:
                with suppress(OSError):
                    write(spare := Path(tempfile.mkdtemp(prefix="clearbook-devnet-")))
                    failure += f"; it is saved in {spare} instead, so use that as its state folder"
            raise InputError(failure) from None
