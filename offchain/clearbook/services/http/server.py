"""An aiohttp server on a thread of its own, with limits on size, time and connections.

A connection carries one request. aiohttp is slow to import, so a command imports this module only when it serves.
"""

import asyncio
import os
import socket
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from http import HTTPStatus
from typing import Any, Self, cast

from aiohttp import StreamReader, web
from aiohttp.http_exceptions import LineTooLong

from clearbook.errors import InputError
from clearbook.services.http.limits import HttpLimits

_HEADER_BYTES = 16_384
_LINGER_SECONDS = 1
"""How long the rest of a refused body is read. Closing on it would reset the connection, and lose the reply."""

_BUSY = b"HTTP/1.1 429 Too Many Requests\r\nRetry-After: 1\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
_NO_LENGTH = "give one Content-Length, and no Transfer-Encoding"


class HttpServer:
    """It serves from the moment that it is made. Use it in a `with` block, or call `close`. Port 0 picks a free one.

    A handler runs blocking work with `asyncio.to_thread`. `on_fault` is told of each exception that a handler lets out.
    """

    def __init__(
        self,
        routes: Iterable[web.AbstractRouteDef],
        *,
        host: str = "127.0.0.1",
        port: int = 0,
        limits: HttpLimits,
        on_fault: Callable[[str], None],
    ) -> None:
        app = web.Application(client_max_size=limits.body_bytes + 1)
        app.add_routes(routes)
        try:
            listener = socket.create_server((host, port))
        except (OSError, OverflowError) as error:
            cause = os.strerror(number) if (number := getattr(error, "errno", None)) else error
            raise InputError(f"cannot listen on port {port}: {cause}; choose another") from None
        self.url = f"http://{host}:{listener.getsockname()[1]}"
        self.limits, self.on_fault = limits, on_fault
        self.connections: set[_Connection] = set()
        self._closing: Future[None] = Future()
        self._thread = threading.Thread(target=asyncio.run, args=(self._serve(app, listener),), daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if not self._closing.done():
            self._closing.set_result(None)
        self._thread.join()

    def check(self, request: web.BaseRequest) -> web.Response | None:
        """The error to answer with before the body is read, if there is one. A subclass adds its own rules."""
        if sum(len(name) + len(value) for name, value in request.raw_headers) > _HEADER_BYTES:
            return self.error(HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE)
        if "Transfer-Encoding" in request.headers or (request.method == "POST" and request.content_length is None):
            return self.error(HTTPStatus.LENGTH_REQUIRED, _NO_LENGTH)
        if (request.content_length or 0) > (most := self.limits.body_bytes):
            return self.error(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"a body has at most {most:,} bytes")
        return None

    def error(self, status: HTTPStatus, text: str | None = None) -> web.Response:
        """The reply to a request that is not served. A subclass gives it the format of its API."""
        return web.json_response({"error": text or status.phrase}, status=status)

    async def _serve(self, app: web.Application, listener: socket.socket) -> None:
        loop = asyncio.get_running_loop()
        loop.set_default_executor(ThreadPoolExecutor(self.limits.connections))
        runner = web.AppRunner(app, shutdown_timeout=0.1)
        await runner.setup()
        server = cast(web.Server, runner.server)
        route, make_request = server.request_handler, server.request_factory

        def begin(message: Any, body: StreamReader, connection: Any, *rest: Any) -> web.BaseRequest:
            connection.expect(body)
            return make_request(message._replace(should_close=True), body, connection, *rest)

        async def handle(request: web.BaseRequest) -> web.StreamResponse:
            try:
                return error if (error := self.check(request)) is not None else await route(request)
            except web.HTTPNotFound:
                return self.error(HTTPStatus.NOT_FOUND)

        def accept() -> asyncio.Protocol:
            return _Connection(self, server) if len(self.connections) < self.limits.connections else _Busy()

        server.request_factory, server.request_handler = begin, handle
        async with await loop.create_server(accept, sock=listener, backlog=128) as accepting:
            await asyncio.wrap_future(self._closing)
            accepting.close()
            await runner.cleanup()


class _Busy(asyncio.Protocol):
    def connection_made(self, transport: Any) -> None:
        transport.write(_BUSY)
        transport.close()


class _Connection(web.RequestHandler):
    """Adds what aiohttp lacks: deadlines, and a reply to a client that has closed its own side."""

    def __init__(self, owner: HttpServer, server: web.Server) -> None:
        super().__init__(
            server,
            loop=asyncio.get_running_loop(),
            access_log=None,  # type: ignore[arg-type]
            auto_decompress=False,
            lingering_time=_LINGER_SECONDS,
            max_line_size=_HEADER_BYTES,
            max_field_size=_HEADER_BYTES,
        )
        self._owner = owner
        self._body: StreamReader | None = None
        owner.connections.add(self)

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        self._abort = transport.abort
        self._start_deadline()

    def connection_lost(self, exc: BaseException | None) -> None:
        super().connection_lost(exc)
        self._deadline.cancel()
        self._owner.connections.discard(self)

    def expect(self, body: StreamReader) -> None:
        self._body = body
        body.on_eof(self._deadline.cancel)

    def eof_received(self) -> Any:
        """True keeps the connection open for the reply."""
        if self._body is not None and not self._body.is_eof():
            self._body.feed_eof()
        return self._body is not None

    async def finish_response(self, *args: Any, **kwargs: Any) -> Any:
        self._deadline.cancel()
        self._start_deadline()
        finished = await super().finish_response(*args, **kwargs)
        if self.transport is not None:
            with suppress(OSError):  # The client has gone.
                self.transport.write_eof()
        return finished

    def handle_error(
        self, request: web.BaseRequest, status: int = 500, exc: BaseException | None = None, message: str | None = None
    ) -> web.StreamResponse:
        """aiohttp answers all that it cannot parse with a 400 that repeats the request. This names the cause."""
        error, cause = self._owner.error, (message or "").partition("\n")[0]
        if isinstance(exc, LineTooLong):
            return error(HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE)
        if "Content-Length" in cause:
            return error(HTTPStatus.LENGTH_REQUIRED, _NO_LENGTH)
        if "Host" in cause:
            return error(HTTPStatus.FORBIDDEN, "give one Host")
        if status != HTTPStatus.BAD_REQUEST and not isinstance(exc, ConnectionError):
            self._owner.on_fault(f"a request failed: unexpected {exc!r}")
        return error(HTTPStatus(status))

    def _start_deadline(self) -> None:
        self._deadline = asyncio.get_running_loop().call_later(self._owner.limits.seconds, self._abort)
