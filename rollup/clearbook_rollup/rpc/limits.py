"""How much the server takes, from all its clients together."""

import threading
import time
from dataclasses import dataclass

from clearbook.services.http.limits import HttpLimits


@dataclass(frozen=True, kw_only=True)
class Limits(HttpLimits):
    calls_per_second: float = 500
    bytes_per_second: float = 16 * 2**20


class TokenBucket:
    """It fills at `rate`, up to one second's worth. What is spent may put it in debt, so any size gets its turn."""

    def __init__(self, rate: float) -> None:
        self._rate = self._level = rate
        self._filled_at = time.monotonic()
        self._lock = threading.Lock()

    @property
    def is_used_up(self) -> bool:
        self.spend(0)
        return self._level < min(self._rate, 1)

    def spend(self, amount: int) -> None:
        with self._lock:
            now = time.monotonic()
            self._level = min(self._level + (now - self._filled_at) * self._rate, self._rate) - amount
            self._filled_at = now
