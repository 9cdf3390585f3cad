"""The client of `Rollup.sol`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeAlias

from clearbook.chain.addresses import Addressable, address_of, checksummed
from clearbook.chain.logs.stream import Polling
from clearbook.chain.network import Network, node_of
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.transactions import Transaction
from clearbook.chain.wire import to_bytes
from clearbook.errors import InputError, NothingToClose, NotOrderOwner, OrderNotOpen
from clearbook.files.reader import Orders
from clearbook.files.source import ColumnChoice, with_options
from clearbook.orders.amounts import Number, from_atoms, to_atoms
from clearbook.prover.api import read_rules
from clearbook.prover.check import Rules
from clearbook.venues.deployments import address_of_venue
from clearbook.venues.fills import parse_cursor
from clearbook.venues.handle import require_same_market
from clearbook.venues.multi.builder import Row, require_one_limit
from clearbook.venues.multi.listing import Listing, tokens_to_list
from clearbook.venues.multi.order import ChainOrder
from clearbook.venues.multi.results import PlacedOrderFill
from clearbook_rollup.client.backend import RollupBackend
from clearbook_rollup.client.custody import RollupCustody
from clearbook_rollup.client.ids import label_of, parse_id
from clearbook_rollup.client.ledger import LIVE
from clearbook_rollup.client.order import RollupOrder
from clearbook_rollup.client.results import RollupOrderState, RollupStatus
from clearbook_rollup.client.sending import RollupReceipt, Unnumbered
from clearbook_rollup.client.terms import RollupTerms
from clearbook_rollup.l1 import deployment
from clearbook_rollup.l1.settings import Settings
from clearbook_rollup.wire.transactions import Offer

OrderRef: TypeAlias = RollupOrder | RollupOrderState | int | str
"""An order, its id, or its label."""

_USUAL = Settings()


class Rollup(RollupCustody):
    """The batch auction off chain. Orders rest until they are filled or cancelled, and each epoch's block clears them.

    With a `node`, it reads from that node, and if the node aggregates sends it signed transactions, which cost the
    trader no gas. With none, it executes the inbox itself, and posts straight to it.
    """

    venue = "rollup"
    _backend_type = RollupBackend

    def __init__(
        self,
        net: Network,
        address: str,
        *,
        node: str | None = None,
        beacon_url: str | None = None,
        snapshot: str | Path | None = None,
    ) -> None:
        super().__init__(net, address, node=node, beacon_url=beacon_url, snapshot=snapshot)
        settings = self._backend.rollup.settings
        self.units = self._backend.listing.by_name(enumerate(self._backend.terms.sizes))
        self.epoch_seconds, self.window_seconds = settings.epoch_seconds, settings.window_seconds
        self.clock_seconds, self.move_seconds = settings.clock_seconds, settings.move_seconds
        self.judge: str = checksummed(self._backend.contract.read("judge"))
        self.version: int = self._backend.rollup.version
        """Of the judge's clearing rules. Version 1 gives fair prices only if an honest prover is first."""
        self.takes_blobs: bool = self._backend.rollup.takes_blobs
        self.stake, self.bond = from_atoms(settings.stake, 18), from_atoms(settings.bond, 18)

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
        blobs: bool = True,
        sender: Sender | None = None,
        name: str | None = None,
    ) -> Self:
        """Deploy a rollup, and record it in clearbook.json if it has a `name`.

        `units` and `minimums` go by token or symbol. `stake` is by default 10 ETH, and `bond` a hundredth of it.
        `judge` is another rollup's, to share, and brings its version of the rules. A new one takes a transaction of its
        own, before `deployment`. With `blobs=False` it takes calldata alone, so nobody needs a beacon node to judge a
        root or to leave. On a devnet the first account sends by default.
        """
        listed = tokens_to_list(net, tokens)
        rules = read_rules(commission, tolerance, Rules())
        listing = Listing(listed, net.ether, [], rules, 0)
        index_of = partial(listing.index_of, to_trade=True)
        terms = RollupTerms.choose(listing.terms.units, rules, index_of, units, minimums)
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

        def send(deployer: Sender) -> tuple[str, Transaction]:
            listings, shared = terms.listings(listing.addresses), None if judge is None else address_of(judge)
            contract, (*_, sent) = deployment.deploy(
                node_of(net), listings, settings, sender=deployer, judge=shared, blobs=blobs
            )
            return contract.address, sent

        return cls._deploy_and_record(net, send, {"tokens": listing.addresses}, sender, name)

    @classmethod
    def at(
        cls,
        net: Network,
        market: Addressable | None = None,
        *,
        node: str | None = None,
        beacon_url: str | None = None,
        snapshot: str | Path | None = None,
    ) -> Self:
        """An existing rollup, by its address or its name in clearbook.json; or the only market recorded there.

        `node` is a rollup node's URL. `beacon_url` is where its own view gets blobs from, except on anvil: beacon
        nodes, archives or rollup nodes, with commas between. That view is saved, and resumes. `snapshot` is a file or a
        node's URL for it to start from, which is checked against L1.
        """
        return cls(
            net, address_of_venue(node_of(net), market, cls.venue), node=node, beacon_url=beacon_url, snapshot=snapshot
        )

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
        order = self._builder(slippage).order(sell, buy, max_sell, max_buy, min_price, price)
        return self._place_all([(require_signer(sender), order)], expiry)[0]

    def submit(
        self,
        orders: Orders | Sequence[Row],
        *,
        sender: Sender | Mapping[str, Sender],
        slippage: Number | None = None,
        base: Addressable | None = None,
        quote: Addressable | None = None,
        columns: ColumnChoice | None = None,
        encoding: str | None = None,
        symbol: str | None = None,
    ) -> list[RollupOrder]:
        """Send a file, a DataFrame or dicts of orders. Every row and account is checked first.

        The arguments are as for `BatchExchange.submit`. A bid offers its whole budget, `amount * price`.
        `columns`, `encoding` and `symbol` are as for `read_orders`.
        """
        rows = self._read_rows(with_options(orders, columns, encoding, symbol), sender, slippage, base, quote)
        return self._place_all([(account, order) for _, account, order in rows], None)

    def cancel(self, *orders: OrderRef, sender: Sender) -> RollupReceipt:
        """Cancel some of the sender's orders. Their funds are free from the next epoch."""
        if not orders:
            raise InputError("name the orders to cancel, or use cancel_all")
        owner = to_bytes(require_signer(sender).address)
        named = [self._identify(order, owner) for order in orders]
        if others := [label_of(*each) for each in named if each[0] != owner]:
            raise NotOrderOwner(f"order {others[0]} belongs to another account; send from that account")
        numbers = list(dict.fromkeys(number for _, number in named))
        return self._backend.leave(sender, partial(self._backend.prepare_cancels, numbers))

    def cancel_all(self, *, sender: Sender) -> RollupReceipt:
        return self._backend.leave(sender, partial(self._backend.prepare_cancels, None))

    def close(self, *, sender: Sender) -> list[Transaction]:
        """Post a solution for the last epoch's block, as a node's prover does. The sender gets the commission."""
        if not (sent := [each for action in self._backend.run_role("prove", sender) for each in action.transactions]):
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
        return [each for action in self._backend.run_role("assert", sender) for each in action.transactions]

    def wait_for_next_epoch(self) -> None:
        """On a devnet, `net.skip(rollup.epoch_seconds)` is quicker."""
        backend = self._backend
        start = backend.rollup.start_of(backend.rollup.epoch_at(backend.node.now()) + 1)
        backend.node.wait_until(start)

    def status(self, *, owner: Addressable | None = None) -> RollupStatus:
        """The epoch, the last prices, what is confirmed, and the owner's orders."""
        backend = self._backend
        account = None if owner is None else to_bytes(address_of(owner))
        now = backend.view.read(lambda _, status: status)
        snapshots = backend.ledger.snapshots(account, ended=True).values() if account else ()
        return RollupStatus(
            epoch=now.epoch,
            seconds_left=max(backend.rollup.start_of(now.epoch + 1) - backend.node.now(), 0),
            waiting=now.open_epoch or None,
            confirmed=now.confirmed_epoch or 0,
            prices=backend.ledger.last_prices(),
            orders=[backend.ledger.state_of(account, each) for each in snapshots] if account else [],
            dropped=backend.ledger.dropped(account) if account else [],
            pruned=now.pruned,
        )

    def orders(self, *, owner: Addressable) -> list[RollupOrder]:
        """The owner's orders that are on their way or open, and have no cancel."""
        account = to_bytes(address_of(owner))
        snapshots = self._backend.ledger.snapshots(account).values()
        return [RollupOrder(self._backend.ledger, account, each.offer) for each in snapshots if each.status in LIVE]

    def order(self, order_id: int | str, *, owner: Addressable | None = None) -> RollupOrder:
        """Any order that is on its way or has been in the book, by its id; or with its `owner`, by its label."""
        account, number = self._identify(order_id, None if owner is None else to_bytes(address_of(owner)))
        if (snapshot := self._backend.ledger.snapshot(account, number, None)) is None:
            raise OrderNotOpen(f"this rollup has no order {label_of(account, number)}; `clearbook status` lists yours")
        return RollupOrder(self._backend.ledger, account, snapshot.offer)

    def fills(
        self,
        *,
        owner: Addressable | None = None,
        after: str | None = None,
        follow: bool = False,
        poll_seconds: float = 1,
    ) -> Iterator[PlacedOrderFill]:
        """What everyone's orders, or one owner's, have traded, block by block. A fill's `batch` is its block.

        `after` is the `cursor` of the last fill that was handled. With `follow`, wait for more.
        """
        polling = Polling(follow, poll_seconds)
        account, digits = (None, (9, 13, 9)) if owner is None else (to_bytes(address_of(owner)), (9, 13))
        last = (0, 0) if after is None else parse_cursor(after, *digits)
        return self._backend.record.fills(account, last, polling)

    def _place_all(self, orders: Sequence[tuple[Sender, ChainOrder]], expiry: int | None) -> list[RollupOrder]:
        unnumbered: dict[bytes, list[Unnumbered]] = defaultdict(list)
        for sender, order in orders:
            unnumbered[to_bytes(sender.address)].append(partial(self._backend.terms.as_offer, order))
        senders = list({sender.address: sender for sender, _ in orders}.values())
        placed = {
            each.owner: each.with_transactions()
            for each in self._backend.submitter.send(senders, unnumbered.__getitem__, expiry)
        }
        handles = []
        for sender, _ in orders:
            offer, transaction = next(placed[owner := to_bytes(sender.address)])
            assert isinstance(offer, Offer)
            handles.append(RollupOrder(self._backend.ledger, owner, offer, transaction))
        return handles

    def _identify(self, order: OrderRef, owner: bytes | None) -> tuple[bytes, int]:
        if isinstance(order, RollupOrder):
            require_same_market(order, self.address, "on the rollup")
        return parse_id(order.id if isinstance(order, RollupOrder | RollupOrderState) else order, owner)
