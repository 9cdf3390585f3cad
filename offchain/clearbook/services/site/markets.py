"""The routes that read markets and accounts."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from http import HTTPStatus

from aiohttp import web

from clearbook.cells import for_spreadsheet, utc
from clearbook.chain.addresses import address_of
from clearbook.quoting import quoted
from clearbook.services.site.feed import Feed
from clearbook.services.site.parts import Asked, HttpError, Part, Route
from clearbook.services.site.watch import Watch
from clearbook.venues.record.results import ClosedRound
from clearbook.venues.screen.documents import AccountView, Clock, Figure, MarketView, Panel

_ACCOUNT = "/api/markets/{market}/accounts/{owner}"
_PAGE = 1_000
_CSV = "text/csv"


@dataclass(frozen=True, kw_only=True)
class MarketSummary:
    """What follows the address is null until the market has been read."""

    name: str
    venue: str
    address: str
    title: str | None
    about: str | None
    headline: Figure | None
    clock: Clock | None


@dataclass(frozen=True)
class MarketList:
    markets: list[MarketSummary]


@dataclass(frozen=True)
class RoundList:
    rounds: Sequence[ClosedRound]


class Markets(Part):
    """A market goes by its name or its address."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed

    def routes(self) -> Sequence[Route]:
        return [
            Route("GET", "/api/markets", "The recorded markets", self._list, reply=MarketList),
            Route("GET", "/api/markets/{market}", "All that the page shows of a market", self._view, reply=MarketView),
            Route(
                "GET",
                "/api/markets/{market}/rounds",
                "Its closed rounds, by number. A market that trades at once has none",
                self._rounds,
                reply=RoundList,
                query={"after": "Only those with a higher number.", "limit": f"1 to {_PAGE:,}, which is the default."},
            ),
            Route("GET", "/api/markets/{market}/csv/{panel}", "One of its panels", self._panel_csv, media_type=_CSV),
            Route("GET", _ACCOUNT, "An owner's balances and orders", self._account, reply=AccountView),
            Route("GET", _ACCOUNT + "/history", "An owner's history", self._history, reply=Panel),
            Route(
                "GET", _ACCOUNT + "/csv/{panel}", "An owner's balances or history", self._account_csv, media_type=_CSV
            ),
        ]

    def _list(self, _: Asked) -> MarketList:
        return MarketList([_summary(watch) for watch in self._feed.watches.values()])

    def _view(self, asked: Asked) -> bytes:
        return self._feed.watch(asked.path["market"]).latest().body

    def _rounds(self, asked: Asked) -> bytes:
        page = asked.whole_number("after", 0, 0, 2**62), asked.whole_number("limit", _PAGE, 1, _PAGE)
        watch = self._feed.watch(asked.path["market"])
        return watch.shared(("rounds", *page), lambda screen: RoundList(screen.rounds(*page)))

    def _account(self, asked: Asked) -> bytes:
        watch, owner = self._feed.watch(asked.path["market"]), address_of(asked.path["owner"])
        return watch.shared(("account", owner, self._feed.block_hash), lambda screen: screen.account(owner))

    def _history(self, asked: Asked) -> bytes:
        watch, owner = self._feed.watch(asked.path["market"]), address_of(asked.path["owner"])
        return watch.shared(("history", owner), lambda screen: screen.history(owner))

    def _panel_csv(self, asked: Asked) -> web.Response:
        return _as_csv(self._feed.watch(asked.path["market"]).latest().view.panels, asked.path["panel"])

    def _account_csv(self, asked: Asked) -> web.Response:
        screen, owner = self._feed.watch(asked.path["market"]).screen, address_of(asked.path["owner"])
        wanted = asked.path["panel"]
        return _as_csv([screen.history(owner) if wanted == "history" else screen.account(owner).balances], wanted)


def _summary(watch: Watch) -> MarketSummary:
    view = watch.reading.view if watch.reading else None
    return MarketSummary(
        name=watch.name,
        venue=watch.venue,
        address=watch.address,
        title=view.title if view else None,
        about=view.about if view else None,
        headline=view.figures[0] if view else None,
        clock=view.clock if view else None,
    )


def _as_csv(panels: Sequence[Panel], wanted: str) -> web.Response:
    if (panel := next((each for each in panels if each.id == wanted), None)) is None:
        raise HttpError(HTTPStatus.NOT_FOUND, f"there is no panel {quoted(wanted)}")
    writer = csv.writer(text := io.StringIO())
    writer.writerow(for_spreadsheet(column.name) for column in panel.columns)
    for row in panel.rows:
        cells = zip(row, panel.columns, strict=True)
        writer.writerow(for_spreadsheet(utc(c) if isinstance(c, int) and of.kind == "time" else c) for c, of in cells)
    headers = {"Content-Disposition": f'attachment; filename="{panel.id}.csv"'}
    return web.Response(text=text.getvalue(), content_type=_CSV, headers=headers)
