"""`clearbook.json`: what was deployed, by chain and name."""

import json
import os
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock

from clearbook.chain.addresses import looks_like_address
from clearbook.chain.node import Node
from clearbook.chain.wire import to_hex
from clearbook.errors import InputError
from clearbook.toolchain.files import write_atomically

FORMAT = 1

Kind = Literal["markets", "tokens"]
Record = dict[str, Any]


class Records:
    """One chain's part of the file. Whatever else the file holds is kept as it is."""

    def __init__(self, node: Node) -> None:
        self.path = Path(os.environ.get("CLEARBOOK_RECORDS") or "clearbook.json")
        # Devnets share a chain id, so their first block tells them apart.
        self._chain = f"{node.chain_id}-{to_hex(node.block(0)['hash'])[2:10]}" if node.is_devnet else str(node.chain_id)

    def all(self, kind: Kind) -> dict[str, Record]:
        return self._section(self._load(), kind)

    def add(self, kind: Kind, name: str, record: Record) -> None:
        try:
            with FileLock(self.path.with_name(f"{self.path.name}.lock")):
                document = self._load()
                self._section(document, kind)[name] = record
                write_atomically(self.path, json.dumps(document, indent=2).encode() + b"\n")
        except OSError as error:
            raise InputError(
                f"cannot write {self.path}: {error.strerror}; {name} is at {record['address']}, so note that address"
            ) from None

    def _load(self) -> Record:
        try:
            text = self.path.read_bytes()
            document = json.loads(text) if text.strip() else {"format": FORMAT}
        except FileNotFoundError:
            return {"format": FORMAT}
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from None
        except (ValueError, RecursionError) as error:
            raise self._damaged(f"it is not JSON ({error})") from None
        if not isinstance(document, dict) or type(document.get("format")) is not int or document["format"] < 1:
            raise self._damaged("it has no format number")
        if document["format"] > FORMAT:
            raise InputError(f"{self.path} has format {document['format']}, from a newer Clearbook; upgrade to read it")
        return document

    def _section(self, document: Record, kind: Kind) -> dict[str, Record]:
        section = document
        for key in ("chains", self._chain, kind):
            section = section.setdefault(key, {})
            if not isinstance(section, dict):
                raise self._damaged(f"{key!r} is not an object")
        for name, record in section.items():
            if not isinstance(record, dict) or not looks_like_address(str(record.get("address"))):
                raise self._damaged(f"{name!r} has no address")
        return section

    def _damaged(self, cause: str) -> InputError:
        return InputError(f"cannot use {self.path}: {cause}; mend it or move it away")
