"""The part of a market's client that deals with funds: the terms, deposits, withdrawals, balances and history."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property, partial
from typing import ClassVar

from clearbook.chain.abi import abi_of
from clearbook.chain.addresses import Addressable, address_of, checksummed
from clearbook.chain.contract import Contract
from clearbook.chain.network import Network, node_of
from clearbook.chain.rpc import chunks
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.tokens import Token, load_token, unit_of, wallet_balances
from clearbook.chain.transactions import Transaction
from clearbook.errors import InputError
from clearbook.orders.amounts import Number, to_positive
from clearbook.orders.grid import Grid, price_from_fixed
from clearbook.orders.limit import Side
from clearbook.orders.terms import Terms
from clearbook.venues.funding import Bundle, add_deposits
from clearbook.venues.pair import errors as refusals
from clearbook.venues.pair import history
from clearbook.venues.pair.history import Entry, HistoryRow
from clearbook.venues.pair.order import OrderStatus, Position
from clearbook.venues.pair.results import Balance, Balances

EVERYTHING = 2**256 - 1


class Custody(ABC):
    venue: ClassVar[str]
    _contract_name: str
    """The contract whose ABI the client uses."""
    _CONTINUOUS: ClassVar[bool] = False
    _CLAIMS_PER_CALL: ClassVar[int] = 500
    """So many stay well under the gas cap."""

    def __init__(self, net: Network, address: str) -> None:
        self.address = address
        self._net = net
        self._node = node_of(net)
        abi = abi_of(self._contract_name)
        base, quote, base_decimals, quote_decimals, lot, min_order, lowest = Contract(self._node, abi, address).read(
            "terms"
        )
        self.base = load_token(self._node, checksummed(base), base_decimals)
        self.quote = load_token(self._node, checksummed(quote), quote_decimals)
        self._terms = Terms(unit_of(self.base), unit_of(self.quote), lot, min_order, Grid(lowest), self._CONTINUOUS)
        self._contract = Contract(
            self._node, abi, address, partial(refusals.explain, self._terms, self.base, self.quote)
        )

        self.lot = self._terms.base.tokens(lot)
        self.min_order = self._terms.quote.tokens(min_order)
        self.min_price = price_from_fixed(lowest)
        self.max_price = price_from_fixed(self._terms.grid.highest)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.base.symbol}/{self.quote.symbol} {self.address}>"

    def deposit(self, token: Addressable, amount: Number, *, sender: Sender) -> Transaction:
        """Move funds from the wallet to the free balance. `token` may also be "base", "quote" or a symbol."""
        chosen = self._token(token)
        bundle = Bundle(require_signer(sender))
        add_deposits(self._contract, [chosen], [(bundle, [unit_of(chosen).atoms(to_positive(amount))])])
        return self._node.send(bundle.as_call(self._contract, "deposit"))

    def withdraw(
        self,
        token: Addressable | None = None,
        amount: Number | None = None,
        *,
        sender: Sender,
        to: Addressable | None = None,
    ) -> Transaction:
        """Claim the sender's orders, then withdraw: everything, unless a token or an amount is given."""
        if token is None and amount is not None:
            raise InputError("say which token the amount is of")
        tokens = [self.base, self.quote] if token is None else [self._token(token)]
        atoms = EVERYTHING if amount is None else unit_of(tokens[0]).atoms(to_positive(amount))
        withdrawals = self._withdrawals(tokens, atoms, address_of(require_signer(sender) if to is None else to))
        (bundle,) = self._claims_first([sender])
        bundle.steps += withdrawals
        return self._node.send(bundle.as_call(self._contract, "withdraw"))

    def balance(self, owner: Addressable) -> Balances:
        address, block = address_of(owner), self._node.head()
        locked, claimable = [0, 0], [0, self._refund_due(address, block)]
        for position in self._positions([address], block)[0]:
            for totals, amounts in zip((locked, claimable), self._holdings(position), strict=True):
                totals[0] += amounts[0]
                totals[1] += amounts[1]

        def of(index: int, token: Token) -> Balance:
            free = self._contract.read("freeBalance", address, token.address, block=block)
            amounts = wallet_balances(token, [address], block)[0], free, locked[index], claimable[index]
            return Balance(*map(unit_of(token).tokens, amounts))

        return Balances(of(0, self.base), of(1, self.quote))

    def history(self, owner: Addressable) -> list[HistoryRow]:
        """Oldest first. The `base` and `quote` columns sum to the owner's free, locked and claimable funds."""
        address = address_of(owner)
        return list(history.rows(self._node, self._terms, address, list(self._entries(address, self._node.head()))))

    @cached_property
    def _first_block(self) -> int:
        return self._node.first_block_at(self._contract.read("deployedAt"))

    def _token(self, token: Addressable) -> Token:
        text = (token if isinstance(token, str) else address_of(token)).casefold()
        pair = {"base": self.base, "quote": self.quote}
        found = [held for held in pair.values() if text in (held.address.casefold(), held.symbol.casefold())]
        if len(found) == 1:
            return found[0]
        if text in pair:
            return pair[text]
        raise InputError(
            f"this market holds {self.base.symbol} and {self.quote.symbol}; name one, or say base or quote"
        )

    def _withdrawals(self, tokens: Sequence[Token], atoms: int, to: str) -> list[bytes]:
        return [self._contract.abi.encode("withdraw", token.address, atoms, to) for token in tokens]

    def _claims_first(self, senders: Sequence[Sender]) -> list[Bundle]:
        """For each sender, a bundle that starts by claiming their orders. What would not fit is claimed at once."""
        bundles = []
        for sender, positions in zip(senders, self._positions([s.address for s in senders], "pending"), strict=True):
            ids = [position.id for position in positions if position.can_claim]
            claims = [self._encode_claim(some) for some in chunks(ids, self._CLAIMS_PER_CALL)]
            for claim in claims[:-1]:
                self._node.send(self._contract.call_with(claim, sender=sender, step="claim"))
            bundles.append(Bundle(sender, claims[-1:]))
        return bundles

    def _encode_claim(self, ids: Sequence[int]) -> bytes:
        return self._contract.abi.encode("claim", ids)

    def _holdings(self, position: Position) -> tuple[tuple[int, int], tuple[int, int]]:
        """The base and quote that an order has locked, and those that a claim would free."""
        base, quote = self._terms.collateral(position.limit)
        if position.status is OrderStatus.OPEN:
            return (base, quote), (0, 0)
        sign = 1 if position.limit.side is Side.BID else -1
        return (0, 0), (base + sign * position.filled, quote - sign * position.value)

    def _refund_due(self, owner: str, block: int | str) -> int:
        """Quote that a claim would credit, apart from any order's."""
        return 0

    @abstractmethod
    def _positions(self, owners: Sequence[str], block: int | str) -> list[list[Position]]:
        """Each owner's orders that are open or claimable."""

    @abstractmethod
    def _entries(self, owner: str, block: int) -> Iterator[Entry]:
        """The owner's history up to `block`."""


def transferred(market: Custody, transaction: Transaction, event: str) -> list[Decimal]:
    """The base and the quote in a transaction's `Deposited` or `Withdrawn` events."""
    moves = [each.args for each in market._contract.emitted(transaction, event)]
    return [
        unit_of(token).tokens(sum(move["amount"] for move in moves if move["token"] == token.address))
        for token in (market.base, market.quote)
    ]
