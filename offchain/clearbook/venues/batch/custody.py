"""The part of the batch exchange's client that deals with funds: the terms, deposits, claims and withdrawals."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import partial

from clearbook.chain.abi import abi_of
from clearbook.chain.addresses import Addressable, address_of, checksummed
from clearbook.chain.contract import Contract
from clearbook.chain.network import Network, node_of
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.tokens import Token, load_token, wallet_balances
from clearbook.chain.transactions import Transaction
from clearbook.errors import InputError
from clearbook.orders.amounts import Number, from_atoms, to_positive
from clearbook.prover.check import Rules
from clearbook.venues.batch.errors import explain
from clearbook.venues.batch.form import WHOLE, ChainOrder
from clearbook.venues.batch.history import history_rows
from clearbook.venues.batch.ids import split
from clearbook.venues.batch.ledger import Ledger, Standing
from clearbook.venues.batch.results import BatchHistoryRow
from clearbook.venues.batch.settlement import Settlement
from clearbook.venues.funding import Bundle, add_deposits
from clearbook.venues.in_flight import InFlight
from clearbook.venues.multi.listing import Listing
from clearbook.venues.pair.custody import EVERYTHING
from clearbook.venues.pair.order import OrderStatus
from clearbook.venues.pair.results import Balance

_SHARE_DECIMALS = len(str(WHOLE)) - 1


class BatchCustody:
    _contract_name = "BatchExchange"

    def __init__(self, net: Network, address: str) -> None:
        self.address = address
        self._node = node_of(net)
        abi = abi_of(self._contract_name)
        listed, rules = Contract(self._node, abi, address).read_all([("listings", []), ("rules", [])])
        commission, tolerance, batch_seconds, proof_seconds, fee = rules
        shares = Rules(Fraction(commission, WHOLE), Fraction(tolerance, WHOLE))
        tokens = [load_token(self._node, checksummed(token)) for token, _ in listed]
        minimums = [minimum for _, minimum in listed]
        self._listing = Listing(tokens, net.ether, minimums, shares, fee)
        self._contract = Contract(self._node, abi, address, partial(explain, self._listing))
        self._ledger = Ledger(self._contract, shares)
        self._in_flight = InFlight(self._node)

        self.tokens: dict[str, Token] = dict(zip(self._listing.names, tokens, strict=False))
        self.minimums = self._listing.by_name(enumerate(minimums))
        self.commission = share_of(shares.commission)
        self.tolerance = share_of(shares.tolerance)
        self.batch_seconds: int = batch_seconds
        self.proof_seconds: int = proof_seconds
        self.fee = self._listing.units[self._listing.ether].tokens(fee)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self.tokens)} tokens {self.address}>"

    def deposit(self, token: Addressable, amount: Number, *, sender: Sender) -> Transaction:
        """Move funds from the wallet to the free balance. `token` may also be a symbol."""
        place, bundle = self._listing.place_of(token), Bundle(require_signer(sender))
        atoms = self._listing.units[place].atoms(to_positive(amount))
        add_deposits(self._contract, [self._listing.held[place]], [(bundle, [atoms])])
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
        owner, held = require_signer(sender).address, self._listing.held
        recipient = address_of(owner if to is None else to)
        places = [] if token is None else [self._listing.place_of(token)]
        atoms = EVERYTHING if amount is None else self._listing.units[places[0]].atoms(to_positive(amount))
        self._settle(self._claimable(owner), [sender])
        places = places or [place for place, free in enumerate(self._free(owner, "pending")) if free]
        steps = [self._contract.abi.encode("withdraw", held[place].address, atoms, recipient) for place in places]
        return self._node.send(Bundle(sender, steps).as_call(self._contract, "withdraw"))

    def balance(self, owner: Addressable) -> dict[str, Balance]:
        """For each token, and for ETH, which pays the fees."""
        address, block, listing = address_of(owner), self._node.head(), self._listing
        live = self._ledger.live(address, block)
        waiting = (each.placed.order for each in live if each.status is OrderStatus.OPEN)
        columns = (
            listing.by_name(enumerate(wallet_balances(token, [address], block)[0] for token in listing.held)),
            listing.by_name(enumerate(self._free(address, block))),
            listing.by_name((order.sell, order.max_sell) for order in waiting),
            listing.by_name(part for each in live for part in each.payout),
        )
        return {name: Balance(*(column.get(name, Decimal(0)) for column in columns)) for name in listing.names}

    def history(self, owner: Addressable) -> list[BatchHistoryRow]:
        """Oldest first. The `changes` sum to the owner's free, locked and claimable funds."""
        return history_rows(self._listing, self._ledger, address_of(owner))

    def _free(self, owner: str, block: int | str) -> list[int]:
        queries = [("freeBalance", [owner, token.address]) for token in self._listing.held]
        return self._contract.read_all(queries, block=block)

    def _needs(self, orders: Iterable[ChainOrder]) -> list[int]:
        """The atoms of each token that these orders take from the free balance."""
        needs = [0] * len(self._listing.held)
        for order in orders:
            needs[order.sell] += order.max_sell
            needs[self._listing.ether] += self._listing.fee
        return needs

    def _lack(self, owner: str, needs: Sequence[int], block: str) -> list[int]:
        return [need - free for need, free in zip(needs, self._free(owner, block), strict=True)]

    def _claimable(self, owner: str | None) -> list[Standing]:
        return [each for each in self._ledger.live(owner, self._node.head()) if each.status is OrderStatus.CLAIMABLE]

    def _settle(self, orders: Iterable[Standing], senders: Sequence[Sender]) -> list[Transaction]:
        indexes = defaultdict(list)
        for batch, index in (split(each.placed.id) for each in orders):
            indexes[batch].append(index)
        settlement = Settlement(self._contract, senders)
        return [sent for batch, some in indexes.items() for sent in settlement.settle(batch, some)]

    def _fund(self, wanted: Sequence[tuple[Bundle, Sequence[ChainOrder]]], *, wait: bool = True) -> None:
        """Make each bundle leave enough free for its orders: by claiming old orders that help, and by depositing.

        Every wallet is checked before anything is sent.
        """
        deposits, claims = [], []
        for bundle, orders in wanted:
            lack = self._lack(bundle.sender.address, self._needs(orders), "pending")
            old = self._claimable(bundle.sender.address) if max(lack) > 0 else []
            helpful = [each for each in old if any(atoms and lack[place] > 0 for place, atoms in each.payout)]
            for place, atoms in (part for each in helpful for part in each.payout):
                lack[place] -= atoms
            claims.append((helpful, bundle.sender))
            deposits.append((bundle, [max(atoms, 0) for atoms in lack]))
        if any(any(amounts) for _, amounts in deposits):
            add_deposits(self._contract, self._listing.held, deposits, on_arrival=True, wait=wait)
        for helpful, sender in claims:
            if helpful:
                self._settle(helpful, [sender])


def share_of(share: Fraction) -> Decimal:
    """A commission or a tolerance that a contract has taken."""
    return from_atoms(int(share * WHOLE), _SHARE_DECIMALS)


def transferred(exchange: BatchCustody, transaction: Transaction, event: str) -> dict[str, Decimal]:
    """The amounts in a transaction's `Deposited` or `Withdrawn` events."""
    moves = (each.args for each in exchange._contract.emitted(transaction, event))
    return exchange._listing.by_name((exchange._listing.place_of(move["token"]), move["amount"]) for move in moves)
