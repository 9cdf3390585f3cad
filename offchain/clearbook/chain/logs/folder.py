"""Where the indexes are kept, and when they are thrown away."""

import time
from contextlib import suppress
from pathlib import Path

from clearbook.chain.logs.index import FORMAT
from clearbook.chain.node import Node
from clearbook.chain.seen import index_folder

_DAY = 86_400
_KEPT = {"devnets": (32, 7 * _DAY), "chains": (1_000, 180 * _DAY)}
"""For each folder, how many indexes it keeps, and for how many seconds after their last change."""


def index_path(node: Node, address: str, deployed_at: int) -> Path:
    """The name only keeps markets apart. What an index holds is always checked against the chain's block hashes."""
    kind = "devnets" if node.is_devnet else "chains"
    path = index_folder() / kind / f"{node.chain_id}-{address.lower()}-{deployed_at}.v{FORMAT}.sqlite"
    with suppress(OSError):  # The index is then bypassed.
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            _make_room(path.parent, *_KEPT[kind])
    return path


def _make_room(folder: Path, most: int, seconds: int) -> None:
    newest_first = sorted(((each.stat().st_mtime, each) for each in folder.glob("*-0x*.v*.sqlite")), reverse=True)
    for rank, (changed, path) in enumerate(newest_first, 1):
        if rank >= most or changed < time.time() - seconds:
            path.unlink(missing_ok=True)
            path.with_name(f"{path.name}-journal").unlink(missing_ok=True)
