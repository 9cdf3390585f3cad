"""What the page shows of a rollup."""

from collections.abc import Hashable, Sequence
from typing import Any

from clearbook.chain.network import Network
from clearbook.chain.wire import to_bytes
from clearbook.errors import NodeError
from clearbook.venues.client import backend_of
from clearbook.venues.multi.screen import orders
from clearbook.venues.multi.screen.panels import Prices, history_of, title_of
from clearbook.venues.record.results import ClosedRound
from clearbook.venues.screen.documents import (
    AccountView,
    Button,
    Clock,
    Column,
    Fields,
    Figure,
    MarketView,
    Panel,
    Plan,
    Progress,
)
from clearbook.venues.screen.gas import GasMeter
from clearbook.venues.screen.panels import balances_panel
from clearbook.venues.screen.past import latest_rounds
from clearbook.venues.screen.protocol import Screen, ScreenOptions
from clearbook_rollup.client.backend import RollupBackend
from clearbook_rollup.client.rollup import Rollup
from clearbook_rollup.rpc.views import Status
from clearbook_rollup.screen import assertions, stories
from clearbook_rollup.screen.plans import SIGNED_ACTIONS, Planner
from clearbook_rollup.wire.messages import Kind
from clearbook_rollup.wire.signing import SIGNATURE_BYTES
from clearbook_rollup.wire.solutions import Rate, Solution
from clearbook_rollup.wire.transactions import BODY_BYTES

_ABOUT = "The batch auction, off chain and held by fraud proofs. Orders rest until the block of some epoch fills them."
_GAS = "L1 takes only the block's prices and a total for each pair, so its gas does not grow with the orders."
_FUNDS = "A deposit is free from the next epoch. A withdrawal is claimable once its block is confirmed."
_LAG_SECONDS = 120
_METERED_POSTS = 20


class RollupScreen(Screen):
    market: Rollup
    backend: RollupBackend

    def __init__(self, net: Network, address: str, options: ScreenOptions) -> None:
        self.market = Rollup(net, address, node=options.node_url, beacon_url=options.beacon_url)
        self.backend = backend_of(self.market)
        self._listing, self.tokens = self.backend.listing, self.backend.listing.listed
        self._meter, self._planner = GasMeter(self.backend.node), Planner(self.backend)
        # On a busy L1 a node is always a block behind. A trader's reads wait for it, and those for onlookers do not.
        self._shown = Rollup(net, address, node=options.node_url) if options.node_url else self.market
        self._view = backend_of(self._shown).view
        self._view.may_lag = self._view.is_remote

    def mark(self) -> Hashable:
        now = self._status()
        if self.backend.node.now() > self.backend.rollup.start_of(now.epoch + 1) + _LAG_SECONDS:
            raise NodeError(f"the rollup's node is still at epoch {now.epoch:,}, and L1 has moved on")
        return super().mark(), now.epoch, now.head, now.open_epoch, now.assertions, now.disputes, now.roles

    def view(self) -> MarketView:
        now, rollup = self._status(), self.backend.rollup
        rounds = latest_rounds(self._shown, kept_after=now.pruned)
        prices = Prices(self._listing, rounds, "Block")
        deadline = rollup.start_of(now.epoch + 1)
        return MarketView(
            title=title_of(self._listing),
            about=_ABOUT,
            clock=Clock(label=f"Epoch {now.epoch}", deadline=deadline, seconds=now.epoch_seconds, text="Ending"),
            figures=prices.figures(self._order_cost()),
            panels=[
                self._last_flows(prices, rounds),
                prices.table(),
                _phases(now),
                *prices.past("Past blocks", _GAS),
                *assertions.panels(rollup, now),
            ],
            forms=orders.forms(self._listing, len(self.tokens)),
            signed_actions=SIGNED_ACTIONS if "aggregate" in now.roles else (),
        )

    def account(self, owner: str) -> AccountView:
        balances = self.market.balance(owner)
        can_claim = any(each.claimable for each in balances.values())
        return AccountView(
            balances=balances_panel(balances, _FUNDS),
            orders=stories.latest(self.backend, to_bytes(owner)),
            buttons=[Button("claim", "Claim to your wallet")] if can_claim else [],
        )

    def history(self, owner: str) -> Panel:
        return history_of(self.market.history(owner))

    def prepare(self, owner: str, action: str, fields: Fields, *, signed: bool) -> Plan:
        return self._planner.plan(owner, action, fields, signed=signed)

    def deliver(self, owner: str, ticket: dict[str, Any], signatures: Sequence[bytes]) -> Progress:
        return self._planner.deliver(owner, ticket, signatures)

    def _status(self) -> Status:
        return self._view.read(lambda _, status: status)

    def _order_cost(self) -> Figure:
        """Over the latest messages, whoever posted them. Logs do not say how many orders a blob holds."""
        posts = self.backend.sync().newest(("Posted", "BlobPosted"), count=_METERED_POSTS)
        posts = [each for each in posts if each.args["kind"] in (Kind.SIGNED, Kind.DIRECT)]
        if posts and posts[-1].name == "BlobPosted":
            return Figure("L1 gas to post a blob", next(iter(self._meter.used(posts[-1:]).values()), None))
        used = self._meter.used(posts := [each for each in posts if each.name == "Posted"])
        sent = sum(_transactions_in(each.args["kind"], each.args["data"]) for each in posts if each.transaction in used)
        return Figure("L1 gas for an order", sum(used.values()) // sent if sent else None)

    def _last_flows(self, prices: Prices, rounds: Sequence[ClosedRound]) -> Panel:
        last, sizes = next((each for each in reversed(rounds) if each.prices), None), self.backend.terms.sizes
        block = self._view.read(lambda api, _: api.block(last.round)) if last else None
        if not (block and block.solution and (solution := Solution.decode(block.solution, len(sizes)))):
            return prices.flows(None, {}, [])
        flows, worth = {}, solution.valuations
        for trade in solution.trades:
            sold, bought = trade.totals(
                Rate.between(self.backend.rollup.parameters, worth[trade.sell], worth[trade.buy])
            )
            flows[trade.sell, trade.buy] = sold * sizes[trade.sell], bought * sizes[trade.buy]
        return prices.flows(block.epoch, flows, [each.price / size for each, size in zip(worth, sizes, strict=True)])


def _transactions_in(kind: int, data: bytes) -> int:
    count, start, extra = 0, 0, 0 if kind == Kind.DIRECT else SIGNATURE_BYTES
    while start < len(data) and data[start] in BODY_BYTES:
        count, start = count + 1, start + BODY_BYTES[data[start]] + extra
    return count


def _phases(now: Status) -> Panel:
    rows = [[str(now.epoch), "takes orders"]]
    if now.open_epoch:
        rows.append([str(now.open_epoch), "waits for a solution"])
    if now.head > now.confirmed_epoch:
        rows.append([f"up to {now.head}", "finished, and open to challenge"])
    if now.confirmed_epoch:
        rows.append([f"up to {now.confirmed_epoch}", "confirmed on L1"])
    return Panel(
        id="phases", title="Blocks", columns=[Column("Block", "text"), Column("Phase", "text")], rows=rows, empty=""
    )
