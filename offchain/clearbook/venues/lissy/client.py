"""The client of `LissyMarket.sol`, and of its variants in which every order is funded."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Self

from clearbook.chain.abi import abi_of
from clearbook.chain.addresses import Addressable, address_of
from clearbook.chain.contract import Contract
from clearbook.chain.devnet import devnet
from clearbook.chain.network import Network, node_of
from clearbook.chain.node import GAS_CAP
from clearbook.chain.queue_check import check_queue
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.tokens import unit_of
from clearbook.chain.transactions import Transaction
from clearbook.errors import InputError, MarketFull, MarketNotOpen, NothingToClose, Refused, RoundEnded
from clearbook.orders.amounts import Number
from clearbook.orders.grid import DEFAULT_MIN_PRICE, price_from_fixed
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit, Terms
from clearbook.toolchain.compiler import artifact
from clearbook.toolchain.queues import QUEUES, UNTIDY_QUEUES, queue_artifact
from clearbook.venues.funding import Bundle
from clearbook.venues.lissy.events import LissyLog
from clearbook.venues.lissy.model import check_terms, match
from clearbook.venues.pair.client import Market, OrderRef, require_seconds
from clearbook.venues.pair.history import Entry
from clearbook.venues.pair.order import Position
from clearbook.venues.pair.results import ClaimResult, CloseResult, Fill, Level, Status

VARIANTS = {
    "paper": "LissyMarket",
    "cancellable": "CancellableLissyMarket",
    "reopening": "ReopeningLissyMarket",
    "stepped": "SteppedLissyMarket",
    "amortised": "AmortisedLissyMarket",
    "bounty": "BountyLissyMarket",
    "one-call": "OneCallLissyMarket",
    "cleared": "ClearedLissyMarket",
    "separate": "SeparateLissyMarket",
}
MAX_ORDERS = 2**24 - 1

_ORDERS_PER_STEP = 50
_LABEL = re.compile(r"(\d{1,9})-(\d{1,9})")


class LissyMarket(Market):
    """The market of Moosavi and Clark: a token against ETH, in which each side trades at its own limit."""

    venue = "lissy"
    _SPARE_GAS = 200_000

    def __init__(self, net: Network, address: str) -> None:
        self.variant: str = Contract(node_of(net), abi_of("ILissyMarket"), address).read("variant")
        if self.variant not in VARIANTS:
            raise InputError(f"the client does not cover the {self.variant!r} variant; call it through Ape or its ABI")
        self._contract_name = VARIANTS[self.variant]
        super().__init__(net, address)
        rules: tuple[int, int, int] = self._contract.read("rules")
        self.round_seconds, self.grace_seconds, self.max_orders = rules
        self._fee = self._contract.read("fee") if self.variant == "bounty" else 0
        self.fee = self._terms.quote.tokens(self._fee)
        self._log = LissyLog(self)

    @classmethod
    def deploy(
        cls,
        net: Network,
        *,
        base: Addressable,
        quote: Addressable = "ETH",
        queue: str = "list-mapping",
        variant: str = "paper",
        round_seconds: int = 60,
        grace_seconds: int = 3600,
        max_orders: int = 100,
        fee: Number = 0,
        lot: Number | None = None,
        min_order: Number | None = None,
        min_price: Number = DEFAULT_MIN_PRICE,
        sender: Sender | None = None,
        name: str | None = None,
    ) -> Self:
        """Deploy a market. Its first order opens it. The arguments that `CallMarket.deploy` has mean the same here.

        `queue` names one of the five, or is `path/My.sol:MyQueue`, which is first tested on a devnet of its own.
        """
        contract = variant_contract(variant)
        if not isinstance(max_orders, int) or not 1 <= max_orders <= MAX_ORDERS:
            raise InputError(f"a round cannot hold {max_orders!r} orders; give 1 to {MAX_ORDERS:,}")
        rules = (
            require_seconds(round_seconds, "a round"),
            require_seconds(grace_seconds, "the grace period"),
            max_orders,
        )
        tokens = net.token_at(base), net.token_at(quote)
        if tokens[0].is_ether or not tokens[1].is_ether:
            raise InputError("Lissy's market trades an ERC-20 against ETH; make the token the base, and ETH the quote")
        terms = Terms.choose(*map(unit_of, tokens), lot=lot, min_order=min_order, min_price=min_price)
        check_terms(terms)
        if (wei := terms.quote.atoms(fee, "fee")) and variant != "bounty":
            raise InputError("only the bounty variant charges a fee; choose it, or leave out the fee")

        built = queue_artifact(queue)
        if queue not in QUEUES | UNTIDY_QUEUES:
            with devnet() as scratch:
                check_queue(node_of(scratch), built)
        arguments = [rules, built.bytecode, *([wei] if variant == "bounty" else [])]
        return cls._deploy(net, artifact(contract), tokens, terms, *arguments, sender=sender, name=name)

    def open(self, *, sender: Sender) -> Transaction:
        """Deploy the round's two queues and start its clock. An order does this first, if nobody has."""
        return self._node.send(self._contract.call("openMarket", sender=sender, step="deploy"))

    def close(self, *, sender: Sender) -> CloseResult:
        """Match and settle the round, once its deadline has come. A stepped variant may take several transactions."""
        newest, ended, *_ = self._contract.read("state", block="pending")
        if newest == ended:
            raise NothingToClose("no round is open, so there is nothing to close")
        data = self._encode_close()
        sent: list[Transaction] = []
        while not (sent and (closed := self._contract.emitted(sent[-1], "MarketClosed"))):
            try:
                sent.append(self._node.send(self._contract.call_with(data, sender=sender, step="close")))
            except Refused as error:
                if type(error) is not Refused:
                    raise
                raise Refused(
                    f"round {ended + 1} cannot be closed: its queues fail, or it is past the gas cap; "
                    f"void it {self.grace_seconds:,} s after its deadline, which frees all collateral"
                ) from error

        def total(event: str, field: str) -> int:
            return sum(each.args[field] for one in sent for each in self._contract.emitted(one, event))

        return CloseResult(
            round=closed[0].args["round"],
            price=None,
            volume=self._terms.base.tokens(total("Trade", "amount")),
            bounty=self._terms.quote.tokens(total("BountyCredited", "value")),
            surplus=self._terms.quote.tokens(total("SurplusCredited", "value")),
            transactions=sent,
        )

    def void(self, *, sender: Sender) -> Transaction:
        """End a round that nobody has closed within the grace period, and so free its collateral."""
        return self._node.send(self._contract.call("voidMarket", sender=sender, step="close"))

    def claim(self, orders: Iterable[OrderRef] | None = None, *, sender: Sender, everyone: bool = False) -> ClaimResult:
        """The close settles every order, so all that is left to claim is the sender's fees of a voided round.

        The paper's two claims are `withdraw`.
        """
        (bundle,) = self._claims_first([require_signer(sender)])
        return ClaimResult(0, [self._node.send(bundle.as_call(self._contract, "claim"))] if bundle.steps else [])

    def status(self, *, owner: Addressable | None = None) -> Status:
        """The newest round, its book, what a close would trade now, and the owner's orders."""
        block, tokens = self._node.head(), self._terms.base.tokens
        newest, ended, deadline, orders = self._contract.read("state", block=block)
        positions = self._log.live(block)
        book = [p.limit._replace(amount=p.limit.amount - p.filled) for p in positions if p.id >> 32 == newest]
        offered: Counter[tuple[Side, int]] = Counter()
        for side, amount, price, _ in book:
            offered[side, price] += amount
        live, address = newest > ended, None if owner is None else address_of(owner)
        finished = not live and not self._opens_after(newest)
        return Status(
            round=newest if live or finished else newest + 1,
            finished=finished,
            deadline=deadline if live else None,
            seconds_left=max(deadline - self._node.now(), 0) if live else None,
            price=None,
            volume=tokens(sum(trade.amount for trade in match(book))),
            bounty=self._terms.quote.tokens(orders * self._fee * live),
            levels=[
                Level(price_from_fixed(price), tokens(offered[Side.BID, price]), tokens(offered[Side.ASK, price]))
                for price in sorted({price for _, price in +offered})
            ],
            orders=[self._state(position) for position in positions if position.owner == address],
        )

    def _opens_after(self, number: int) -> bool:
        return number == 0 or self.variant in ("reopening", "amortised")

    def _admit(self, orders: int, cancels: int) -> None:
        if cancels and self.variant != "cancellable":
            raise Refused("this market has no cancellation, as in the paper; deploy the cancellable variant for that")
        if not orders:
            return
        newest, ended, deadline, placed = self._contract.read("state", block="pending")
        if newest == ended and not self._opens_after(newest):
            raise MarketNotOpen("this market's one round is over; deploy another, or use the reopening variant")
        is_due = self._node.now() >= deadline
        if is_due and newest - ended > (self.variant == "amortised"):
            raise RoundEnded(f"round {ended + 1} is past its deadline, so it takes no orders; close it")
        if (room := self.max_orders - (0 if is_due else placed)) < orders:
            raise MarketFull(f"the round has room for {room:,} more of its {self.max_orders:,} orders, not {orders:,}")

    def _open_for_orders(self, sender: Sender) -> None:
        def is_open() -> bool:
            newest, ended, *_ = self._contract.read("state", block="pending")
            return bool(newest > ended)

        try:
            if not is_open():
                self.open(sender=sender)
        except Refused:
            if not is_open():  # Otherwise another trader was first.
                raise

    def _order_gas(self, orders: int) -> int:
        """A list may walk past every order, and an amortised order may open a round and close part of another."""
        held: int = self._contract.read("state", block="pending")[3]
        return min(1_000_000 + 20_000 * (held + orders) + 4_000_000 * (self.variant == "amortised"), GAS_CAP)

    def _unclaimed(self) -> list[int]:
        return []

    def _encode_close(self) -> bytes:
        if self.variant in ("stepped", "amortised"):
            return self._contract.abi.encode("closeMarket(uint256)", _ORDERS_PER_STEP)
        return self._contract.abi.encode("closeMarket")

    def _encode_order(self, limit: Limit, expiry: int) -> bytes:
        function = "submitBid" if limit.side is Side.BID else "submitAsk"
        return self._contract.abi.encode(function, limit.amount, limit.price, expiry)

    def _label(self, order_id: int) -> str:
        return f"{order_id >> 32}-{order_id & 2**32 - 1}"

    def _id_of_label(self, label: str, owner: str | None) -> int:
        if parts := _LABEL.fullmatch(label):
            return int(parts[1]) << 32 | int(parts[2])
        return super()._id_of_label(label, owner)

    def _claims_first(self, senders: Sequence[Sender]) -> list[Bundle]:
        due = [self._refund_due(sender.address, "pending") for sender in senders]
        return [
            Bundle(sender, [self._contract.abi.encode("refund", sender.address)] if value else [])
            for sender, value in zip(senders, due, strict=True)
        ]

    def _refund_due(self, owner: str, block: int | str) -> int:
        return int(self._contract.read("refundable", owner, block=block)) if self._fee else 0

    def _holdings(self, position: Position) -> tuple[tuple[int, int], tuple[int, int]]:
        return self._terms.collateral(position.limit._replace(amount=position.limit.amount - position.filled)), (0, 0)

    def _positions(self, owners: Sequence[str], block: int | str) -> list[list[Position]]:
        return [self._log.live(block if isinstance(block, int) else self._node.head(), owner) for owner in owners]

    def _position(self, order_id: int, since: int | None) -> Position:
        return self._log.order(order_id, since or self._first_block, self._node.head())

    def _entries(self, owner: str, block: int) -> Iterator[Entry]:
        return self._log.entries(owner, block)

    def _fills(
        self, owner: str | None, last: tuple[int, int], poll_seconds: float | None, confirmations: int
    ) -> Iterator[Fill]:
        return self._log.fills(owner, last, poll_seconds, confirmations)


def variant_contract(variant: str) -> str:
    if variant not in VARIANTS:
        raise InputError(f"there is no variant {variant!r}; use one of {', '.join(VARIANTS)}")
    return VARIANTS[variant]
