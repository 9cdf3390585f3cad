"""An owner's history of funds: its L1 transactions, and what each block did to its account."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from clearbook.chain.abi import Event
from clearbook.chain.wire import to_bytes
from clearbook.notes import add_note
from clearbook.venues.batch.results import BatchHistoryRow
from clearbook.venues.history import Stamp, stamps, with_approvals
from clearbook_rollup.client.backend import RollupBackend
from clearbook_rollup.client.ids import label_of
from clearbook_rollup.rpc.api import Api
from clearbook_rollup.rpc.views import Status
from clearbook_rollup.wire.messages import Kind

_ON_L1 = {"Approval": "approve", "Deposited": "deposit", "Withdrawn": "claim", "Posted": "post", "BlobPosted": "post"}
_OF_OFFERS = {"placed": "order", "cancelled": "cancel", "filled": "fill"}


class _Sent(NamedTuple):
    event: Event


class _Entry(NamedTuple):
    epoch: int
    kind: str
    changes: list[tuple[int, int]]
    """Tokens and units."""
    order: str | None = None


def history_rows(backend: RollupBackend, owner: str) -> list[BatchHistoryRow]:
    account, rollup, sizes = to_bytes(owner), backend.rollup, backend.terms.sizes
    status, entries, funds = backend.view.read(
        lambda api, status: (status, list(_in_blocks(api, account)), _funds(api, account, status))
    )
    stamped = [(each, _at(rollup.start_of(each.epoch + 1))) for each in entries]
    stamped += [each for each in _on_l1(backend, owner, status.l1_block) if each[0].epoch > status.pruned]
    stamped.sort(key=lambda each: (each[0].epoch, each[1]["time"]))
    if status.pruned:
        add_note(f"History up to block {status.pruned:,} is pruned, so one row carries over the funds from then.")
        for token, units in (change for entry, _ in stamped for change in entry.changes):
            funds[token] -= units
        carried = _Entry(status.pruned, "carried", list(funds.items()))
        stamped.insert(0, (carried, _at(rollup.start_of(status.pruned + 1))))
    return [
        BatchHistoryRow(
            kind=entry.kind,
            order=entry.order,
            changes=backend.listing.by_name((token, units * sizes[token]) for token, units in entry.changes),
            **stamp,
        )
        for entry, stamp in stamped
    ]


def _in_blocks(api: Api, owner: bytes) -> Iterator[_Entry]:
    start: int | None = 0
    while start is not None:
        page = api.transfers(owner, start)
        for each in page.transfers:
            amounts = {"receive": each.received, "pay": -each.paid, "withdraw": -each.withdrawn}
            yield from (_Entry(each.epoch, kind, [(each.token, units)]) for kind, units in amounts.items() if units)
        start = page.next
    for event in (each for each in api.all_events(owner) if each.cause in _OF_OFFERS):
        offer = event.offer
        changes = [(offer.sell, -event.amount), (offer.buy, event.bought)] if event.cause == "filled" else []
        yield _Entry(event.epoch, _OF_OFFERS[event.cause], changes, label_of(owner, offer.sequence))


def _on_l1(backend: RollupBackend, owner: str, block: int) -> Iterator[tuple[_Entry, Stamp]]:
    view = backend.contract.follower.view_at(block)
    posts = [each for each in view.events(["Posted", "BlobPosted"], None, owner) if each.args["kind"] != Kind.DEPOSIT]
    events = sorted([*view.events(["Deposited", "Withdrawn"], owner), *posts], key=lambda e: (e.block, e.index))
    tokens = [each.args["token"] for each in events if each.name == "Deposited"]
    sent = with_approvals(backend.contract, view, owner, tokens, list(map(_Sent, events)), _Sent)
    for (event,), stamp in zip(sent, stamps(backend.node, view, owner, [each.event for each in sent]), strict=True):
        changes = []
        if event.name == "Deposited":
            token = backend.listing.index_of(event.args["token"])
            changes = [(token, event.args["amount"] // backend.terms.sizes[token])]
        yield _Entry(backend.rollup.epoch_at(stamp["time"] or 0), _ON_L1[event.name], changes), stamp


def _funds(api: Api, owner: bytes, status: Status) -> Counter[int]:
    """They are needed only to work out what was carried over."""
    funds: Counter[int] = Counter()
    if status.pruned:
        account = api.account(owner)
        funds.update(dict(enumerate(map(sum, zip(account.balances, account.arriving, strict=True)))))
        for offer in api.all_offers(owner):
            funds[offer.id.sell] += offer.amount
    return funds


def _at(time: int) -> Stamp:
    return Stamp(time=time, block=None, transaction=None, gas_used=0, gas_eth=Decimal(0))
