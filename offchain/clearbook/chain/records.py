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
from clearbook.files.json_text import parse_json
from clearbook.files.text import read_text
from clearbook.quoting import quoted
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
        text = read_text(self.path, holds="the records", form="JSON", may_be_missing=True)
        if not text.strip():
            return {"format": FORMAT}
        try:
            document = parse_json(text, str(self.path), keep_types=True)
        except InputError as error:
            raise InputError(f"cannot use {error}; mend it or move it away") from None
        if not isinstance(document, dict) or type(document.get("format")) is not int or document["format"] < 1:
            raise self._damaged(f'it has no format number, such as "format": {FORMAT}')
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
                raise self._damaged(f"{quoted(name)} has no address of 0x and 40 hexadecimal digits")
            # With another value, a market on a devnet would pass for one that a revert has undone.
            if type(record.get("deployed_at", 0)) not in (int, float):
                raise self._damaged(f"deployed_at of {quoted(name)} is not a number")
        return section

    def _damaged(self, cause: str) -> InputError:
        return InputError(f"cannot use {self.path}: {cause}; mend it or move it away")
