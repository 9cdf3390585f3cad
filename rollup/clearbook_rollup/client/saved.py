"""A trader's own sync, which is a node's folder in the cache. It keeps all history, and resumes where it stopped."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from clearbook.chain.logs.folder import index_path
from clearbook.chain.network import Network
from clearbook.chain.signers import Sender
from clearbook.notes import add_note
from clearbook_rollup.engine.storage import StorageError
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.node.database import FORMAT, StoreError, peeking
from clearbook_rollup.node.folder import LABEL, STORE, FolderRefused, InUse
from clearbook_rollup.node.node import RollupNode
from clearbook_rollup.node.settings import Settings
from clearbook_rollup.wire.hashing import keccak

_DEVNETS_KEPT = 16


@contextmanager
def saved_node(
    net: Network, rollup: RollupContract, settings: Settings, sender: Sender | None = None
) -> Iterator[RollupNode]:
    """While another client has the folder, this one works on a copy, and its own progress is not saved."""
    folder, settings = _folder_of(rollup), replace(settings, archive=True)
    start = partial(RollupNode, net, rollup.address, sender, settings=settings)
    with ExitStack() as parts:

        def spare() -> Path:
            return Path(parts.enter_context(TemporaryDirectory(prefix="clearbook-")))

        try:
            try:
                node = start(folder=folder)
            except InUse:
                _copy(folder, copy := spare())
                node = start(folder=copy)
        except (FolderRefused, StoreError, StorageError) as error:
            add_note(f"This sync starts afresh and is not saved, until {folder} is mended or deleted: {error}.")
            node = start(folder=spare())
        yield parts.enter_context(node)


def _folder_of(rollup: RollupContract) -> Path:
    """Beside the log index. The terms are in its name, since two devnets can agree in all the rest."""
    index, terms = index_path(rollup.node, rollup.address, rollup.deployed_at), rollup.parameters
    digest = keccak(repr((terms.commission, terms.tolerance, terms.minimums, terms.version)).encode())
    folder = index.with_name(f"{index.name.partition('.')[0]}-{digest[:4].hex()}.v{FORMAT}.sync")
    if rollup.node.is_devnet and not folder.exists():
        with suppress(OSError):  # Another process may be making room too.
            newest_first = sorted(folder.parent.glob("*.sync"), key=lambda each: -each.stat().st_mtime)
            for old in newest_first[_DEVNETS_KEPT:]:
                shutil.rmtree(old)
    return folder


def _copy(folder: Path, to: Path) -> None:
    """The engine is left to be rebuilt. The other client may have only just begun, and have nothing yet."""
    if (folder / STORE).exists():
        shutil.copy(folder / LABEL, to)
        with peeking(folder / STORE) as theirs, closing(sqlite3.connect(to / STORE)) as ours:
            if theirs.execute("PRAGMA user_version").fetchone()[0]:
                theirs.backup(ours)
