"""The one reader of the chain's head. It wakes the markets' watches, and tells every viewer what has changed."""

import asyncio
import threading
import time
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from http import HTTPStatus
from typing import Self

from aiohttp import web

from clearbook.chain.network import Network, node_of
from clearbook.chain.records import Records
from clearbook.chain.wire import to_int
from clearbook.quoting import quoted
from clearbook.services.http.monitoring import Metric, gauge
from clearbook.services.site.parts import HEADERS, HttpError, Part, Route, failure, to_json
from clearbook.services.site.server import LIMITS
from clearbook.services.site.watch import Watch, problem_of
from clearbook.venues import deployments, registry
from clearbook.venues.screen.protocol import ScreenOptions

MOST_VIEWERS = LIMITS.connections * 3 // 4

_HEARTBEAT_SECONDS = 2
_IDLE_SECONDS = 15
_SILENT_SECONDS = 15
"""A node that has not answered for so long counts as away, though the request may yet succeed."""


@dataclass(frozen=True)
class MarketPulse:
    revision: str | None
    """Read the market again when this changes."""
    problem: str | None


@dataclass(frozen=True)
class Simulation:
    paused: bool
    coming: list[str]
    """The markets that have yet to open."""


@dataclass(frozen=True)
class Pulse:
    block: int
    time: float
    """The chain's, in seconds since 1970."""
    problem: str | None
    """Why the figures are stale."""
    markets: dict[str, MarketPulse]
    simulation: Simulation | None
    """The playground's."""


class Feed(Part):
    def __init__(
        self,
        net: Network,
        options: Callable[[str], ScreenOptions],
        poll_seconds: float,
        simulation: Callable[[], Simulation | None],
        on_fault: Callable[[str], None],
    ) -> None:
        """`options` gives those of a market, by its name."""
        self.net, self._node = net, node_of(net)
        self.watches: dict[str, Watch] = {}
        self.block, self.block_hash = 0, ""
        self._options, self._poll_seconds = options, poll_seconds
        self._simulation, self._on_fault = simulation, on_fault
        self._records_path = Records(self._node).path
        self._listed: Hashable = None
        self._known: dict[Hashable, Watch] = {}
        self._problem: str | None = None
        self._clock_offset = self._answered_at = self._woken_at = 0.0
        self._viewers: set[Callable[[], object]] = set()
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, name="feed", daemon=True)

    def __enter__(self) -> Self:
        self._poll()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._thread.join(2)
        for watch in self.watches.values():
            watch.stop(2)

    def routes(self) -> Sequence[Route]:
        summary = "Server-sent events: a pulse with each block and each change of a market, and at least every 2 s"
        stream = "text/event-stream"
        return [Route("GET", "/api/events", summary, self._stream, reply=Pulse, media_type=stream, streams=True)]

    def problems(self) -> Sequence[str]:
        if problem := self.pulse().problem:
            return [problem]
        return [
            f"{name}: {watch.problem}" for name, watch in self.watches.items() if watch.problem and watch.has_screen
        ]

    def metrics(self) -> Iterable[Metric]:
        yield gauge("block", "The newest block that was seen.", self.block)
        yield gauge("viewers", "Open streams of events.", len(self._viewers))
        fresh = {name: int(bool(watch.reading) and not watch.problem) for name, watch in self.watches.items()}
        yield gauge("market_up", "Whether the market's last reading succeeded.", fresh, label="market")

    def watch(self, market: str) -> Watch:
        """By name or address."""
        watches = self.watches
        by_address = (each for each in watches.values() if each.address.lower() == market.lower())
        if found := watches.get(market) or next(by_address, None):
            return found
        raise HttpError(HTTPStatus.NOT_FOUND, f"no market named {quoted(market)} is recorded; see /api/markets")

    def pulse(self) -> Pulse:
        is_silent = time.monotonic() - self._answered_at > _SILENT_SECONDS + self._poll_seconds
        return Pulse(
            self.block,
            round(time.time() + self._clock_offset, 1),
            self._problem or ("the node does not answer" if is_silent else None),
            {
                name: MarketPulse(w.reading.revision if w.reading else None, w.problem)
                for name, w in self.watches.items()
            },
            self._simulation(),
        )

    def _run(self) -> None:
        while not self._stopped.wait(self._poll_seconds):
            before = self.block_hash, self._problem, self.watches
            try:
                self._poll()
                self._problem = None
            except Exception as error:  # The node may come back, and clearbook.json may be mended.
                self._problem = problem_of(error, self._problem, self._on_fault)
                self._listed = None
            if (self.block_hash, self._problem, self.watches) != before:
                self._announce()

    def _poll(self) -> None:
        head = self._node.block("latest")
        self._answered_at, number, is_new = time.monotonic(), to_int(head["number"]), head["hash"] != self.block_hash
        # The clock runs between blocks, and so do the phases that follow from it.
        is_due = is_new or self._answered_at - self._woken_at >= (1 if self._node.is_devnet else _IDLE_SECONDS)
        has_gone_back = is_new and number <= self.block
        stamp = self._records_path.stat().st_mtime_ns if self._records_path.exists() else 0
        if stamp != self._listed or has_gone_back:
            self._list_markets()
            self._listed = stamp
        self.block, self.block_hash = number, head["hash"]
        if is_due:
            for watch in self.watches.values():
                watch.wake()
            self._woken_at = self._answered_at
            # The node tells whole seconds, so a small difference is none.
            if abs((offset := self._node.now() + 0.5 - time.time()) - self._clock_offset) > 1:
                self._clock_offset = offset

    def _list_markets(self) -> None:
        found: dict[Hashable, Watch] = {}
        for name, record in deployments.recorded(self._node).items():
            key = name, record["address"], record.get("deployed_at")
            if key not in self._known:
                kind = record.get("venue") or deployments.locate(self._node, record["address"])[1]
                if (venue := registry.find(str(kind))) is None:
                    continue
                self._known[key] = Watch(
                    self.net, name, record["address"], venue, self._options(name), self._announce, self._on_fault
                )
            found[key] = self._known[key]
        for gone in self._known.keys() - found.keys():
            self._known.pop(gone).stop()
        self.watches = {watch.name: watch for watch in found.values()}

    def _announce(self) -> None:
        for tell in list(self._viewers):
            with suppress(RuntimeError):  # The server has stopped.
                tell()

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        if len(self._viewers) >= MOST_VIEWERS:
            return failure(HTTPStatus.TOO_MANY_REQUESTS, f"the server has {MOST_VIEWERS} viewers; try again later")
        loop, news = asyncio.get_running_loop(), asyncio.Event()
        headers = HEADERS | {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        response = web.StreamResponse(headers=headers)
        self._viewers.add(tell := lambda: loop.call_soon_threadsafe(news.set))
        try:
            with suppress(ConnectionError, TimeoutError):
                await response.prepare(request)
                while True:
                    news.clear()
                    await asyncio.wait_for(response.write(b"data: %b\n\n" % to_json(self.pulse())), LIMITS.seconds)
                    with suppress(TimeoutError):
                        await asyncio.wait_for(news.wait(), _HEARTBEAT_SECONDS)
        finally:
            self._viewers.discard(tell)
        return response
