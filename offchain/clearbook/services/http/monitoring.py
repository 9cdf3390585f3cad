"""`GET /health` for a probe or a pager, and `GET /metrics` for Prometheus."""

import asyncio
from collections.abc import Callable, Iterable, Mapping, Sequence
from http import HTTPStatus
from typing import TypeVar

from aiohttp import web
from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.exposition import choose_encoder
from prometheus_client.metrics_core import Metric as Metric
from prometheus_client.registry import Collector

_Family = TypeVar("_Family", GaugeMetricFamily, CounterMetricFamily)


def monitoring_routes(
    problems: Callable[[], Sequence[str]], metrics: Callable[[], Iterable[Metric]]
) -> list[web.RouteDef]:
    """Both functions are called for each request, on any thread. They should report what is known, and ask no node."""
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Service(problems, metrics))

    async def health(_: web.Request) -> web.Response:
        found = list(await asyncio.to_thread(problems))
        status = HTTPStatus.SERVICE_UNAVAILABLE if found else HTTPStatus.OK
        return web.json_response({"status": "failing" if found else "ok", "problems": found}, status=status)

    async def scrape(request: web.Request) -> web.Response:
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        return web.Response(body=await asyncio.to_thread(encode, registry), headers={"Content-Type": content_type})

    return [web.get("/health", health), web.get("/metrics", scrape)]


def gauge(name: str, help: str, value: float | Mapping[str, float], *, label: str = "kind") -> Metric:
    """The name gets the prefix `clearbook_`. A mapping gives a sample for each value of the label."""
    return _family(GaugeMetricFamily, name, help, value, label)


def counter(name: str, help: str, value: float | Mapping[str, float], *, label: str = "kind") -> Metric:
    """As `gauge`, for what only rises. The name also gets the suffix `_total`."""
    return _family(CounterMetricFamily, name, help, value, label)


def _family(kind: type[_Family], name: str, help: str, value: float | Mapping[str, float], label: str) -> _Family:
    if not isinstance(value, Mapping):
        return kind(f"clearbook_{name}", help, value)
    family = kind(f"clearbook_{name}", help, labels=[label])
    for key, each in value.items():
        family.add_metric([key], each)
    return family


class _Service(Collector):
    def __init__(self, problems: Callable[[], Sequence[str]], metrics: Callable[[], Iterable[Metric]]) -> None:
        self._problems, self._metrics = problems, metrics

    def collect(self) -> Iterable[Metric]:
        yield gauge("problems", "How many problems /health lists.", len(self._problems()))
        yield from self._metrics()
