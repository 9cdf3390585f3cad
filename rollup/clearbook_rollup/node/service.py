"""The answers to a node's methods, from its replica. They are as of its last sync."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from heapq import nsmallest
from typing import Any

from clearbook.chain.wire import to_bytes
from clearbook.errors import InputError, NodeError
from clearbook_rollup.engine.changes import Cause
from clearbook_rollup.engine.views import OfferEvent
from clearbook_rollup.errors import Pruned
from clearbook_rollup.l1.views import Assertion
from clearbook_rollup.node.aggregator import Aggregator
from clearbook_rollup.node.claims import Claims
from clearbook_rollup.node.pruning import start_of_disputes
from clearbook_rollup.node.record import Rounds
from clearbook_rollup.node.replica import Replica
from clearbook_rollup.node.replies import deposited_to, dispute_view, event_view, key_of, landing_of, offer_view
from clearbook_rollup.rpc import views
from clearbook_rollup.rpc.api import Api
from clearbook_rollup.rpc.codec import codec
from clearbook_rollup.rpc.values import MAX_PAGE, SNAPSHOT_PAGE_BYTES
from clearbook_rollup.wire.messages import Kind

_BLOCKS_A_PAGE = 200


class Service(Api):
    def __init__(self, replica: Replica, aggregator: Aggregator | None, roles: tuple[str, ...]) -> None:
        self._replica, self._engine, self._pool = replica, replica.engine, replica.pool
        self._parameters, self._aggregator, self._roles = replica.rollup.parameters, aggregator, roles
        self._rounds = Rounds(replica)
        self._snapshots: dict[bool, tuple[tuple[int, int, bytes], bytes]] = {}
        """The last that was served of each kind, since its pages are asked for one by one."""

    def send(self, transactions: Sequence[bytes]) -> list[views.Refusal | None]:
        if self._aggregator is None:
            raise NodeError("this node does not aggregate; use another, or post straight to the inbox")
        if not all(isinstance(each, bytes) for each in transactions):
            raise InputError("give a list of signed transactions, each as bytes")
        return self._aggregator.admit(transactions)

    def status(self) -> views.Status:
        with self._replica.locked() as snapshot:
            blocks, contract, terms = self._replica.blocks, snapshot.contract, self._replica.rollup.settings
            unread = self._replica.store.first_unread()
            return views.Status(
                chain_id=self._parameters.chain_id,
                address=self._parameters.address,
                epoch_seconds=terms.epoch_seconds,
                window_seconds=terms.window_seconds,
                clock_seconds=terms.clock_seconds,
                roles=self._roles,
                l1_block=unread.l1_block - 1 if unread else snapshot.checkpoint.l1_block,
                epoch=blocks.epoch,
                head=blocks.head,
                root=self._engine.root,
                open_epoch=self._engine.open_epoch,
                confirmed_epoch=contract.confirmed.epoch,
                confirmed_root=contract.confirmed.root,
                assertions=tuple(map(self._assertion, contract.assertions.values())),
                disputes=tuple(map(dispute_view, contract.games.values())),
                pooled=len(self._pool),
                version=self._parameters.version,
                pruned=self._engine.base,
                unread=blocks.unread,
            )

    def account(self, owner: bytes) -> views.AccountView:
        _check("account", owner)
        with self._replica.locked():
            claims, tokens = self._pool.tally.peek(owner), range(self._parameters.tokens)
            held = self._pool.held.get(owner, {})
            debits = [sum(each.amount for each in held.values() if each.token == token) for token in tokens]
            return views.AccountView(
                epoch=self._replica.blocks.epoch,
                sequence=claims.account.sequence,
                next_sequence=max([claims.highest, *held]) + 1,
                balances=claims.account.balances,
                available=tuple(max(claims.available(token) - debits[token], 0) for token in tokens),
                arriving=tuple(self._pool.arriving[owner, token] for token in tokens),
            )

    def pending(self, owner: bytes, after: int = 0, count: int = MAX_PAGE) -> list[views.PendingView]:
        _check("pending", owner, after, count)
        with self._replica.locked():
            claims, held = self._pool.tally.peek(owner), self._pool.held.get(owner, {})
            bodies = {number: each.body for number, each in held.items()} | claims.bodies
            numbers = nsmallest(count, (number for number in bodies if number > after))
            return [views.PendingView(bodies[each], self._waiting(owner, each, claims).epoch) for each in numbers]

    def landings(self, owner: bytes, sequences: Sequence[int]) -> list[views.Landing]:
        _check("landings", owner, [min(sequences, default=0), max(sequences, default=0)])
        found: dict[int, views.Landing] = {}
        with self._replica.locked():
            claims, landed = self._pool.tally.peek(owner), None
            for number in sorted(set(sequences)):
                if number > claims.account.sequence:
                    found[number] = self._waiting(owner, number, claims)
                    continue
                if landed is None or number > landed.highest:
                    landed = self._replica.store.landed(owner, number)
                found[number] = landing_of(landed, number)
        return [found[number] for number in sequences]

    def offers(self, owner: bytes, after: views.OfferId | None = None, count: int = MAX_PAGE) -> list[views.OfferView]:
        _check("offers", owner, after, count)
        with self._replica.locked():
            offers, failed = self._engine.offers_of(owner), self._replica.store.failed_cancels(owner)
        start = () if after is None else (after.sell, after.buy, key_of(after))
        later = (each for each in offers if (each.sell, each.buy, each.key) > start)
        page = nsmallest(count, later, key=lambda each: (each.sell, each.buy, each.key))
        return [offer_view(each, failed.get(each.key.sequence)) for each in page]

    def events(self, owner: bytes, start: views.Cursor | None = None, count: int = MAX_PAGE) -> views.EventPage:
        _check("events", owner, start, count)
        # A client that lists an old offer asks from that offer's block, and must still be able to cancel it.
        return self._event_page(
            start or views.Cursor(),
            count,
            lambda epoch: self._engine.events(epoch, owner),
            lambda: (each.key.epoch for each in self._engine.offers_of(owner)),
        )

    def fills(self, start: views.Cursor | None = None, count: int = MAX_PAGE) -> views.EventPage:
        _check("fills", start, count)

        def fills_of(epoch: int) -> list[OfferEvent]:
            return [each for each in self._engine.events(epoch) if each.cause is Cause.FILLED]

        return self._event_page(start or views.Cursor(), count, fills_of)

    def rounds(self, first: int = 0, count: int = MAX_PAGE, backwards: bool = False) -> views.RoundPage:
        _check("rounds", first, count, backwards)
        with self._replica.locked():
            pruned = self._left_out(0 if backwards else first)
        return replace(self._rounds.page(first, count, backwards), pruned=pruned)

    def _event_page(
        self,
        start: views.Cursor,
        count: int,
        events_of: Callable[[int], list[OfferEvent]],
        allowed: Callable[[], Iterable[int]] = tuple,
    ) -> views.EventPage:
        page: list[views.EventView] = []
        with self._replica.locked():
            pruned = self._left_out(start.epoch, allowed)
            epochs = self._replica.store.epochs(start.epoch, self._replica.blocks.head, most=_BLOCKS_A_PAGE + 1)
        for epoch in epochs[:_BLOCKS_A_PAGE]:
            skip, room = start.skip if epoch == start.epoch else 0, count - len(page)
            with self._replica.locked():
                events = events_of(epoch)[skip:]
            page += [event_view(epoch, each) for each in events[:room]]
            if len(events) > room:
                return views.EventPage(tuple(page), views.Cursor(epoch, skip + room), pruned)
        return views.EventPage(tuple(page), views.Cursor(epochs[-1]) if len(epochs) > _BLOCKS_A_PAGE else None, pruned)

    def transfers(self, owner: bytes, start: int = 0) -> views.TransferPage:
        _check("transfers", owner, start)
        store, page = self._replica.store, []
        with self._replica.locked():
            pruned = self._left_out(start)
            epochs = store.epochs(start, self._replica.blocks.applied, most=_BLOCKS_A_PAGE + 1)
        for epoch in epochs[:_BLOCKS_A_PAGE]:
            with self._replica.locked():
                moved = self._engine.transfers(epoch, owner)
                messages = store.messages(epoch, least=Kind.DEPOSIT) if moved else []
            deposited = deposited_to(messages, owner)
            page += [
                views.TransferView(epoch, token, deposited[token], credited - deposited[token], paid, withdrawn)
                for token, credited, paid, withdrawn in moved
            ]
        return views.TransferPage(tuple(page), epochs[-1] if len(epochs) > _BLOCKS_A_PAGE else None, pruned)

    def snapshot(self, start: int = 0, for_disputes: bool = False) -> views.SnapshotPage:
        _check("snapshot", start, for_disputes)
        with self._replica.locked() as now:
            confirmed = now.contract.confirmed
            epoch, id, root = wanted = (
                start_of_disputes(now) if for_disputes else (confirmed.epoch, confirmed.id, confirmed.root)
            )
            if self._snapshots.get(for_disputes, [None])[0] != wanted:
                self._require_true(epoch, root, "snapshot")
                self._snapshots[for_disputes] = wanted, self._engine.snapshot(epoch, id)
            state = self._snapshots[for_disputes][1]
        return views.SnapshotPage(id, epoch, len(state), state[start : start + SNAPSHOT_PAGE_BYTES])

    def book(
        self, sell: int, buy: int, after: views.OfferId | None = None, count: int = MAX_PAGE
    ) -> list[views.OfferView]:
        _check("book", sell, buy, after, count)
        self._require_listed(sell, buy)
        if sell == buy or (after is not None and (after.sell, after.buy) != (sell, buy)):
            raise InputError("a book has two different tokens, and `after` must be an offer of that book")
        with self._replica.locked():
            return list(
                map(offer_view, self._engine.offers(sell, buy, count=count, after=key_of(after) if after else None))
            )

    def block(self, epoch: int) -> views.BlockView | None:
        _check("block", epoch)
        with self._replica.locked():
            if epoch > self._replica.blocks.head:
                return None
            header, root = self._replica.blocks.header(epoch), self._engine.root_at(epoch)
            if header is None or (solution := self._engine.solution_at(epoch)) is None:
                return views.BlockView(epoch, root, None, None)
            return views.BlockView(epoch, root, solution.encode(), header.left_out)

    def withdrawal(self, owner: bytes, token: int) -> views.WithdrawalView:
        _check("withdrawal", owner, token)
        self._require_listed(token)
        with self._replica.locked() as snapshot:
            confirmed = snapshot.contract.confirmed
            self._require_true(confirmed.epoch, confirmed.root, "proof")
            total = self._engine.withdrawn(owner, token)
            confirmed_total, proof = self._engine.withdrawal(confirmed.epoch, owner, token)
        return views.WithdrawalView(total, confirmed_total, confirmed.id, confirmed.epoch, confirmed.root, proof)

    def _require_true(self, epoch: int, root: bytes, wanted: str) -> None:
        if (unread := self._replica.blocks.unread) and unread <= epoch:
            raise NodeError(
                f"block {epoch:,} is confirmed, but a blob of block {unread:,} cannot be read, so there is no "
                f"{wanted}; name a snapshot, or a rollup node that has one, with --snapshot"
            )
        if epoch > self._replica.blocks.head or self._replica.root_at(epoch) != root:
            raise NodeError(f"the confirmed root of block {epoch} is not this node's, so it has no {wanted}")

    def _left_out(self, start: int, allowed: Callable[[], Iterable[int]] = tuple) -> int:
        """Up to which block a listing is cut short. Only one from the beginning, or from an `allowed` block, may be."""
        if start > (base := self._engine.base):
            return 0
        if start and start not in allowed():
            raise Pruned.up_to(base)
        return base

    def _waiting(self, owner: bytes, number: int, claims: Claims) -> views.Landing:
        if number in claims.bodies and (owner, number) not in self._pool.queue:
            return views.Landing("posted", self._pool.posted_in.get((owner, number), self._replica.blocks.epoch))
        is_pooled = number in claims.bodies or number in self._pool.held.get(owner, {})
        return views.Landing("pooled" if is_pooled else "unknown")

    def _assertion(self, each: Assertion) -> views.AssertionView:
        asserter, is_true = to_bytes(each.asserter), self._replica.is_true(each)
        return views.AssertionView(each.id, each.parent, each.epoch, each.root, asserter, is_true, each.deadline)

    def _require_listed(self, *tokens: int) -> None:
        if max(tokens) >= self._parameters.tokens:
            raise InputError(f"the rollup's tokens are numbered 0 to {self._parameters.tokens - 1}")


def _check(method: str, *arguments: Any) -> None:
    """A caller in this process meets the same bounds as one over HTTP, though with no reading of hexadecimal."""
    if codec(method).read_arguments(list(arguments)).get("owner", arguments[0]) != arguments[0]:
        raise InputError("give the owner's address as 20 bytes")
