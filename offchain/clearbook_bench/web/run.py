"""Serving the workloads, and timing the page."""

import asyncio
import os
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from random import Random
from statistics import fmean, median
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any
from unittest.mock import patch

import requests

from clearbook.chain.devnet import devnet
from clearbook.chain.network import Network, connect, node_of
from clearbook.services.site.site import Site
from clearbook.toolchain.page import built_page
from clearbook.venues.screen.past import SHOWN_ROUNDS
from clearbook_bench.web.browser import launch
from clearbook_bench.web.plan import LOADS, POLL_SECONDS, WebPlan
from clearbook_bench.web.viewers import counted, watch
from clearbook_bench.web.workload import Workload
from clearbook_cli.terminal import output

if TYPE_CHECKING:
    from playwright.sync_api import Browser, Page

_KEYS = ("measure", "market", "seconds", "worst_seconds", "cpu_seconds", "viewers", "fetches", "node_requests")
_SHOWN = """(selector) => new Promise((resolve, reject) => {
    setTimeout(() => reject(new Error(`the page never showed ${selector}`)), 120000);
    const look = () => document.querySelector(selector)
        ? requestAnimationFrame(() => resolve([Date.now() / 1000, performance.now() / 1000]))
        : setTimeout(look, 10);
    look();
})"""
_ONLY_WATCH = "localStorage.setItem('clearbook.v1.account', '{}')"

Sample = tuple[float, float]
"""Seconds on the clock, and of CPU."""


def measure(plan: WebPlan) -> list[dict[str, Any]]:
    built_page()
    random, rows = Random(plan.seed), []
    with launch() as browser, devnet() as net:
        tokens = [net.token("WETH", balance=10**10), net.token("USDC", decimals=6, balance=10**10)]
        with _own_records():
            (small := Workload(net, tokens, "20 orders")).fill_round(20, random)
            with Site(connect(net.url), poll_seconds=POLL_SECONDS) as site:
                rows.append(_row("new block", small, _new_blocks(browser, site, net, small, plan.blocks, random)))
            rows += [_viewers(net, small, count, plan.blocks) for count in (1, plan.viewers)]
        with _own_records():
            output.note(f"Placing {plan.orders:,} orders...")
            (large := Workload(net, tokens, f"{plan.orders:,} orders")).fill_round(plan.orders, random)
            with _served(net, large, rows) as site:
                rows.append(_row("draw", large, _draws(browser, site, _curves(large))))
                rows.append(_row("new block", large, _new_blocks(browser, site, net, large, plan.blocks, random)))
        with _own_records():
            output.note(f"Playing {plan.rounds:,} rounds...")
            (long := Workload(net, tokens, f"{plan.rounds:,} rounds", round_seconds=30)).play_rounds(
                plan.rounds, random
            )
            with _served(net, long, rows) as site:
                line = f'#panel-line [data-points="{min(plan.rounds, SHOWN_ROUNDS)}"]'
                rows.append(_row("draw", long, _draws(browser, site, line)))
    return [dict.fromkeys(_KEYS) | row for row in rows]


@contextmanager
def _own_records() -> Iterator[None]:
    with TemporaryDirectory() as folder:
        names = {"CLEARBOOK_RECORDS": f"{folder}/clearbook.json", "CLEARBOOK_INDEX": f"{folder}/index"}
        with patch.dict(os.environ, names):
            yield


@contextmanager
def _served(net: Network, market: Workload, rows: list[dict[str, Any]]) -> Iterator[Site]:
    """It adds the row of the server's first reading."""
    started, cpu = time.time(), time.process_time()
    with Site(connect(net.url), poll_seconds=POLL_SECONDS) as site, requests.Session() as http:
        http.trust_env = False
        while "still being read" in (reply := http.get(f"{site.url}/api/markets/{market.name}")).text:
            pass  # Each request waits.
        reply.raise_for_status()
        rows.append(_row("server's first reading", market, [(time.time() - started, time.process_time() - cpu)]))
        yield site


class _Tab:
    def __init__(self, browser: "Browser") -> None:
        self.page: Page = browser.new_page(viewport={"width": 1440, "height": 900})
        self.page.add_init_script(_ONLY_WATCH)
        self._tools = self.page.context.new_cdp_session(self.page)
        self._tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def cpu(self) -> float:
        metrics = self._tools.send("Performance.getMetrics")["metrics"]
        return time.process_time() + float(next(each["value"] for each in metrics if each["name"] == "TaskDuration"))


def _draws(browser: "Browser", site: Site, selector: str) -> list[Sample]:
    samples = []
    for _ in range(LOADS):
        tab, before = _Tab(browser), time.process_time()
        tab.page.goto(site.url, wait_until="commit")
        samples.append((tab.page.evaluate(_SHOWN, selector)[1], tab.cpu() - before))
        tab.page.close()
    return samples


def _new_blocks(
    browser: "Browser", site: Site, net: Network, market: Workload, count: int, random: Random
) -> list[Sample]:
    tab, rpc, samples = _Tab(browser), node_of(net).rpc, []
    tab.page.goto(site.url)
    tab.page.evaluate(_SHOWN, _curves(market))
    rpc.request("evm_setAutomine", False)
    for _ in range(count):
        market.place([market.order_at_a_new_price()], wait=False)
        time.sleep(random.uniform(0, POLL_SECONDS))  # A block may come at any point between two polls.
        cpu, mined = tab.cpu(), time.time()
        rpc.request("evm_mine")
        samples.append((tab.page.evaluate(_SHOWN, _curves(market))[0] - mined, tab.cpu() - cpu))
    rpc.request("evm_setAutomine", True)
    tab.page.close()
    return samples


def _viewers(net: Network, market: Workload, viewers: int, blocks: int) -> dict[str, Any]:
    network, provider = counted(net.url)
    with Site(network, poll_seconds=POLL_SECONDS) as site, ThreadPoolExecutor(1) as beside_playwright:
        time.sleep(2)  # For the first reading.
        before = provider.requests
        watching = watch(site.url, market.name, viewers, blocks, lambda: market.place([market.order_at_a_new_price()]))
        fetches = beside_playwright.submit(asyncio.run, watching).result()
        cost = provider.requests - before
    return {"measure": "viewers", "market": market.name, "viewers": viewers, "fetches": fetches, "node_requests": cost}


def _curves(market: Workload) -> str:
    """The chart has a point for each price, and one at each end."""
    return f'#panel-curves [data-points="{len(market.prices) + 2}"]'


def _row(name: str, market: Workload, samples: Sequence[Sample]) -> dict[str, Any]:
    seconds, cpu = zip(*samples, strict=True)
    times = {"seconds": median(seconds), "worst_seconds": max(seconds), "cpu_seconds": fmean(cpu)}
    return {"measure": name, "market": market.name, **times}
