"""What a site is made of: parts, each with its routes, its background work and its health."""

import asyncio
import json
import re
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass
from decimal import Decimal
from functools import cache
from http import HTTPStatus
from typing import Any, Literal, Self

from aiohttp import web
from pydantic import TypeAdapter, ValidationError

from clearbook.errors import ClearbookError, InputError, Refused
from clearbook.orders.amounts import plain
from clearbook.quoting import quoted
from clearbook.services.http.monitoring import Metric

JSON = "application/json"

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


class HttpError(ClearbookError):
    def __init__(self, status: HTTPStatus, text: str) -> None:
        super().__init__(text)
        self.status = status


@dataclass(frozen=True)
class Asked:
    path: Mapping[str, str]
    query: Mapping[str, str]
    body: Any
    """An instance of the route's `body`."""
    remote: str | None

    def whole_number(self, name: str, default: int, least: int, most: int) -> int:
        text = self.query.get(name, str(default))
        if not (text.isascii() and text.isdigit() and len(text) < 20 and least <= int(text) <= most):
            raise InputError(f"{name} cannot be {quoted(text)}; give a whole number from {least:,} to {most:,}")
        return int(text)


@dataclass(frozen=True)
class Route:
    """A path such as /api/markets/{market}, and what the OpenAPI document says of it.

    The handler may block. It returns a document, its JSON as bytes, or a whole response. With `streams` it is instead
    an aiohttp handler.
    """

    method: Literal["GET", "POST"]
    path: str
    summary: str
    handler: Callable[[Any], Any]
    body: Any = None
    reply: Any = None
    query: Mapping[str, str] = field(default_factory=dict)
    """What each parameter means."""
    media_type: str = JSON
    streams: bool = False

    def for_aiohttp(self) -> web.RouteDef:
        handler: Callable[[web.Request], Awaitable[web.StreamResponse]] = self.handler if self.streams else self._answer
        return web.route(self.method, self.path.replace("}", ":[^/]+}"), handler)

    async def _answer(self, request: web.Request) -> web.StreamResponse:
        try:
            body = self.body and _parse(self.body, await request.read())
            reply = await asyncio.to_thread(self._work, Asked(request.match_info, request.query, body, request.remote))
        except ClearbookError as error:
            return failure(_status_of(error), str(error))
        reply.headers.update(HEADERS)
        return reply

    def _work(self, asked: Asked) -> web.Response:
        if isinstance(reply := self.handler(asked), web.Response):
            return reply
        return web.Response(body=reply if isinstance(reply, bytes) else to_json(reply), content_type=JSON)


class Part:
    """A site enters it before it serves, and leaves it afterwards."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def routes(self) -> Sequence[Route]:
        return ()

    def problems(self) -> Sequence[str]:
        """For /health, a sentence each."""
        return ()

    def metrics(self) -> Iterable[Metric]:
        return ()


@dataclass(frozen=True)
class Failure:
    error: str
    """The cause, and the cure."""


def failure(status: HTTPStatus, text: str) -> web.Response:
    return web.Response(body=to_json(Failure(text)), status=status, content_type=JSON, headers=HEADERS)


def hex_bytes(text: str, what: str, most: int = 2**17) -> bytes:
    if not re.fullmatch(r"0x([0-9a-fA-F]{2})*", text) or len(text) > 2 + 2 * most:
        raise InputError(f"{what} must be 0x and up to {most:,} bytes in hexadecimal")
    return bytes.fromhex(text[2:])


def to_json(document: Any) -> bytes:
    return json.dumps(document, default=_simplified, separators=(",", ":")).encode()


def _simplified(value: Any) -> Any:
    if isinstance(value, Decimal):
        return plain(value)
    if is_dataclass(value):
        return {name: getattr(value, name) for name in value.__dataclass_fields__}
    raise TypeError(f"JSON has no form for a {type(value).__name__}")


def _status_of(error: ClearbookError) -> HTTPStatus:
    if isinstance(error, HttpError):
        return error.status
    if isinstance(error, InputError):
        return HTTPStatus.BAD_REQUEST
    return HTTPStatus.UNPROCESSABLE_ENTITY if isinstance(error, Refused) else HTTPStatus.SERVICE_UNAVAILABLE


def _parse(kind: Any, body: bytes) -> Any:
    try:
        return adapter(kind).validate_json(body, strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        where = quoted(".".join(map(str, first["loc"]))) if first["loc"] else "the body"
        raise InputError(f"cannot use {where}: {first['msg']}; see /api/openapi.json") from None


@cache
def adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
