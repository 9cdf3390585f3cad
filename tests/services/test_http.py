"""What the rollup's RPC does not use of the server. `tests/rollup/node/test_rpc.py` tests the limits."""

import asyncio

import pytest
import requests
from aiohttp import web

from clearbook.services.http.limits import HttpLimits
from clearbook.services.http.server import HttpServer


async def stream(request):
    response = web.StreamResponse()
    await response.prepare(request)
    await response.write(b"first ")
    await asyncio.sleep(1.2)
    await response.write(b"second")
    return response


async def fail(request):
    raise KeyError("secret")


@pytest.fixture
def faults():
    return []


@pytest.fixture
def get(faults):
    routes = [web.get("/stream", stream), web.get("/fail", fail)]
    with HttpServer(routes, limits=HttpLimits(seconds=1), on_fault=faults.append) as server, requests.Session() as http:
        http.trust_env = False
        yield lambda path: http.get(server.url + path, timeout=60)


def test_a_stream_outlasts_the_deadline_for_requests(get):
    assert get("/stream").text == "first second"


def test_a_fault_goes_to_the_log_and_not_to_the_client(get, faults):
    replies = [(reply.status_code, reply.json()) for reply in map(get, ["/fail", "/nowhere"])]
    assert replies == [(500, {"error": "Internal Server Error"}), (404, {"error": "Not Found"})]
    assert faults == ["a request failed: unexpected KeyError('secret')"]
