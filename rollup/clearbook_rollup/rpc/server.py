"""JSON-RPC over HTTP on loopback.

A web page can reach loopback too. So a request is refused if it has an Origin, if its Host is not loopback (which
stops DNS rebinding), or if it is not `application/json` (which a page cannot send without asking first).
"""

import asyncio
import json
import re
from collections.abc import Callable, Sequence
from http import HTTPStatus
from typing import Any

from aiohttp import web

from clearbook.services.http.server import HttpServer
from clearbook_rollup.rpc.api import Api
from clearbook_rollup.rpc.codec import INVALID_REQUEST, OVER_LIMIT
from clearbook_rollup.rpc.dispatch import Dispatcher, failure
from clearbook_rollup.rpc.limits import Limits, TokenBucket

_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:[0-9]{1,5})?", re.IGNORECASE)
_UNMETERED = ("/health", "/metrics")
"""Traders who use up the rate must not make the node look dead."""
_PAGE_BYTES = 2**18
"""What any other page counts for: a blob, in hexadecimal."""
_HEADERS = {HTTPStatus.TOO_MANY_REQUESTS: {"Retry-After": "1"}, HTTPStatus.METHOD_NOT_ALLOWED: {"Allow": "POST"}}


class Server(HttpServer):
    def __init__(
        self,
        api: Api,
        *,
        pages: Sequence[web.RouteDef] = (),
        port: int = 0,
        limits: Limits | None = None,
        on_fault: Callable[[str], None] = lambda _: None,
    ) -> None:
        """`pages` are what it serves with GET."""
        self._pages = [re.compile(re.sub(r"{\w+}", "[^/]+", each.path)) for each in pages]
        limits = limits or Limits()
        self._calls, self._bytes = TokenBucket(limits.calls_per_second), TokenBucket(limits.bytes_per_second)
        self._dispatcher = Dispatcher(api, on_fault, self._calls.spend)
        super().__init__([*pages, web.post("/{path:.*}", self._answer)], port=port, limits=limits, on_fault=on_fault)

    def check(self, request: web.BaseRequest) -> web.Response | None:
        is_page = request.method in ("GET", "HEAD") and any(each.fullmatch(request.path) for each in self._pages)
        if request.method != "POST" and not is_page:
            return self.error(HTTPStatus.METHOD_NOT_ALLOWED, "send JSON-RPC with POST")
        if "Origin" in request.headers:
            return self.error(HTTPStatus.FORBIDDEN, "the node takes no requests from web pages")
        if not _LOOPBACK.fullmatch(",".join(request.headers.getall("Host", [])).strip()):
            return self.error(HTTPStatus.FORBIDDEN, "Host must be 127.0.0.1 or localhost")
        if not is_page and request.content_type != "application/json":
            return self.error(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "Content-Type must be application/json")
        if (error := super().check(request)) is not None:
            return error
        if request.path in _UNMETERED and is_page:
            return None
        if self._calls.is_used_up or self._bytes.is_used_up:
            text = "the node is at its limit on rate; send this again in a moment"
            return self.error(HTTPStatus.TOO_MANY_REQUESTS, text)
        self._calls.spend(1)
        self._bytes.spend(_PAGE_BYTES if is_page else request.content_length or 0)
        return None

    def error(self, status: HTTPStatus, text: str | None = None) -> web.Response:
        is_over = status in (HTTPStatus.REQUEST_ENTITY_TOO_LARGE, HTTPStatus.TOO_MANY_REQUESTS)
        return _response(failure(OVER_LIMIT if is_over else INVALID_REQUEST, text or status.phrase), status)

    async def _answer(self, request: web.Request) -> web.Response:
        if len(body := await request.read()) != request.content_length:
            return self.error(HTTPStatus.BAD_REQUEST, "the body is shorter than its Content-Length")
        reply = await asyncio.to_thread(self._dispatcher.answer, body)
        return web.Response(status=HTTPStatus.NO_CONTENT) if reply is None else _response(reply, HTTPStatus.OK)


def _response(reply: Any, status: HTTPStatus) -> web.Response:
    body = json.dumps(reply, separators=(",", ":")).encode()
    return web.Response(body=body, status=status, content_type="application/json", headers=_HEADERS.get(status))
