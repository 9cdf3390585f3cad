"""The folder in which a devnet keeps its chain between runs."""

import gzip
import json
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from clearbook.chain.node import Node
from clearbook.chain.wire import to_bytes, to_int
from clearbook.errors import InputError
from clearbook.toolchain.files import write_atomically

FORMAT = 1

_SETTINGS: dict[str, Any] = {
    "hardfork": str,
    "genesis_time": int,
    "time": int,
    "fork_block": int | None,
    "tokens": dict,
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
            settings: dict[str, Any] = json.loads(self._settings.read_bytes())
            newer = settings["format"] > FORMAT
            complete = all(isinstance(settings.get(key, ...), kind) for key, kind in _SETTINGS.items())
        except (OSError, ValueError, KeyError, TypeError):
            newer = complete = False
        if newer:
            raise InputError(f"{self._settings} is from a newer Clearbook; upgrade to open it")
        if not complete:
            raise InputError(f"{self._settings} is missing or damaged; restore it, or choose another folder")
        return settings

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
