"""A site: its parts, behind one server."""

from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack
from functools import cache
from typing import Self

from clearbook.chain.network import Network
from clearbook.services.http.monitoring import monitoring_routes
from clearbook.services.site.devnet import DevnetControls
from clearbook.services.site.feed import Feed, Simulation
from clearbook.services.site.markets import Markets
from clearbook.services.site.network import NetworkFacts
from clearbook.services.site.openapi import describe
from clearbook.services.site.page import Page
from clearbook.services.site.parts import Part, Route, to_json
from clearbook.services.site.server import SiteServer
from clearbook.services.site.trading import Trading
from clearbook.venues.screen.protocol import ScreenOptions


class Site:
    """It serves the recorded markets from the moment that it is made. Use it in a `with` block, or call `close`.

    `names` are the host names by which others reach it. `options` gives a market's, by its name. `parts` are served
    beside its own. `reserved` are devnet accounts from which something else sends, and the page must not.
    """

    def __init__(
        self,
        net: Network,
        *,
        host: str = "127.0.0.1",
        port: int = 0,
        names: Collection[str] = (),
        options: Callable[[str], ScreenOptions] = lambda _: ScreenOptions(),
        poll_seconds: float | None = None,
        parts: Sequence[Part] = (),
        reserved: Collection[str] = (),
        simulation: Callable[[], Simulation | None] = lambda: None,
        on_fault: Callable[[str], None] = lambda _: None,
    ) -> None:
        feed = Feed(net, options, poll_seconds or (0.1 if net.is_devnet else 0.5), simulation, on_fault)
        controls = DevnetControls(feed, reserved) if net.is_devnet else None
        everything = [
            feed,
            Page(on_fault),
            NetworkFacts(net, controls),
            Markets(feed),
            Trading(feed),
            *filter(None, [controls]),
            *parts,
        ]
        routes = [route for part in everything for route in part.routes()]
        description = cache(lambda: to_json(describe(routes)))
        routes.append(Route("GET", "/api/openapi.json", "This description", lambda _: description()))
        monitoring = monitoring_routes(
            lambda: [problem for part in everything for problem in part.problems()],
            lambda: [metric for part in everything for metric in part.metrics()],
        )
        with ExitStack() as running:
            for part in everything:
                running.enter_context(part)
            table = [*(route.for_aiohttp() for route in routes), *monitoring]
            server = running.enter_context(SiteServer(table, host=host, port=port, names=names, on_fault=on_fault))
            self._running = running.pop_all()
        self.url = server.url

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._running.close()
