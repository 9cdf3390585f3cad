"""What stands behind the client of `LissyMarket.sol`."""

import re
from collections.abc import Callable, Iterator, Sequence

from clearbook.chain.abi import abi_of
from clearbook.chain.contract import Contract
from clearbook.chain.logs.follower import View
from clearbook.chain.logs.stream import Polling
from clearbook.chain.network import Network, node_of
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import Token, approval_calls
from clearbook.chain.transactions import Call, Transaction
from clearbook.chain.wire import to_bytes
from clearbook.errors import MarketFull, MarketNotOpen, Refused, RoundEnded
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit
from clearbook.quoting import escaped
from clearbook.venues.fills import Cursor
from clearbook.venues.funding import Bundle, approve
from clearbook.venues.ids import group_of, index_in_group, pack_id
from clearbook.venues.lissy import events
from clearbook.venues.lissy.errors import explain
from clearbook.venues.lissy.record import LissyRecord
from clearbook.venues.lissy.variants import REOPENING, UNFUNDED, VARIANTS, bond_of, nearest_variant
from clearbook.venues.pair.backend import PairBackend
from clearbook.venues.pair.history import Entry
from clearbook.venues.pair.results import Fill
from clearbook.venues.pair.snapshot import OrderSnapshot

_STEPPED = ("stepped", "amortised")
_SLOTS_OF_A_PARTIAL_CLOSE = 180

_ORDERS_PER_STEP = 50
_LABEL = re.compile(r"(\d{1,9})-(\d{1,9})")


class LissyBackend(PairBackend):
    spare_slots = 9

    def __init__(self, net: Network, address: str) -> None:
        node = node_of(net)
        self.name = escaped(Contract(node, abi_of("ILissyMarket"), address).read("variant"))
        """What the contract calls itself."""
        self.variant = self.name
        """The one of ours as which it is used. A user's own may have any name, or have inherited the paper's."""
        if self.name == "paper" or self.name not in VARIANTS:
            self.variant = nearest_variant(to_bytes(node.rpc.request("eth_getCode", address, "latest")))
        self.contract_name = VARIANTS[self.variant]
        super().__init__(net, address, explain)
        rules: tuple[int, int, int] = self.contract.read("rules")
        self.round_seconds, self.grace_seconds, self.max_orders = rules
        self.fee = self.contract.read("fee") if self.variant == "bounty" else 0
        self.record: LissyRecord = LissyRecord(self.contract, self.terms, is_stepped=self.variant in _STEPPED)
        self.contract.counters = lambda block: {"MarketOpened": self.contract.read("state", block=block)[0]}

    def open(self, sender: Sender) -> Transaction:
        return self.node.send(self.contract.call("openMarket", sender=sender, step="deploy"))

    def close(self, sender: Sender, send: Callable[[Call], Transaction]) -> list[Transaction] | None:
        """Send closes until one ends the round. None if one reverts with no error of the market's: it cannot close."""
        sent: list[Transaction] = []
        self.node.catch_up(self.contract.read("state")[2])
        while not self.emitted(sent[-1:], "MarketClosed"):
            try:
                sent.append(send(self.close_call(sender)))
            except Refused as error:
                if type(error) is not Refused:
                    raise
                return None
        return sent

    def close_call(self, sender: Sender) -> Call:
        """On a stepped variant, one step."""
        function = ("closeMarket(uint256)", _ORDERS_PER_STEP) if self.variant in _STEPPED else ("closeMarket",)
        return self.contract.call(*function, sender=sender, step="close")

    def void_call(self, sender: Sender) -> Call:
        return self.contract.call("voidMarket", sender=sender, step="close")

    def opens_after(self, number: int) -> bool:
        """Asked when no round is live. Only a trial can tell of a user's own variant."""
        if number == 0 or self.variant in REOPENING:
            return True
        try:
            self.contract.read("multicall", [self.contract.abi.encode("openMarket")], block="pending")
        except Refused:
            return False
        return True

    def admit(self, orders: int, cancels: int) -> None:
        if cancels and self.variant != "cancellable":
            raise Refused("this market has no cancellation, as in the paper; deploy the cancellable variant for that")
        if not orders:
            return
        newest, ended, deadline, placed = self.contract.read("state", block="pending")
        if newest == ended and not self.opens_after(newest):
            raise MarketNotOpen("this market's one round is over; deploy another, or use the reopening variant")
        is_due = self.node.now() >= deadline
        if is_due and newest - ended > (self.variant == "amortised"):
            raise RoundEnded(f"round {ended + 1} is past its deadline, so it takes no orders; close it")
        if (room := self.max_orders - (0 if is_due else placed)) < orders:
            raise MarketFull(f"the round has room for {room:,} more of its {self.max_orders:,} orders, not {orders:,}")

    def open_for_orders(self, sender: Sender) -> None:
        def is_open() -> bool:
            newest, ended, *_ = self.contract.read("state", block="pending")
            return bool(newest > ended)

        try:
            if not is_open():
                self.open(sender)
        except Refused:
            if not is_open():  # Otherwise another trader was first.
                raise

    def slots_added_by(self, limits: Sequence[Limit]) -> int:
        """A list may walk past every order, and an amortised order may open a round and close part of another."""
        return len(limits) + _SLOTS_OF_A_PARTIAL_CLOSE * (self.variant == "amortised")

    def unclaimed(self) -> list[int]:
        return []

    def encode_order(self, limit: Limit, expiry: int) -> bytes:
        function = "submitBid" if limit.side is Side.BID else "submitAsk"
        return self.contract.abi.encode(function, limit.amount, limit.price, expiry)

    def claims_first(self, senders: Sequence[Sender]) -> list[Bundle]:
        due = [self.refund_due(sender.address, "pending") for sender in senders]
        return [
            Bundle(sender, [self.contract.abi.encode("refund", sender.address)] if value else [])
            for sender, value in zip(senders, due, strict=True)
        ]

    def refund_due(self, owner: str, block: int | str) -> int:
        return int(self.contract.read("refundable", owner, block=block)) if self.fee else 0

    def holdings(self, order: OrderSnapshot) -> tuple[tuple[int, int], tuple[int, int]]:
        return self.collateral(order.limit._replace(amount=order.limit.amount - order.filled)), (0, 0)

    def is_unfunded(self, limit: Limit) -> bool:
        return limit.side is Side.ASK and self.variant in UNFUNDED

    def collateral(self, limit: Limit) -> tuple[int, int]:
        return (bond_of(self.variant, limit.amount), 0) if self.is_unfunded(limit) else super().collateral(limit)

    def back(self, sender: Sender, limits: Sequence[Limit]) -> None:
        """The free balance and the allowance together must cover every open ask, or the seller defaults."""
        if asks := [limit.amount for limit in limits if self.is_unfunded(limit)]:
            bonds = sum(bond_of(self.variant, amount) for amount in asks)
            free, _ = self.free_balances(sender.address, "pending")
            if (lacking := self._offered(sender) + sum(asks) + bonds - free) > 0:
                approve(self.contract, self.base, sender, lacking)

    def prepare_withdrawal(self, sender: Sender, token: Token | None) -> tuple[Bundle, Sequence[Token]]:
        """Open asks may have counted on the free balance, so from here on the allowance covers them whole."""
        if self.variant in UNFUNDED and token in (None, self.base) and (offered := self._offered(sender)):
            resets, approvals = approval_calls(self.base, self.address, [(sender, offered)])
            for call in (*resets, *approvals):
                self.node.send(call)
        return super().prepare_withdrawal(sender, token)

    def _offered(self, sender: Sender) -> int:
        (orders,) = self.live_orders([sender.address], "pending")
        return sum(order.limit.amount for order in orders if order.limit.side is Side.ASK)

    def live_orders(self, owners: Sequence[str], block: int | str) -> list[list[OrderSnapshot]]:
        view = self.contract.follower.view_at(block) if isinstance(block, int) else self.sync()
        return [events.live_orders(self, view, owner) for owner in owners]

    def snapshot(self, order_id: int) -> OrderSnapshot:
        return events.snapshot(self, self.sync(), order_id)

    def history(self, owner: str, view: View) -> Iterator[Entry]:
        return events.history(self, owner, view)

    def fills(self, owner: str | None, last: Cursor, polling: Polling) -> Iterator[Fill]:
        return events.fills(self, owner, last, polling)

    def label(self, order_id: int) -> str:
        return f"{group_of(order_id)}-{index_in_group(order_id)}"

    def id_of_label(self, label: str, owner: str | None) -> int | None:
        return pack_id(int(parts[1]), int(parts[2])) if (parts := _LABEL.fullmatch(label)) else None
