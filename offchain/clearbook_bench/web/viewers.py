"""What viewers cost the node."""

import asyncio
import json
import time
from collections.abc import Callable, Sequence
from typing import Any

import aiohttp
from web3 import HTTPProvider

from clearbook.chain.network import Network
from clearbook.chain.rpc import Rpc

_BLOCK_SECONDS = 1.5


class CountingProvider(HTTPProvider):
    requests = 0

    def make_request(self, method: Any, params: Any) -> Any:
        self.requests += 1
        return super().make_request(method, params)

    def make_batch_request(self, batch_requests: list[tuple[Any, Any]]) -> Any:
        self.requests += len(batch_requests)
        return super().make_batch_request(batch_requests)


def counted(url: str | None) -> tuple[Network, CountingProvider]:
    provider = CountingProvider(url)
    return Network(Rpc(provider)), provider


async def watch(url: str, market: str, viewers: int, blocks: int, mine: Callable[[], None]) -> int:
    """The viewers arrive, and stay while so many blocks are mined at a steady pace. Returns their requests."""
    fetches: list[str] = []
    started = time.monotonic()
    async with aiohttp.ClientSession(url, connector=aiohttp.TCPConnector(limit=0), raise_for_status=True) as session:
        few = asyncio.Semaphore(50)
        tasks = [asyncio.create_task(_view(session, market, few, fetches)) for _ in range(viewers)]
        for number in range(1, blocks + 2):
            await asyncio.sleep(started + number * _BLOCK_SECONDS - time.monotonic())
            if number <= blocks:
                await asyncio.to_thread(mine)
        for task in tasks:
            if not task.cancel():
                task.result()
        await asyncio.gather(*tasks, return_exceptions=True)
    return len(fetches)


async def _view(session: aiohttp.ClientSession, market: str, few: asyncio.Semaphore, fetches: list[str]) -> None:
    async def fetch(paths: Sequence[str]) -> None:
        for path in paths:
            async with few, session.get(path) as reply:
                await reply.read()
            fetches.append(path)

    await fetch(["/", "/main.js", "/main.css", "/api/network"])
    seen = None
    async with session.get("/api/events") as stream:
        async for line in stream.content:
            if line.strip() and (revision := json.loads(line[6:])["markets"][market]["revision"]) != seen:
                seen = revision
                await fetch(["/api/markets", f"/api/markets/{market}"])
