"""A whole state as bytes, for a stranger to start from. `docs/reference/rollup-format.md` has the layout.

The kernels check no bounds, so nothing in a snapshot reaches them unchecked. It holds only what a root covers, and the
number of the assertion that has that root.
"""

import struct
from typing import NamedTuple

import numpy as np

from clearbook.errors import InputError
from clearbook_rollup.engine.changes import OFFER_CHANGE, SEQUENCE, entries
from clearbook_rollup.engine.kernels import Records, Workers
from clearbook_rollup.engine.ledger import Ledger
from clearbook_rollup.engine.table import Table
from clearbook_rollup.engine.words import addresses_in
from clearbook_rollup.stepper.state import OWNER_SHIFT
from clearbook_rollup.wire.hashing import keccak
from clearbook_rollup.wire.parameters import Parameters

VERSION = 1
MAX_BYTES = 2**29
"""Of one from elsewhere. It has room for twelve million offers."""

_MAGIC = b"ClrbSnap"
_HEADER = struct.Struct(">8sH32s20sQIII")
_OFFER = np.dtype([("sell", "u1"), ("buy", "u1"), ("key", ">i8", 4), ("amount", ">i8")])
_OWNER_IN_KEY = np.array([0xFF, -1, -1, -1 << OWNER_SHIFT])


class BadSnapshot(InputError):
    def __init__(self, cause: str) -> None:
        super().__init__(f"the snapshot {cause}; get another with `clearbook rollup snapshot`")


class Contents(NamedTuple):
    assertion: int
    accounts: Records
    withdrawals: Records
    offers: Records

    def sequences(self) -> list[tuple[bytes, int]]:
        """The highest number of each account that has used any."""
        used = self.accounts[self.accounts["row"][:, SEQUENCE] > 0]
        return list(zip(addresses_in(used["key"]), used["row"][:, SEQUENCE].tolist(), strict=True))


def encode(parameters: Parameters, assertion: int, ledger: Ledger) -> bytes:
    resting = ledger.books.snapshot()
    offers = np.empty(len(resting), _OFFER)
    offers["sell"], offers["buy"] = np.divmod(resting["pair"], parameters.tokens)
    offers["key"], offers["amount"] = resting["key"], resting["amount"]
    parts = _rows_of(ledger.accounts), _rows_of(ledger.withdrawals), offers
    identity = parameters.chain_id.to_bytes(32), parameters.address
    header = _HEADER.pack(_MAGIC, VERSION, *identity, assertion, *map(len, parts))
    return b"".join([header, *(part.tobytes() for part in parts)])


def decode(parameters: Parameters, data: bytes) -> Contents:
    """It checks only the form, and copies nothing."""
    if len(data) < _HEADER.size or not data.startswith(_MAGIC):
        raise BadSnapshot("is cut short, or is some other kind of file")
    _, version, chain_id, address, assertion, *counts = _HEADER.unpack_from(data)
    if version != VERSION:
        raise InputError(f"the snapshot has format {version}, and this Clearbook reads {VERSION}; upgrade to read it")
    if (int.from_bytes(chain_id), address) != (parameters.chain_id, parameters.address):
        raise BadSnapshot(f"is of another rollup, at 0x{address.hex()} on chain {int.from_bytes(chain_id)}")
    parts, start = [], _HEADER.size
    layout = list(zip((_row_type(1 + parameters.tokens), _row_type(1), _OFFER), counts, strict=True))
    if len(data) != start + sum(dtype.itemsize * count for dtype, count in layout):
        raise BadSnapshot("is not as long as its header says")
    for dtype, count in layout:
        parts.append(np.frombuffer(data, dtype, count, start))
        start += parts[-1].nbytes
    return Contents(assertion, *parts)


def ledger_of(contents: Contents, root: bytes, tokens: int, workers: Workers) -> Ledger:
    """The state, if it has this root."""
    ledger, offers = Ledger(tokens, workers), contents.offers
    if ((offers["sell"] >= tokens) | (offers["buy"] >= tokens) | (offers["amount"] <= 0)).any():
        raise BadSnapshot("has an offer of nothing, or of a token that is not listed")
    _fill(ledger.accounts, contents.accounts)
    _fill(ledger.withdrawals, contents.withdrawals)
    placed = np.zeros(len(offers), OFFER_CHANGE)
    placed["key"], placed["amount"] = offers["key"], offers["amount"]
    placed["pair"] = offers["sell"].astype(np.int64) * tokens + offers["buy"]
    placed["account"] = ledger.accounts.find(placed["key"] & _OWNER_IN_KEY)
    if not placed["account"].all():
        raise BadSnapshot("has an offer whose owner has no account")
    ledger.books.redo(placed)
    found = len(ledger.accounts), len(ledger.withdrawals), len(ledger.books)
    if found != (len(contents.accounts), len(contents.withdrawals), len(offers)):
        raise BadSnapshot("lists something twice")
    if keccak(ledger.roots()) != root:
        raise BadSnapshot(f"does not have the root of assertion {contents.assertion}")
    return ledger


def _row_type(width: int) -> np.dtype[np.void]:
    return np.dtype([("key", ">i8", 4), ("row", ">i8", (width,))])


def _rows_of(table: Table) -> Records:
    used = slice(1, len(table) + 1)
    rows = np.empty(len(table), _row_type(table.rows.shape[1]))
    rows["key"], rows["row"] = table.forest.leaves["key"][used], table.rows[used]
    return rows


def _fill(table: Table, rows: Records) -> None:
    slots = table.ensure(rows["key"].astype(np.int64))
    places, columns = np.nonzero(rows["row"])
    table.add(entries(slots[places], columns, rows["row"][places, columns]))
    table.take_changes()
