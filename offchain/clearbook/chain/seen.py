"""The newest block that a hosted node has shown, so that no read goes back to a backend that lags."""

import hashlib
import json
import os
import time
from contextlib import suppress
from pathlib import Path

from clearbook.toolchain.install import cache_folder

LAG_SECONDS = 60
"""How far a backend of a hosted node may be behind the others, and its last block behind the clock."""

FORMAT = 1


def index_folder() -> Path:
    return Path(os.environ.get("CLEARBOOK_INDEX") or cache_folder() / "index").absolute()


class SeenBlock:
    """With a `url` it is passed on in a file, so that a command sees what the one before it did."""

    def __init__(self, chain_id: int, url: str | None) -> None:
        self._path = None
        if url is not None:
            digest = hashlib.sha256(url.encode()).hexdigest()[:16]  # A URL may hold a key.
            self._path = index_folder() / "seen" / f"{chain_id}-{digest}.v{FORMAT}.json"
        self._number, self._until = self._read()

    @property
    def number(self) -> int:
        """0 if none was seen of late."""
        return self._number if time.monotonic() < self._until else 0

    def add(self, number: int) -> None:
        self._number, self._until = max(number, self.number), time.monotonic() + LAG_SECONDS
        if self._path and number > self._read()[0]:
            with suppress(OSError):
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._path.write_text(json.dumps({"block": number}))

    def _read(self) -> tuple[int, float]:
        """The file's block and when it expires. A file that is old or cannot be read says nothing."""
        with suppress(OSError, ValueError, TypeError, KeyError, OverflowError):
            if self._path and (age := abs(time.time() - self._path.stat().st_mtime)) < LAG_SECONDS:
                return int(json.loads(self._path.read_bytes())["block"]), time.monotonic() + LAG_SECONDS - age
        return 0, 0.0
