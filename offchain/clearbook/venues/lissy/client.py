"""The client of `LissyMarket.sol`, and of its variants."""

from collections import Counter
from collections.abc import Iterable
from typing import Self

from clearbook.chain.addresses import Addressable, address_of
from clearbook.chain.devnet import devnet
from clearbook.chain.network import Network, node_of
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.tokens import unit_of
from clearbook.chain.transactions import Transaction
from clearbook.errors import InputError, NothingToClose
from clearbook.orders.amounts import Number
from clearbook.orders.grid import DEFAULT_MIN_PRICE, price_from_fixed
from clearbook.orders.limit import Side
from clearbook.orders.terms import Terms
from clearbook.toolchain.compiler import Artifact
from clearbook.venues.arguments import require_seconds
from clearbook.venues.ids import group_of
from clearbook.venues.lissy.backend import LissyBackend
from clearbook.venues.lissy.errors import cannot_close
from clearbook.venues.lissy.events import live_orders
from clearbook.venues.lissy.model import check_terms, match
from clearbook.venues.lissy.queue_check import check_queue
from clearbook.venues.lissy.queues import QUEUES, UNTIDY_QUEUES, queue_artifact
from clearbook.venues.lissy.variants import VARIANTS, check_variant, takes_fee, variant_artifact
from clearbook.venues.pair.client import Market, OrderRef
from clearbook.venues.pair.results import CloseResult, Level, Status
from clearbook.venues.results import ClaimResult

MAX_ORDERS = 2**24 - 1


class LissyMarket(Market[LissyBackend]):
    """The market of Moosavi and Clark: a token against ETH, in which each side trades at its own limit."""

    venue = "lissy"
    _backend_type = LissyBackend

    def __init__(self, net: Network, address: str) -> None:
        super().__init__(net, address)
        backend = self._backend
        self.variant, self.max_orders = backend.name, backend.max_orders
        self.round_seconds, self.grace_seconds = backend.round_seconds, backend.grace_seconds
        self.fee = backend.terms.quote.tokens(backend.fee)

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
        tick: Number | None = None,
        sender: Sender | None = None,
        name: str | None = None,
    ) -> Self:
        """Deploy a market. Its first order opens it. The arguments that `CallMarket.deploy` has mean the same here.

        `queue` names one of the five, or is `path/My.sol:MyQueue`, which is first tested on a devnet of its own.
        `variant` names one of ours, or is `path/Mine.sol:Mine`, a subclass of your own.
        Only the paper, cancellable and reopening variants take a `tick`.
        """
        check_variant(variant, has_tick=tick is not None)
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
        terms = Terms.choose(*map(unit_of, tokens), lot=lot, min_order=min_order, min_price=min_price, tick=tick)
        check_terms(terms)
        contract: str | Artifact = VARIANTS.get(variant) or variant_artifact(variant)
        has_fee = variant == "bounty" if isinstance(contract, str) else takes_fee(contract)
        if (wei := terms.quote.atoms(fee, "fee")) and not has_fee:
            raise InputError("only the bounty variant charges a fee; choose it, or leave out the fee")

        built = queue_artifact(queue)
        if queue not in QUEUES | UNTIDY_QUEUES:
            with devnet() as scratch:
                check_queue(node_of(scratch), built)
        arguments = [rules, built.bytecode, *([wei] if has_fee else [])]
        return cls._deploy(net, contract, tokens, terms, *arguments, sender=sender, name=name)

    def open(self, *, sender: Sender) -> Transaction:
        """Deploy the round's two queues and start its clock. An order does this first, if nobody has."""
        return self._backend.open(sender)

    def close(self, *, sender: Sender) -> CloseResult:
        """Match and settle the round, once its deadline has come. A stepped variant may take several transactions."""
        backend = self._backend
        newest, ended, *_ = backend.contract.read("state", block="pending")
        if newest == ended:
            raise NothingToClose("no round is open, so there is nothing to close")
        if (sent := backend.close(sender, backend.node.send)) is None:
            raise cannot_close(
                ended + 1, f"void it {self.grace_seconds:,} s after its deadline, which frees all collateral"
            )

        def total(event: str, field: str) -> int:
            return sum(each[field] for each in backend.emitted(sent, event))

        return CloseResult(
            round=backend.emitted(sent, "MarketClosed")[0]["round"],
            price=None,
            volume=backend.terms.base.tokens(total("Trade", "amount")),
            bounty=backend.terms.quote.tokens(total("BountyCredited", "value")),
            surplus=backend.terms.quote.tokens(total("SurplusCredited", "value")),
            transactions=sent,
        )

    def void(self, *, sender: Sender) -> Transaction:
        """End a round that nobody has closed within the grace period, and so free its collateral."""
        return self._backend.node.send(self._backend.void_call(sender))

    def claim(self, orders: Iterable[OrderRef] | None = None, *, sender: Sender, everyone: bool = False) -> ClaimResult:
        """The close settles every order, so all that is left to claim is the sender's fees of a voided round.

        The paper's two claims are `withdraw`.
        """
        (bundle,) = self._backend.claims_first([require_signer(sender)])
        return ClaimResult(
            0, [self._backend.node.send(bundle.as_call(self._backend.contract, "claim"))] if bundle.steps else []
        )

    def status(self, *, owner: Addressable | None = None) -> Status:
        """The newest round, its book, what a close would trade now, and the owner's orders."""
        backend = self._backend
        view, tokens = backend.sync(), backend.terms.base.tokens
        newest, ended, deadline, placed = backend.contract.read("state", block=view.block)
        orders = live_orders(backend, view)
        book = [p.limit._replace(amount=p.limit.amount - p.filled) for p in orders if group_of(p.id) == newest]
        offered: Counter[tuple[Side, int]] = Counter()
        for side, amount, price, _ in book:
            offered[side, price] += amount
        live, address = newest > ended, None if owner is None else address_of(owner)
        finished = not live and not backend.opens_after(newest)
        return Status(
            round=newest if live or finished else newest + 1,
            finished=finished,
            deadline=deadline if live else None,
            seconds_left=max(deadline - backend.node.now(), 0) if live else None,
            price=None,
            volume=tokens(sum(trade.amount for trade in match(book))),
            bounty=backend.terms.quote.tokens(placed * backend.fee * live),
            levels=[
                Level(price_from_fixed(price), tokens(offered[Side.BID, price]), tokens(offered[Side.ASK, price]))
                for price in sorted({price for _, price in +offered})
            ],
            orders=[backend.state(order) for order in orders if order.owner == address],
        )
