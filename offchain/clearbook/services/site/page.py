"""The routes of the page's own files."""

from collections.abc import Callable, Sequence
from functools import partial

from aiohttp import web

from clearbook.errors import ToolchainError
from clearbook.services.site.parts import Asked, Part, Route
from clearbook.toolchain.page import built_page

_FILES = {
    "/": ("index.html", "text/html", "The page"),
    "/main.js": ("main.js", "text/javascript", "Its script"),
    "/main.css": ("main.css", "text/css", "Its styles"),
    "/icon.svg": ("icon.svg", "image/svg+xml", "Its icon"),
}


class Page(Part):
    """If it cannot be built, as on a first use with no way to npm, the API is served without it."""

    def __init__(self, on_fault: Callable[[str], None]) -> None:
        self._contents: dict[str, bytes] = {}
        try:
            folder = built_page()
            self._contents = {name: (folder / name).read_bytes() for name, _, _ in _FILES.values()}
        except ToolchainError as error:
            on_fault(f"The API is served, but not the page: {error}")

    def routes(self) -> Sequence[Route]:
        return [
            Route("GET", path, summary, partial(self._send, name, kind), media_type=kind)
            for path, (name, kind, summary) in _FILES.items()
        ]

    def _send(self, name: str, kind: str, _: Asked) -> web.Response:
        if name not in self._contents:
            raise ToolchainError("the page could not be built; the server's log says why")
        return web.Response(body=self._contents[name], content_type=kind, charset="utf-8")
