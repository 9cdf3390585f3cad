"""A node's folder: whose it is, in which format, and the lock that keeps a second node out."""

import json
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from clearbook.errors import InputError
from clearbook.files.json_text import parse_json
from clearbook.toolchain.files import write_atomically
from clearbook_rollup.wire.parameters import Parameters

FORMAT = 1
"""Of the label. The databases beside it have formats of their own."""

STORE = "node.sqlite"

LABEL, _LOCK = "node.json", "node.lock"


class FolderRefused(InputError):
    """It cannot be written, or is not this node's."""


class InUse(FolderRefused):
    """Another node has the folder."""


class Folder:
    """It is locked from the moment that it is made. One that is refused is left as it was."""

    def __init__(self, path: Path, parameters: Parameters, deployed_at: int) -> None:
        self.path, self.store, self.engine = path, path / STORE, path / "engine"
        self._label = {
            "format": FORMAT,
            "chain_id": parameters.chain_id,
            "address": "0x" + parameters.address.hex(),
            "deployed_at": deployed_at,  # Two devnets can have a rollup at the same address.
            "terms": [parameters.commission, parameters.tolerance, *parameters.minimums],
        }
        self._lock = FileLock(path / _LOCK, thread_local=False)
        try:
            self._is_labelled()
            path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=0)
            try:
                if not self._is_labelled():
                    write_atomically(path / LABEL, json.dumps(self._label, indent=2).encode() + b"\n")
            except BaseException:
                self.release()
                raise
        except Timeout:
            raise InUse(f"another node is using {path}; stop it, or use another folder") from None
        except OSError as error:
            raise FolderRefused(f"cannot use {path}: {error.strerror}") from None

    def release(self) -> None:
        self._lock.release()

    def _is_labelled(self) -> bool:
        file = self.path / LABEL
        if not file.exists():
            names = [each.name for each in self.path.iterdir()] if self.path.exists() else []
            if any(name not in (_LOCK, "lost+found") and not name.startswith(".") for name in names):
                raise FolderRefused(f"{self.path} holds other files, and no {LABEL}; use an empty folder")
            return False
        label = _read(file)
        if label["format"] > FORMAT:
            raise FolderRefused(f"{self.path} has format {label['format']}, from a newer Clearbook; upgrade to read it")
        if label != self._label:
            raise FolderRefused(f"{self.path} belongs to another rollup, as its {LABEL} says; use another folder")
        return True


def _read(file: Path) -> dict[str, Any]:
    try:
        label = parse_json(file.read_text("utf-8"), str(file), keep_types=True)
    except ValueError:
        label = None
    if not isinstance(label, dict) or type(label.get("format")) is not int:
        raise FolderRefused(f"{file} is damaged; restore it, or use another folder")
    return label
