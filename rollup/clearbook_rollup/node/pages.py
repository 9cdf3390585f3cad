"""What a node serves with GET: its health, its metrics, and the blobs that it has read, as a beacon node would."""

import asyncio
import re
from collections.abc import Callable
from http import HTTPStatus
from typing import Any

from aiohttp import web

from clearbook.chain.wire import to_bytes, to_hex
from clearbook.services.http.monitoring import monitoring_routes
from clearbook_rollup.l1.beacon import ROLLUP_NODE
from clearbook_rollup.node.node import RollupNode

_HASH = re.compile(r"0x[0-9a-fA-F]{64}")


def pages(node: RollupNode) -> list[web.RouteDef]:
    """A blob is found by its hash alone, so any slot will do, and so will any clock that a client finds slots by."""

    async def blobs(request: web.Request) -> web.Response:
        asked = request.query.getall("versioned_hashes", [])
        if len(asked) != 1 or not _HASH.fullmatch(asked[0]):
            return _error(HTTPStatus.BAD_REQUEST, "name one blob in versioned_hashes")
        if (blob := await asyncio.to_thread(node.blob, to_bytes(asked[0]))) is None:
            return _error(HTTPStatus.NOT_FOUND, "this rollup node has not read that blob, or has pruned it")
        return web.json_response({"data": [to_hex(blob)]})

    return [
        *monitoring_routes(node.health.problems, node.health.metrics),
        web.get("/eth/v1/beacon/genesis", _constant({"genesis_time": "0"})),
        web.get("/eth/v1/config/spec", _constant({"CONFIG_NAME": ROLLUP_NODE, "SECONDS_PER_SLOT": "12"})),
        web.get("/eth/v1/beacon/blobs/{slot}", blobs),
    ]


def _constant(data: dict[str, str]) -> Callable[[web.Request], Any]:
    async def answer(_: web.Request) -> web.Response:
        return web.json_response({"data": data})

    return answer


def _error(status: HTTPStatus, message: str) -> web.Response:
    return web.json_response({"code": status, "message": message}, status=status)
