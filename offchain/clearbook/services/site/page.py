"""The routes of the page's own files."""

from collections.abc import Sequence
from functools import partial

from aiohttp import web

from clearbook.services.site.parts import Asked, Part, Route
from clearbook.toolchain.page import built_page

_FILES = {
    "/": ("index.html", "text/html", "The page"),
    "/main.js": ("main.js", "text/javascript", "Its script"),
    "/main.css": ("main.css", "text/css", "Its styles"),
    "/icon.svg": ("icon.svg", "image/svg+xml", "Its icon"),
}


class Page(Part):
    def __init__(self) -> None:
        self._folder = built_page()

    def routes(self) -> Sequence[Route]:
        return [
            Route("GET", path, summary, partial(_send, (self._folder / name).read_bytes(), kind), media_type=kind)
            for path, (name, kind, summary) in _FILES.items()
        ]


def _send(content: bytes, kind: str, _: Asked) -> web.Response:
    return web.Response(body=content, content_type=kind, charset="utf-8")
