"""The keeper: it polls its markets, and runs the duty of each."""

import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import NoReturn

from clearbook.chain.addresses import Addressable
from clearbook.chain.lanes import Lanes
from clearbook.chain.limits import GAS_CAP
from clearbook.chain.network import Network, node_of
from clearbook.chain.node import Stage
from clearbook.chain.records import Record, Records
from clearbook.chain.signers import Sender
from clearbook.errors import ClearbookError, InputError
from clearbook.prover.own_solver import OwnSolver
from clearbook.venues import deployments, registry
from clearbook.venues.duty import Action, Duty, KeeperContext

_RESERVE_GAS = 3 * GAS_CAP
"""An account that cannot pay for this much runs low."""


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
        solver: OwnSolver | None = None,
    ) -> None:
        self._net, self._node = net, node_of(net)
        self._report = report
        self._lanes = Lanes(self._node, senders, max_fee=max_fee, notify=lambda text: self._add(Action("resend", text)))
        self._context = KeeperContext(self._lanes, claim, stage, solver)
        self._duties: dict[tuple[str, int | None], Duty | None] = {}
        self._market: str | None = None
        self._actions: list[Action] = []
        self._reported: set[tuple[str | None, str]] = set()

        self._chosen: dict[str, Record] = {}
        for market in markets:
            address, kind = deployments.locate(self._node, market)
            if self._duty({"address": address}) is None:
                other = (venue := registry.find(kind)) and venue.needs_instead_of_keeper
                need = f"{other}, and no keeper" if other else "no keeper"
                raise InputError(f"the market at {address} is a {kind} market, which needs {need}")
            self._chosen[market if isinstance(market, str) else address] = {"address": address}
        if not markets and not deployments.recorded(self._node):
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
            self._lanes.resolve_pending()
            for name, record in (self._chosen or Records(self._node).all("markets")).items():
                with self._working_on(name):
                    for action in duty.run() if (duty := self._duty(record)) else ():
                        self._add(action)
            self._check_balances()
        self._reported = {_identity(each) for each in self._actions if each.kind in ("warning", "error")}
        return self._actions

    def _duty(self, record: Record) -> Duty | None:
        """On a devnet a revert can undo a market, and another can then take its address."""
        if self._node.is_devnet and not deployments.exists(self._node, record):
            return None
        key = record["address"], record.get("deployed_at")
        if key not in self._duties:
            address, kind = deployments.locate(self._node, record["address"])
            venue = registry.find(kind)
            self._duties[key] = venue.duty(self._net, address, self._context) if venue else None
        return self._duties[key]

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
        except Exception as error:  # One market's odd answer must not stop the work on the others.
            self._add(Action("error", f"unexpected {error!r}"))
        finally:
            self._market = None

    def _add(self, action: Action) -> None:
        action = action._replace(market=self._market)
        self._actions.append(action)
        if _identity(action) not in self._reported:
            self._report(action)


def _identity(action: Action) -> tuple[str | None, str]:
    """What makes two reports the same: the text without the prices and balances, which change from block to block."""
    return action.market, re.sub(r"(costs?|holds) [\d.]+", "", action.text)


def _ether(wei: int) -> str:
    return f"{Decimal(f'{wei:.2e}').scaleb(-18).normalize():f}"
