"""What stands behind the client of `Rollup.sol`."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import partial
from pathlib import Path

from clearbook.chain.addresses import ZERO_ADDRESS, Addressable, address_of
from clearbook.chain.network import Network
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.tokens import load_token, unit_of
from clearbook.chain.transactions import Transaction
from clearbook.chain.wire import to_bytes
from clearbook.errors import InputError, InsufficientFunds, NodeError, OrderNotOpen
from clearbook.orders.amounts import Number, from_atoms
from clearbook.venues.arguments import require_token_for
from clearbook.venues.duty import Action
from clearbook.venues.multi.backend import MultiTokenBackend
from clearbook.venues.multi.listing import Listing
from clearbook_rollup.client.ids import label_of, split
from clearbook_rollup.client.ledger import LIVE, Ledger, OrderSnapshot
from clearbook_rollup.client.record import RollupRecord
from clearbook_rollup.client.results import RollupOrderStatus
from clearbook_rollup.client.sending import RollupReceipt, Submitter, Unnumbered, bodies_of
from clearbook_rollup.client.terms import RollupTerms
from clearbook_rollup.client.view import View
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.l1.deployment import attach
from clearbook_rollup.l1.errors import StaleCall
from clearbook_rollup.node.settings import Settings as NodeSettings
from clearbook_rollup.wire.transactions import Cancel, Withdraw

POOLED_SECONDS = 10.0
"""How long a cancel waits for a node to post its order."""


class RollupBackend(MultiTokenBackend):
    contract_name = "Rollup"

    def __init__(
        self,
        net: Network,
        address: str,
        *,
        node: str | None = None,
        beacon_url: str | None = None,
        snapshot: str | Path | None = None,
    ) -> None:
        super().__init__(net, address)
        self.rollup: RollupContract = attach(self.node, address)
        self.contract = self.rollup.contract
        listed, rules = self.rollup.listings, self.rollup.settings.rules
        tokens = [load_token(self.node, each.token) for each in listed]
        minimums, sizes = [each.minimum * each.unit for each in listed], [each.unit for each in listed]
        self.listing = Listing(tokens, net.ether, minimums, rules, 0)
        self.listing.terms = self.terms = RollupTerms(list(map(unit_of, tokens)), minimums, rules, sizes)
        self.view = View(net, self.rollup, node, NodeSettings(beacon_url=beacon_url, snapshot=snapshot))
        self.ledger = Ledger(self.listing, self.terms, self.view)
        self.record: RollupRecord = RollupRecord(self.rollup, self.listing, self.terms, self.view)
        self.submitter = Submitter(self.rollup, self.terms, self.view)

    def label(self, order_id: int) -> str:
        return label_of(*split(order_id))

    def last_rate(self, sell: int, buy: int) -> Fraction | None:
        return self.ledger.last_rate(sell, buy)

    def index_of(self, token: Addressable) -> int:
        """There are no fees, so ETH counts only if it is listed."""
        return self.listing.index_of(token, to_trade=True)

    def send(self, sender: Sender, unnumbered_of: Callable[[bytes], Sequence[Unnumbered]]) -> RollupReceipt:
        return RollupReceipt(self.view, *self.submitter.send([sender], unnumbered_of))

    def leave(self, sender: Sender, unnumbered_of: Callable[[bytes], Sequence[Unnumbered]]) -> RollupReceipt:
        """As `send`, for cancels and withdrawals, which a blob that cannot be read does not hold up."""
        with self.view.leaving():
            return self.send(sender, unnumbered_of)

    def collected(self, transactions: Iterable[Transaction]) -> Decimal:
        """The ETH of stakes and bonds that these transactions paid out."""
        return from_atoms(sum(each["amount"] for each in self.emitted(transactions, "Collected")), 18)

    def withdrawn(self, receipt: RollupReceipt) -> dict[str, Decimal]:
        bodies = (each for each in bodies_of(receipt) if isinstance(each, Withdraw))
        return self.listing.by_name((each.token, each.amount * self.terms.sizes[each.token]) for each in bodies)

    def in_units(self, index: int, amount: Number) -> int:
        return self.terms.atoms(index, amount) // self.terms.sizes[index]

    def recipient(self, to: Addressable) -> str:
        if (address := address_of(to)) in (ZERO_ADDRESS, self.address, *self.listing.addresses):
            raise InputError(f"funds sent to {address} would be lost; name another address")
        return address

    def prepare_withdrawals(self, token: Addressable | None, amount: Number | None, owner: bytes) -> list[Unnumbered]:
        require_token_for(amount, token)
        indexes = range(len(self.listing.listed)) if token is None else [self.index_of(token)]
        if amount is not None:
            return [partial(Withdraw, token=indexes[0], amount=self.in_units(indexes[0], amount))]
        free = self.view.read(lambda api, _: api.account(owner)).available
        if not any(free[index] for index in indexes):
            what = "nothing" if token is None else f"no {self.listing.names[indexes[0]]}"
            raise InsufficientFunds(
                f"there is {what} free to withdraw; what a deposit or a cancel brings is free from the next epoch"
            )
        return [partial(Withdraw, token=index, amount=free[index]) for index in indexes if free[index]]

    def prepare_cancels(self, numbers: Sequence[int] | None, owner: bytes) -> list[Unnumbered]:
        """A cancel names its offer's epoch, which is known once the offer is posted. None stands for all live orders.

        A second cancel of one offer would have the block drop all the account's transactions.
        """
        deadline = time.monotonic() + POOLED_SECONDS
        while True:
            snapshots = self.ledger.snapshots(owner)
            live = {number: each for number, each in snapshots.items() if each.status in LIVE}
            for number in (each for each in numbers or () if each not in live):
                is_leaving = number in snapshots and snapshots[number].status is RollupOrderStatus.CANCELLING
                cause = "already has its cancel" if is_leaving else "was never placed, or is filled or cancelled"
                raise OrderNotOpen(f"order {label_of(owner, number)} {cause}")
            chosen = [live[number] for number in (live if numbers is None else numbers)]
            if all(each.epoch for each in chosen):
                return list(map(_cancel, chosen))
            if time.monotonic() >= deadline:
                raise NodeError("the node has yet to post the order, so no cancel can name it; try again once it has")
            time.sleep(0.1)

    def run_role(self, role: str, sender: Sender) -> Iterable[Action]:
        """One round of a node's work. It trusts no other node, since a false root would lose the stake."""
        with self.view.node_with(role, require_signer(sender)) as node:
            actions = node.tick(reviews=False)
        problems = [each.text for each in actions if each.kind in ("error", "warning")]
        if problems and not any(each.kind == role for each in actions):
            raise NodeError(problems[0])
        return [each for each in actions if each.kind == role]

    def confirm(self, sender: Sender, *, only_own: bool) -> None:
        """Confirm the true assertions that are due, whose asserters may be gone, and collect the sender's stakes."""
        for number in self._true_assertions(to_bytes(sender.address) if only_own else None):
            if (assertion := self.rollup.assertion(number)).can_settle(self.node.now()):
                self.node.catch_up(assertion.deadline)
                with suppress(StaleCall):
                    self.node.send(self.rollup.settle(number, sender=sender))
        if self.rollup.owed(sender.address):
            self.node.send(self.rollup.collect(sender=sender))

    def seconds_to_confirm(self) -> int:
        """The seconds until the windows of all true assertions have ended, or 0 if none is open."""
        now = self.node.now()
        deadlines = (each.deadline for each in self.rollup.assertions(self._true_assertions()))
        return max((deadline - now for deadline in deadlines if deadline > now), default=0)

    def _true_assertions(self, asserter: bytes | None = None) -> list[int]:
        """Those that are yet to be confirmed, parents first."""
        with self.view.leaving():
            assertions = self.view.read(lambda _, status: status.assertions)
        return sorted(each.id for each in assertions if each.is_true and asserter in (None, each.asserter))


def _cancel(snapshot: OrderSnapshot) -> Unnumbered:
    offer = snapshot.offer
    key = offer.sell, offer.buy, offer.limit, snapshot.epoch or 0, offer.sequence
    return lambda sequence, last_epoch: Cancel(sequence, last_epoch, *key)
