"""The client of `Rollup.sol`."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Self, TypeAlias

from clearbook.chain.addresses import Addressable, address_of
from clearbook.chain.network import Network, node_of, sender_or_default
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.transactions import Transaction
from clearbook.chain.wire import to_bytes, to_int
from clearbook.errors import InputError, NodeError, NothingToClose, NotOrderOwner, OrderNotOpen
from clearbook.files.reader import Orders, standing_rows
from clearbook.orders.amounts import Number, to_atoms
from clearbook.prover.api import read_rules
from clearbook.prover.check import Rules
from clearbook.venues import deployments as registry
from clearbook.venues.batch.form import ChainOrder
from clearbook.venues.batch.parameters import tokens_to_list
from clearbook.venues.batch.results import PlacedOrderFill
from clearbook.venues.duty import Action
from clearbook.venues.multi.drafts import Drafter, Row, require_one_limit
from clearbook.venues.multi.listing import Listing
from clearbook.venues.pair.bulk import accounts_for
from clearbook.venues.pair.client import require_polling
from clearbook_rollup.client.custody import RollupCustody
from clearbook_rollup.client.ids import label_of, parse_id
from clearbook_rollup.client.ledger import LIVE, Standing, parse_cursor
from clearbook_rollup.client.order import RollupOrder
from clearbook_rollup.client.results import RollupOrderState, RollupOrderStatus, RollupStatus
from clearbook_rollup.client.sending import Draft, RollupReceipt
from clearbook_rollup.client.terms import RollupTerms
from clearbook_rollup.l1 import deployment
from clearbook_rollup.l1.settings import Settings
from clearbook_rollup.node.settings import Settings as NodeSettings
from clearbook_rollup.wire.transactions import Cancel, Offer

OrderRef: TypeAlias = RollupOrder | RollupOrderState | int | str
"""An order, its id, or its label."""

_USUAL = Settings()
POOLED_SECONDS = 10.0
"""How long a cancel waits for a node to post its order."""


class Rollup(RollupCustody):
    """The batch auction off chain. Orders rest until they are filled or cancelled, and each epoch's block clears them.

    With a `node`, it reads from that node, and if the node aggregates sends it signed transactions, which cost the
    trader no gas. With none, it executes the inbox itself, and posts straight to it.
    """

    venue = "rollup"
    deployment: Transaction | None = None
    """Set on a rollup that `deploy` returned. Its judge took a transaction too."""

    @classmethod
    def deploy(
        cls,
        net: Network,
        *,
        tokens: Sequence[Addressable],
        units: Mapping[Any, Number] | None = None,
        minimums: Mapping[Any, Number] | None = None,
        commission: Number | None = None,
        tolerance: Number | None = None,
        epoch_seconds: int = _USUAL.epoch_seconds,
        window_seconds: int = _USUAL.window_seconds,
        clock_seconds: int = _USUAL.clock_seconds,
        move_seconds: int = _USUAL.move_seconds,
        stake: Number | None = None,
        bond: Number | None = None,
        judge: Addressable | None = None,
        sender: Sender | None = None,
        name: str | None = None,
    ) -> Self:
        """Deploy a rollup, and record it in clearbook.json if it has a `name`.

        `units` and `minimums` go by token or symbol. `stake` is by default 10 ETH, and `bond` a hundredth of it.
        `judge` is another rollup's, to share. On a devnet the first account sends by default.
        """
        node, listed = node_of(net), tokens_to_list(net, tokens)
        rules = read_rules(commission, tolerance, Rules())
        listing = Listing(listed, net.ether, [], rules, 0)
        place_of = partial(listing.place_of, to_trade=True)
        terms = RollupTerms.choose(listing.terms.units, rules, place_of, units, minimums)
        staked = _USUAL.stake if stake is None else to_atoms(stake, 18, what="the stake", symbol="ETH")
        settings = Settings(
            rules=rules,
            epoch_seconds=epoch_seconds,
            window_seconds=window_seconds,
            clock_seconds=clock_seconds,
            move_seconds=move_seconds,
            stake=staked,
            bond=staked * _USUAL.bond // _USUAL.stake
            if bond is None
            else to_atoms(bond, 18, what="the bond", symbol="ETH"),
        )
        if name is not None:
            registry.require_free_name(node, name)
        contract, (*_, sent) = deployment.deploy(
            node,
            terms.listings(listing.addresses),
            settings,
            sender=sender_or_default(net, sender),
            judge=None if judge is None else address_of(judge),
        )
        if name is not None:
            record = {"venue": cls.venue, "address": contract.address, "tokens": listing.addresses}
            registry.add(node, name, record, sent, contract.deployed_at)
        rollup = cls(net, contract.address)
        rollup.deployment = sent
        return rollup

    @classmethod
    def at(
        cls, net: Network, market: Addressable | None = None, *, node: str | None = None, beacon_url: str | None = None
    ) -> Self:
        """An existing rollup, by its address or its name in clearbook.json; or the only market recorded there.

        `node` is a rollup node's URL. `beacon_url` is where its own view gets blobs from, except on anvil.
        """
        return cls(net, registry.address_of_venue(node_of(net), market, cls.venue), node=node, beacon_url=beacon_url)

    def place(
        self,
        sell: Addressable,
        buy: Addressable,
        *,
        max_sell: Number | None = None,
        max_buy: Number | None = None,
        min_price: Number | None = None,
        slippage: Number | None = None,
        price: Number | None = None,
        sender: Sender,
        expiry: int | None = None,
    ) -> RollupOrder:
        """Offer `max_sell` of one token for another, from funds that are free. A `max_buy` is refused.

        `min_price` is the least bought for each token sold, and is rounded up to five digits. Without it, the limit is
        the share `slippage` under `price`, or under the last cleared price. `expiry` is a time after which it may not
        reach the inbox. Once it has, it rests.
        """
        require_one_limit(min_price, slippage, price)
        if max_sell is None and max_buy is None:
            raise InputError("the order has no bound; give max_sell")
        order = Drafter(self._listing, self._ledger, slippage).order(sell, buy, max_sell, max_buy, min_price, price)
        return self._place_all([(require_signer(sender), order)], expiry)[0]

    def submit(
        self,
        orders: Orders | Sequence[Row],
        *,
        sender: Sender | Mapping[str, Sender],
        slippage: Number | None = None,
        base: Addressable | None = None,
        quote: Addressable | None = None,
    ) -> list[RollupOrder]:
        """Send a file, a DataFrame or dicts of orders. Every row and account is checked first.

        The arguments are as for `BatchExchange.submit`. A bid offers its whole budget, `amount * price`.
        """
        rows = standing_rows(orders, None if isinstance(sender, Mapping) else address_of(sender))
        drafts = Drafter(self._listing, self._ledger, slippage).rows(rows, base, quote)
        accounts = accounts_for((row.trader for row in rows), sender)
        return self._place_all([(accounts[row.trader], order) for row, order in zip(rows, drafts, strict=True)], None)

    def cancel(self, *orders: OrderRef, sender: Sender) -> RollupReceipt:
        """Cancel some of the sender's orders. Their funds are free from the next epoch."""
        if not orders:
            raise InputError("name the orders to cancel, or use cancel_all")
        owner = to_bytes(require_signer(sender).address)
        named = [self._identify(order, owner) for order in orders]
        if others := [label_of(*each) for each in named if each[0] != owner]:
            raise NotOrderOwner(f"order {others[0]} belongs to another account; send from that account")
        numbers = list(dict.fromkeys(number for _, number in named))
        return RollupReceipt(self._view, *self._postman.send([sender], partial(self._cancels, numbers)))

    def cancel_all(self, *, sender: Sender) -> RollupReceipt:
        return RollupReceipt(self._view, *self._postman.send([sender], partial(self._cancels, None)))

    def close(self, *, sender: Sender) -> list[Transaction]:
        """Post a solution for the last epoch's block, as a node's prover does. The sender gets the commission."""
        if not (sent := [each for action in self._act("prove", sender) for each in action.transactions]):
            now = self.status()
            raise NothingToClose(
                f"block {now.epoch - 1} has its solution, or nothing in it trades; this epoch's orders can be "
                f"cleared in {now.seconds_left:,} s"
            )
        return sent

    def assert_root(self, *, sender: Sender) -> list[Transaction]:
        """Stake on the state, for when no node does. Nothing is sent unless it has changed in a block that is final.

        The stake is lost unless a node with the sender's account answers any challenge. `claim` confirms the assertion
        after its window, and takes the stake back.
        """
        return [each for action in self._act("assert", sender) for each in action.transactions]

    def wait_for_next_epoch(self) -> None:
        """On a devnet, `net.skip(rollup.epoch_seconds)` is quicker."""
        start = self._rollup.start_of(self._rollup.epoch_at(self._node.now()) + 1)
        while (self._node.now() if self._node.is_devnet else to_int(self._node.block("latest")["timestamp"])) < start:
            time.sleep(0.25 if self._node.is_devnet else 2)

    def status(self, *, owner: Addressable | None = None) -> RollupStatus:
        """The epoch, the last prices, what is confirmed, and the owner's orders."""
        account = None if owner is None else to_bytes(address_of(owner))
        now = self._view.read(lambda _, status: status)
        standings = self._ledger.standings(account, ended=True).values() if account else ()
        return RollupStatus(
            epoch=now.epoch,
            seconds_left=max(self._rollup.start_of(now.epoch + 1) - self._node.now(), 0),
            waiting=now.open_epoch or None,
            confirmed=now.confirmed_epoch or 0,
            prices=self._ledger.last_prices(),
            orders=[self._ledger.state_of(account, each) for each in standings] if account else [],
            dropped=self._ledger.dropped(account) if account else [],
        )

    def orders(self, *, owner: Addressable) -> list[RollupOrder]:
        """The owner's orders that are on their way or open, and have no cancel."""
        account = to_bytes(address_of(owner))
        standings = self._ledger.standings(account).values()
        return [RollupOrder(self._ledger, account, each.offer) for each in standings if each.status in LIVE]

    def order(self, order_id: int | str, *, owner: Addressable | None = None) -> RollupOrder:
        """Any order that is on its way or has been in the book, by its id; or with its `owner`, by its label."""
        account, number = self._identify(order_id, None if owner is None else to_bytes(address_of(owner)))
        if (standing := self._ledger.standing(account, number, None)) is None:
            raise OrderNotOpen(f"this rollup has no order {label_of(account, number)}; `clearbook status` lists yours")
        return RollupOrder(self._ledger, account, standing.offer)

    def fills(
        self, *, owner: Addressable, after: str | None = None, follow: bool = False, poll_seconds: float = 1
    ) -> Iterator[PlacedOrderFill]:
        """What the owner's orders have traded, block by block. A fill's `batch` is its block.

        `after` is the `cursor` of the last fill that was handled. With `follow`, wait for more.
        """
        require_polling(poll_seconds, 0)
        last = (0, 0) if after is None else parse_cursor(after)
        return self._ledger.fills(to_bytes(address_of(owner)), last, poll_seconds if follow else None)

    def _place_all(self, orders: Sequence[tuple[Sender, ChainOrder]], expiry: int | None) -> list[RollupOrder]:
        drafts: dict[bytes, list[Draft]] = defaultdict(list)
        for sender, order in orders:
            drafts[to_bytes(sender.address)].append(partial(self._terms.as_offer, order))
        senders = list({sender.address: sender for sender, _ in orders}.values())
        placed = {each.owner: each.carried() for each in self._postman.send(senders, drafts.__getitem__, expiry)}
        handles = []
        for sender, _ in orders:
            offer, transaction = next(placed[owner := to_bytes(sender.address)])
            assert isinstance(offer, Offer)
            handles.append(RollupOrder(self._ledger, owner, offer, transaction))
        return handles

    def _cancels(self, numbers: Sequence[int] | None, owner: bytes) -> list[Draft]:
        """A cancel names its offer's epoch, which is known once the offer is posted. A second would drop the block."""
        deadline = time.monotonic() + POOLED_SECONDS
        while True:
            standings = self._ledger.standings(owner)
            live = {number: each for number, each in standings.items() if each.status in LIVE}
            for number in (each for each in numbers or () if each not in live):
                is_leaving = number in standings and standings[number].status is RollupOrderStatus.CANCELLING
                cause = "already has its cancel" if is_leaving else "was never placed, or is filled or cancelled"
                raise OrderNotOpen(f"order {label_of(owner, number)} {cause}")
            chosen = [live[number] for number in (live if numbers is None else numbers)]
            if all(each.epoch for each in chosen):
                return list(map(_cancel, chosen))
            if time.monotonic() >= deadline:
                raise NodeError("the node has yet to post the order, so no cancel can name it; try again once it has")
            time.sleep(0.1)

    def _identify(self, order: OrderRef, owner: bytes | None) -> tuple[bytes, int]:
        if isinstance(order, RollupOrder) and order._rollup != self.address:
            raise InputError(f"that order is on the rollup at {order._rollup}, not this one")
        return parse_id(order.id if isinstance(order, RollupOrder | RollupOrderState) else order, owner)

    def _act(self, role: str, sender: Sender) -> Iterable[Action]:
        """One round of a node's work. It trusts no other node, since a false root would lose the stake."""
        from clearbook_rollup.node.node import RollupNode

        settings = NodeSettings(roles=(role,), beacon_url=self._view.beacon_url, reference=len(self.tokens) - 1)
        with RollupNode(self._net, self.address, require_signer(sender), settings=settings) as node:
            actions = node.tick()
        problems = [each.text for each in actions if each.kind in ("error", "warning")]
        if problems and not any(each.kind == role for each in actions):
            raise NodeError(problems[0])
        return [each for each in actions if each.kind == role]


def _cancel(standing: Standing) -> Draft:
    offer = standing.offer
    place = offer.sell, offer.buy, offer.limit, standing.epoch or 0, offer.sequence
    return lambda sequence, last_epoch: Cancel(sequence, last_epoch, *place)
