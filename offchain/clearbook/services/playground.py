"""A market of each kind on a devnet, with a keeper, a relay and simulated traders."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from random import Random
from typing import Self

from clearbook.chain.network import Network, connect, node_of
from clearbook.chain.records import Records
from clearbook.chain.tokens import mint_calls, unit_of
from clearbook.errors import ClearbookError, NodeError, Refused
from clearbook.services.keeper import Keeper
from clearbook.services.relay.service import Relay
from clearbook.services.site.feed import Simulation
from clearbook.services.site.parts import Asked, Part, Route
from clearbook.venues import deployments, registry
from clearbook.venues.duty import Action
from clearbook.venues.sandbox import Sandbox, Town, funded_account
from clearbook.venues.screen.protocol import ScreenOptions

_TOKENS = {"WETH": (18, 2_000.0), "WBTC": (8, 60_000.0), "GEM": (18, 25.0), "USDC": (6, 1.0)}
"""Each has its decimals, and its first price in the last."""

_TRADERS = 4
_SECONDS_BETWEEN_ORDERS = 1.3
_TEND_SECONDS = 0.5
_DRIFT = 0.0004
"""Of a price, in each `_TEND_SECONDS`."""


@dataclass(frozen=True)
class Pausing:
    paused: bool


class Playground(Part):
    """The markets open one by one, since a contract is compiled on first use. Each has its venue's name."""

    def __init__(
        self, net: Network, folder: Path, on_fault: Callable[[str], None], venues: Sequence[str] | None = None
    ) -> None:
        """`folder` is for the relay."""
        self._net, self._on_fault = net, on_fault
        self._coming = [name for name in venues or registry.names() if registry.get(name).sandbox_class]
        self._sandboxes: dict[str, Sandbox] = {}
        self._dollars = {symbol: price for symbol, (_, price) in _TOKENS.items()} | {"ETH": _TOKENS["WETH"][1]}
        self._is_paused = False
        self._faults: dict[str, str] = {}
        self._stopped = threading.Event()
        self._threads: list[threading.Thread] = []
        self._relay = Relay(self._connect(), funded_account(net, "relay"), folder, report=self._note)
        self.parts = [self._relay, self]
        """For its site."""

    def __enter__(self) -> Self:
        self._start("the playground", self._open_markets, None)
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        deadline = time.monotonic() + 3
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))
        if not any(thread.is_alive() for thread in self._threads):  # One that is compiling ends with the process.
            for sandbox in self._sandboxes.values():
                sandbox.close()

    def routes(self) -> Sequence[Route]:
        return [Route("POST", "/api/devnet/traders", "Pause the simulated traders", self._pause, Pausing, Simulation)]

    def problems(self) -> Sequence[str]:
        return list(self._faults.values())

    def simulation(self) -> Simulation:
        return Simulation(self._is_paused, list(self._coming))

    def options(self, market: str) -> ScreenOptions:
        own = self._sandboxes[market].options if market in self._sandboxes else ScreenOptions()
        return replace(own, relay=self._relay)

    def _note(self, action: Action) -> None:
        if action.kind == "error":
            self._on_fault(f"the relay: {action.text}")

    def _pause(self, asked: Asked) -> Simulation:
        self._is_paused = asked.body.paused
        return self.simulation()

    def _open_markets(self) -> None:
        net = self._connect()
        tokens = [net.token(symbol, decimals=decimals, permit=True) for symbol, (decimals, _) in _TOKENS.items()]
        for token in tokens:
            Records(node_of(net)).add("tokens", token.symbol, {"address": token.address})
        town = Town(net=net, listed=tokens, traders=[], dollars=self._dollars)
        # Each market has traders of its own, so that no two threads share an account. They are funded before any
        # market opens, since the account that mints is also a visitor's.
        traders = {
            name: [funded_account(net, f"{name} {number}") for number in range(_TRADERS)] for name in self._coming
        }
        everyone = [each.address for some in traders.values() for each in some]
        for token in tokens:
            node_of(net).send_all(mint_calls(token, dict.fromkeys(everyone, unit_of(token).atoms(10**9))))
        for name, own in traders.items():
            if not self._stopped.is_set():
                self._attempt(f"opening {name}", partial(self._open, name, replace(town, traders=own)))
            self._coming.remove(name)

    def _open(self, name: str, town: Town) -> None:
        net = self._connect()
        listed = [net.token_at(each.address) for each in town.listed]
        sandbox = registry.get(name).sandbox(replace(town, net=net, listed=listed))
        self._sandboxes[name] = sandbox
        deployments.add(
            node_of(net), name, {"venue": name, "address": sandbox.market.address}, sandbox.market.deployment
        )
        if len(self._sandboxes) == 1:
            keeper = Keeper(self._connect(), [funded_account(net, "keeper")])
            self._start(
                "the keeper", lambda: [a.text for a in keeper.once() if a.kind == "error"], lambda: _TEND_SECONDS
            )
            self._start("the prices", partial(self._drift, Random()), lambda: _TEND_SECONDS)
        random = Random(name)
        self._start(f"the {name} market", sandbox.tend, lambda: _TEND_SECONDS)
        self._start(f"the {name} market's traders", lambda: self._trade(sandbox, random), lambda: _pause(random))

    def _trade(self, sandbox: Sandbox, random: Random) -> None:
        if not self._is_paused:
            # A round may end, or an order fill, just before a trader's transaction. A node reports its own faults.
            with suppress(Refused, NodeError):
                sandbox.trade(random.choice(sandbox.town.traders), random)

    def _drift(self, random: Random) -> None:
        for symbol in () if self._is_paused else list(_TOKENS)[:-1]:
            self._dollars[symbol] *= math.exp(random.gauss(0, _DRIFT))
        self._dollars["ETH"] = self._dollars["WETH"]

    def _connect(self) -> Network:
        return connect(self._net.url)

    def _start(self, who: str, work: Callable[[], Iterable[str] | None], pause: Callable[[], float] | None) -> None:
        """On a thread of its own: once, or again after each pause."""

        def run() -> None:
            self._attempt(who, work)
            while pause and not self._stopped.wait(pause()):
                self._attempt(who, work)

        thread = threading.Thread(target=run, name=who, daemon=True)
        thread.start()
        self._threads.append(thread)

    def _attempt(self, who: str, work: Callable[[], Iterable[str] | None]) -> None:
        """A fault that lasts is reported once."""
        try:
            fault = next(iter(work() or ()), None)
        except Exception as error:  # The other markets go on.
            fault = str(error) if isinstance(error, ClearbookError) else f"unexpected {error!r}"
        if fault is None or self._stopped.is_set():
            self._faults.pop(who, None)
        elif self._faults.get(who) != (text := f"{who}: {fault}"):
            self._faults[who] = text
            self._on_fault(text)


def _pause(random: Random) -> float:
    """The pace swells and ebbs, so that rounds differ in size."""
    return random.expovariate(1 + 0.6 * math.sin(time.monotonic() / 20)) * _SECONDS_BETWEEN_ORDERS
