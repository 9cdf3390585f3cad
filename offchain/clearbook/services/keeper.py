"""The keeper: it goes round its markets, and does what each needs."""

import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import NoReturn, Protocol

from clearbook.chain.addresses import Addressable
from clearbook.chain.lanes import Lanes
from clearbook.chain.network import Network, node_of
from clearbook.chain.node import GAS_CAP, Stage
from clearbook.chain.records import Record, Records
from clearbook.chain.signers import Sender
from clearbook.errors import ClearbookError, InputError
from clearbook.venues import deployments as registry
from clearbook.venues.batch.client import BatchExchange
from clearbook.venues.batch.duty import BatchDuty
from clearbook.venues.batch.settlement import Settlement
from clearbook.venues.call.client import CallMarket
from clearbook.venues.call.duty import CallDuty, LissyDuty
from clearbook.venues.duty import Action
from clearbook.venues.lissy.client import LissyMarket

_RESERVE_GAS = 3 * GAS_CAP
"""An account that cannot pay for this much runs low."""


class Duty(Protocol):
    def run(self) -> Iterator[Action]: ...


class Keeper:
    """With no `markets` it keeps every recorded one, those deployed later included.

    It needs accounts that nothing else sends from. `max_fee` is the most wei for a unit of gas.
    """

    def __init__(
        self,
        net: Network,
        senders: Sequence[Sender],
        markets: Sequence[Addressable] = (),
        *,
        claim: bool = False,
        max_fee: int | None = None,
        report: Callable[[Action], None] = lambda _: None,
        stage: Stage | None = None,
    ) -> None:
        self._net, self._node = net, node_of(net)
        self._claim, self._report, self._stage = claim, report, stage
        self._lanes = Lanes(self._node, senders, max_fee=max_fee, notify=lambda text: self._add(Action("resend", text)))
        self._duties: dict[tuple[str, int | None], Duty | None] = {}
        self._market: str | None = None
        self._actions: list[Action] = []
        self._standing: set[tuple[str | None, str]] = set()

        self._chosen: dict[str, Record] = {}
        for market in markets:
            address, venue = registry.locate(self._node, market)
            if self._duty({"address": address}) is None:
                need = "`clearbook rollup node`, and no keeper" if venue == "rollup" else "no keeper"
                raise InputError(f"the market at {address} is a {venue} market, which needs {need}")
            self._chosen[market if isinstance(market, str) else address] = {"address": address}
        if not markets and not registry.recorded(self._node):
            raise InputError(
                f"no market is recorded for chain {net.chain_id}; deploy one with `clearbook deploy`, or name one"
            )

    def run(self, poll_seconds: float) -> NoReturn:
        while True:
            self.once()
            time.sleep(poll_seconds)

    def once(self) -> list[Action]:
        """Do all that is due. A failure is among the actions, and is reported again only after it has gone away."""
        self._actions = []
        with self._working_on(None):
            self._lanes.take_over()
            for name, record in (self._chosen or Records(self._node).all("markets")).items():
                with self._working_on(name):
                    for action in duty.run() if (duty := self._duty(record)) else ():
                        self._add(action)
            self._check_balances()
        self._standing = {_gist(each) for each in self._actions if each.kind in ("warning", "error")}
        return self._actions

    def _duty(self, record: Record) -> Duty | None:
        """On a devnet a revert can undo a market, and another can then take its address."""
        if self._node.is_devnet and not registry._exists(self._node, record):
            return None
        key = record["address"], record.get("deployed_at")
        if key not in self._duties:
            self._duties[key] = self._open(*registry.locate(self._node, record["address"]))
        return self._duties[key]

    def _open(self, address: str, venue: str) -> Duty | None:
        match venue:
            case "call":
                return CallDuty(CallMarket(self._net, address), self._lanes, claim=self._claim)
            case "lissy":
                return LissyDuty(LissyMarket(self._net, address), self._lanes)
            case "batch":
                contract = BatchExchange(self._net, address)._contract
                settlement = Settlement(contract, self._lanes.senders, stage=self._stage)
                settlement.lanes = self._lanes
                return BatchDuty(contract, settlement)
        return None

    def _check_balances(self) -> None:
        reserve = _RESERVE_GAS * self._lanes.fees.going_rate()
        for sender, held in zip(self._lanes.senders, self._lanes.balances(), strict=True):
            if held < reserve:
                figures = f"it holds {_ether(held)} ETH, and three full transactions may cost {_ether(reserve)}"
                self._add(Action("warning", f"{sender.address} runs low: {figures}; send it some"))

    @contextmanager
    def _working_on(self, market: str | None) -> Iterator[None]:
        self._market = market
        try:
            yield
        except ClearbookError as error:
            self._add(Action("error", str(error)))
        except OSError:  # The log cannot be written.
            raise
        except Exception as error:  # One market's odd answer must not end the care of the others.
            self._add(Action("error", f"unexpected {error!r}"))
        finally:
            self._market = None

    def _add(self, action: Action) -> None:
        action = action._replace(market=self._market)
        self._actions.append(action)
        if _gist(action) not in self._standing:
            self._report(action)


def _gist(action: Action) -> tuple[str | None, str]:
    """Without the prices and balances, which change from block to block."""
    return action.market, re.sub(r"(costs?|holds) [\d.]+", "", action.text)


def _ether(wei: int) -> str:
    return f"{Decimal(f'{wei:.2e}').scaleb(-18).normalize():f}"
