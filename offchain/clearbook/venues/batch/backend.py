"""What stands behind the client of `BatchExchange.sol`."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial
from itertools import compress

from clearbook.chain.abi import abi_of
from clearbook.chain.addresses import checksummed
from clearbook.chain.contract import Contract
from clearbook.chain.network import Network
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.tokens import Token, load_token
from clearbook.chain.transactions import Transaction
from clearbook.prover.check import Rules
from clearbook.venues.batch.calls import encode_place, encode_update
from clearbook.venues.batch.errors import explain
from clearbook.venues.batch.ids import label_of, parse_id, split
from clearbook.venues.batch.ledger import Ledger, OrderSnapshot
from clearbook.venues.batch.record import BatchRecord
from clearbook.venues.batch.settlement import Settlement
from clearbook.venues.funding import Bundle, add_deposits
from clearbook.venues.multi.backend import MultiTokenBackend
from clearbook.venues.multi.listing import Listing
from clearbook.venues.multi.order import WHOLE, ChainOrder
from clearbook.venues.results import OrderStatus
from clearbook.venues.vault import Needs, VaultBackend


class BatchBackend(MultiTokenBackend, VaultBackend):
    contract_name = "BatchExchange"
    spare_slots = 4  # An order that lands after the deadline opens the next batch.

    def __init__(self, net: Network, address: str) -> None:
        super().__init__(net, address)
        abi = abi_of(self.contract_name)
        listed, rules = Contract(self.node, abi, address).read_all([("listings", []), ("rules", [])])
        commission, tolerance, self.batch_seconds, self.proof_seconds, fee = rules
        shares = Rules(Fraction(commission, WHOLE), Fraction(tolerance, WHOLE))
        tokens = [load_token(self.node, checksummed(token)) for token, _ in listed]
        self.listing = Listing(tokens, net.ether, [minimum for _, minimum in listed], shares, fee)
        self.held = self.listing.held
        self.contract = Contract(self.node, abi, address, partial(explain, self.listing))
        self.contract.counters = lambda block: {"BatchOpened": self.contract.read("newestBatch", block=block)}
        self.ledger = Ledger(self, shares)
        self.record: BatchRecord = BatchRecord(self.ledger, self.listing)

    def label(self, order_id: int) -> str:
        return label_of(order_id)

    def last_rate(self, sell: int, buy: int) -> Fraction | None:
        return self.ledger.last_rate(sell, buy)

    def encode_order(self, order: ChainOrder, expiry: int) -> bytes:
        return encode_place(self.contract.abi, self.listing.addresses, order, expiry)

    def update(
        self, ids: Sequence[int], orders: Sequence[ChainOrder], sender: Sender, expiry: int, *, wait: bool
    ) -> Transaction:
        """Cancel some orders and place others. Version 1 does the same in a multicall."""
        if self.contract.version() < 2:
            bundle, steps = Bundle(sender, self.encode_cancels(ids)), [self.encode_order(o, expiry) for o in orders]
        else:
            bundle = Bundle(sender, implied=self.encode_cancels(ids), reused_slots=len(orders))
            steps = [encode_update(self.contract.abi, self.listing.addresses, ids, orders, expiry)]
        return self.send_orders(bundle, steps, self.needs(orders), wait=wait)

    def cancel(self, orders: Iterable[int | str], sender: Sender, *, wait: bool = True) -> Transaction:
        """By ids or labels, in one transaction."""
        return self.send_cancels(list(dict.fromkeys(map(parse_id, orders))), require_signer(sender), wait=wait)

    def needs(self, orders: Iterable[ChainOrder]) -> list[int]:
        """The atoms of each token that these orders take from the free balance."""
        needs = [0] * len(self.listing.held)
        for order in orders:
            needs[order.sell] += order.max_sell
            needs[self.listing.ether] += self.listing.fee
        return needs

    def claimable(self, owner: str | None) -> list[OrderSnapshot]:
        return [each for each in self.ledger.live(owner, self.sync()) if each.status is OrderStatus.CLAIMABLE]

    def settle(self, orders: Iterable[OrderSnapshot], senders: Sequence[Sender]) -> list[Transaction]:
        indexes = defaultdict(list)
        for batch, index in (split(each.placed.id) for each in orders):
            indexes[batch].append(index)
        settlement = Settlement(self.contract, senders)
        return [sent for batch, some in indexes.items() for sent in settlement.settle(batch, some)]

    def fund(self, wanted: Sequence[Needs], *, wait: bool = True) -> None:
        """Only the old orders that help are claimed. Every wallet is checked before anything is sent."""
        deposits, claims = [], []
        for (bundle, _), lack in zip(wanted, self.shortfalls(wanted), strict=True):
            old = self.claimable(bundle.sender.address) if max(lack) > 0 else []
            helpful = [each for each in old if any(atoms and lack[index] > 0 for index, atoms in each.payout)]
            for index, atoms in (part for each in helpful for part in each.payout):
                lack[index] -= atoms
            claims.append((helpful, bundle.sender))
            deposits.append((bundle, [max(atoms, 0) for atoms in lack]))
        if any(any(amounts) for _, amounts in deposits):
            add_deposits(self.contract, self.listing.held, deposits, on_arrival=True, wait=wait)
        for helpful, sender in claims:
            if helpful:
                self.settle(helpful, [sender])

    def prepare_withdrawal(self, sender: Sender, token: Token | None) -> tuple[Bundle, Sequence[Token]]:
        self.settle(self.claimable(sender.address), [sender])
        if token is not None:
            return Bundle(sender), [token]
        return Bundle(sender), list(compress(self.held, self.free_balances(sender.address, "pending")))
