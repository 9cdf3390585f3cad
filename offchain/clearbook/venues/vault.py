"""The markets on `Vault.sol`, which keeps a free balance for each trader: funding orders, and sending them."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar, TypeAlias, TypeVar

from clearbook.chain.addresses import Addressable, address_of
from clearbook.chain.network import Network
from clearbook.chain.node import Progress
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.tokens import Token, unit_of
from clearbook.chain.transactions import Call, Transaction, wait_for_all
from clearbook.errors import Refused
from clearbook.orders.amounts import Number, to_positive
from clearbook.venues.arguments import require_token_for
from clearbook.venues.backend import Backend
from clearbook.venues.client import Client
from clearbook.venues.funding import EVERYTHING, Bundle, add_deposits

_SLOTS_OF_AN_ORDER = 8

Needs: TypeAlias = tuple[Bundle, Sequence[int]]
"""A bundle, and the atoms of each held token that must be free after it."""


class VaultBackend(Backend, ABC):
    held: Sequence[Token]
    """The tokens of which traders have balances."""
    spare_slots: ClassVar[int] = 0
    """What an order may cost beyond its estimate if the market changes before it is mined, in new storage slots."""
    cancels_per_call: ClassVar[int] = 200

    def __init__(self, net: Network, address: str) -> None:
        super().__init__(net, address)
        self._unmined: dict[str, list[tuple[Transaction, Sequence[int]]]] = defaultdict(list)
        """By sender, the orders that were sent without waiting, and the funds that the next must not count on."""

    @abstractmethod
    def index_of(self, token: Addressable) -> int:
        """In `held`."""

    @abstractmethod
    def fund(self, wanted: Sequence[Needs], *, wait: bool = True) -> None:
        """Make each bundle meet its needs: by claiming old orders, and then by depositing."""

    @abstractmethod
    def prepare_withdrawal(self, sender: Sender, token: Token | None) -> tuple[Bundle, Sequence[Token]]:
        """Claim the sender's orders, at once or in the bundle returned, and choose the tokens to withdraw."""

    def open_for_orders(self, sender: Sender) -> None:
        """Send whatever the market needs before it takes an order."""

    def encode_cancels(self, ids: Sequence[int]) -> list[bytes]:
        return [self.contract.abi.encode("cancel", order_id) for order_id in ids]

    def send_cancels(self, ids: Sequence[int], sender: Sender, *, wait: bool = True) -> Transaction:
        return self.node.send(Bundle(sender, self.encode_cancels(ids)).as_call(self.contract, "cancel"), wait=wait)

    def send_orders(self, bundle: Bundle, steps: list[bytes], needs: Sequence[int], *, wait: bool) -> Transaction:
        """Fund some orders, and send the `steps` that place them after the bundle's own."""
        self._wait_if_short(bundle, needs)
        self.fund([(bundle, needs)], wait=wait)
        self.open_for_orders(bundle.sender)
        bundle.steps += steps
        call = bundle.as_call(self.contract, "submit", spare_slots=self.spare_slots + bundle.reused_slots)
        sent = self.node.send(call, wait=wait)
        if not wait and not self.node.is_anvil:  # anvil's pending state holds waiting transactions.
            self._unmined[bundle.sender.address].append((sent, needs))
        return sent

    def fund_accounts(self, accounts: Iterable[Sender], needs: Mapping[str, Sequence[int]]) -> None:
        """Fund a file's orders beforehand, in a transaction for each account. `needs` go by address."""
        bundles = {account.address: Bundle(account) for account in accounts}
        self.fund([(bundle, needs[owner]) for owner, bundle in bundles.items()])
        calls = [bundle.as_call(self.contract, "deposit") for bundle in bundles.values() if bundle.steps]
        for transaction in self.node.send_all(calls):
            transaction.wait()

    def require_gas_money(self, senders: Iterable[Sender]) -> None:
        """For a file's orders, which cannot be estimated until they are funded."""
        self.node.require_gas_money(senders, _SLOTS_OF_AN_ORDER + self.spare_slots)

    def row_call(self, data: bytes, sender: Sender, step: str, row: int, more_slots: int = 0) -> Call:
        """The call for a row of a file. `more_slots` covers what the rows that are sent just before it may add."""
        spare = self.spare_slots + more_slots
        return self.contract.call_with(
            data, sender=sender, step=step, row=row, spare_slots=spare, depends_on_earlier=True
        )

    def send_rows(self, calls: Sequence[Call], origins: Sequence[str], progress: Progress | None) -> list[Transaction]:
        """Send a call for each row of a file, and wait for them. One error lists all the rows that reverted."""
        sent, failures = self.node.send_all(calls, progress), []
        for origin, transaction in zip(origins, sent, strict=True):
            try:
                transaction.wait()
            except Refused as error:
                failures.append((origin, error))
        if failures:
            lines = [f"{origin}: {error}" for origin, error in failures]
            rest = f"Every other row up to {origins[-1]} was carried out, and no later row was sent."
            raise type(failures[0][1])("\n".join([*lines, rest]))
        return sent

    def shortfalls(self, wanted: Sequence[Needs], block: str = "pending") -> list[list[int]]:
        """How far short each bundle leaves its sender. It is tried on the node, which knows each claim to the atom."""
        owners, trials = [bundle.sender.address for bundle, _ in wanted], []
        for (bundle, _), owner in zip(wanted, owners, strict=True):
            reads = [self.contract.abi.encode("freeBalance", owner, token.address) for token in self.held]
            trials.append(("multicall", [bundle.steps + bundle.implied + reads]))
        results = self.contract.read_all(trials, block=block, callers=owners)
        return [
            [max(need - int.from_bytes(free), 0) for need, free in zip(needs, returned[-len(needs) :], strict=True)]
            for (_, needs), returned in zip(wanted, results, strict=True)
        ]

    def free_balances(self, owner: str, block: int | str) -> list[int]:
        return self.contract.read_all([("freeBalance", [owner, token.address]) for token in self.held], block=block)

    def _wait_if_short(self, bundle: Bundle, needs: Sequence[int]) -> None:
        """Wait for the sender's unmined orders, unless the free balance covers them and the new ones."""
        unmined = self._unmined[bundle.sender.address]
        if unmined and not self.node.has_waiting(bundle.sender.address):
            unmined.clear()  # One that was dropped, replaced or undone by a revert never gets a receipt.
        while unmined and unmined[0][0].mined:
            del unmined[0]
        total = [sum(each) for each in zip(needs, *(locked for _, locked in unmined), strict=True)]
        if unmined and any(self.shortfalls([(bundle, total)], "latest")[0]):
            wait_for_all([transaction for transaction, _ in unmined])


V = TypeVar("V", bound=VaultBackend, covariant=True)


class VaultClient(Client[V]):
    def deposit(self, token: Addressable, amount: Number, *, sender: Sender) -> Transaction:
        """Move funds from the wallet to the free balance. `token` may be a symbol, or on a pair "base" or "quote"."""
        backend = self._backend
        chosen, bundle = backend.held[backend.index_of(token)], Bundle(require_signer(sender))
        add_deposits(backend.contract, [chosen], [(bundle, [unit_of(chosen).atoms(to_positive(amount))])])
        return backend.node.send(bundle.as_call(backend.contract, "deposit"))

    def withdraw(
        self,
        token: Addressable | None = None,
        amount: Number | None = None,
        *,
        sender: Sender,
        to: Addressable | None = None,
    ) -> Transaction:
        """Claim the sender's orders, then withdraw: everything, unless a token or an amount is given."""
        require_token_for(amount, token)
        backend = self._backend
        chosen = None if token is None else backend.held[backend.index_of(token)]
        atoms = EVERYTHING if chosen is None or amount is None else unit_of(chosen).atoms(to_positive(amount))
        owner = require_signer(sender).address
        recipient = address_of(owner if to is None else to)
        bundle, tokens = backend.prepare_withdrawal(sender, chosen)
        bundle.steps += [backend.contract.abi.encode("withdraw", each.address, atoms, recipient) for each in tokens]
        return backend.node.send(bundle.as_call(backend.contract, "withdraw"))
