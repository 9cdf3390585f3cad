"""What a server takes. A command can show these in its help without importing aiohttp."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class HttpLimits:
    body_bytes: int = 4 * 2**20
    connections: int = 32
    seconds: float = 10
    """For a request to arrive whole, and again for its reply to be taken. A handler may run or stream for longer."""
