"""A range of L1 blocks, read into messages and into the events of assertions and games."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from clearbook.chain.abi import Event
from clearbook.chain.wire import to_bytes, to_hex
from clearbook_rollup.l1.blob_sources import BlobSource, BlobUnavailable, has_hash
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.wire.messages import Kind, Message

_MESSAGES = ("Posted", "BlobPosted")
_OTHERS = ("Asserted", "Settled", "Challenged", "Moved", "GameEnded")
EVENTS = _MESSAGES + _OTHERS
_CURE = "name an archive of blobs, another beacon node, or a rollup node that has read it"


@dataclass(frozen=True)
class Posting:
    epoch: int
    """The rollup's block that the message joined."""
    message: Message
    block: int
    """On L1."""
    transaction: str


@dataclass(frozen=True)
class Reading:
    postings: list[Posting]
    """In the order of L1, which within one of the rollup's blocks is that of its chain."""
    events: list[Event]
    """Asserted, Settled, Challenged, Moved and GameEnded, with the arguments that `IRollup.sol` gives them."""

    @property
    def blocks(self) -> dict[int, list[Message]]:
        """The messages by epoch, lowest first. A block may have more outside the range."""
        return _by_epoch(self.postings)


def read(rollup: RollupContract, first: int, last: int, source: BlobSource | None) -> Reading:
    """L1 blocks `first` to `last`. Raises `BlobUnavailable` rather than leave a message out."""
    return reading_of(rollup.contract.follower.view_at(last).events(EVENTS, first=first), source)


def reading_of(events: Sequence[Event], source: BlobSource | None) -> Reading:
    postings = [
        Posting(event.args["epoch"], _message(event, source), event.block, event.transaction)
        for event in events
        if event.name in _MESSAGES
    ]
    return Reading(postings, [event for event in events if event.name in _OTHERS])


def checked_blob_message(kind: Kind, sender: bytes, blob: bytes, versioned_hash: bytes) -> Message:
    """For a blob that was checked against this hash, so that the slow commitment is not made again."""
    message = Message.in_blob(kind, sender, blob)
    vars(message)["commitment"] = versioned_hash
    return message


def _message(event: Event, source: BlobSource | None) -> Message:
    kind, sender = Kind(event.args["kind"]), to_bytes(event.args["sender"])
    if event.name == "Posted":
        return Message(kind, sender, event.args["data"])

    wanted = event.args["versionedHash"]
    name = f"blob {to_hex(wanted)} of L1 block {event.block}"
    if source is None:
        raise BlobUnavailable(f"the rollup has a message in {name}; name a beacon node to fetch it from")
    try:
        blob = source.fetch(wanted, event.block)
    except BlobUnavailable as error:
        raise BlobUnavailable(f"{name} is not to be had: {error}; {_CURE}") from None
    if blob is None:
        raise BlobUnavailable(f"{name} is not to be had; {_CURE}")
    if not has_hash(blob, wanted):
        raise BlobUnavailable(f"what was served as {name} does not have that hash; use another source of blobs")
    return checked_blob_message(kind, sender, blob, wanted)


def _by_epoch(postings: Iterable[Posting]) -> dict[int, list[Message]]:
    blocks: dict[int, list[Message]] = {}
    for posting in postings:
        blocks.setdefault(posting.epoch, []).append(posting.message)
    return dict(sorted(blocks.items()))
