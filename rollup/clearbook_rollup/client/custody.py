"""The part of the rollup's client that deals with funds: deposits, payments, withdrawals and claims."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

from clearbook.chain.addresses import Addressable, address_of
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.tokens import unit_of, wallet_balances
from clearbook.chain.transactions import Transaction
from clearbook.chain.wire import to_bytes
from clearbook.errors import InputError
from clearbook.orders.amounts import Number
from clearbook.venues.batch.results import BatchHistoryRow
from clearbook.venues.funding import approve
from clearbook.venues.multi.client import MultiTokenClient
from clearbook_rollup.client.backend import RollupBackend
from clearbook_rollup.client.history import history_rows
from clearbook_rollup.client.ledger import locked, pending
from clearbook_rollup.client.results import RollupBalance, RollupClaim
from clearbook_rollup.client.sending import RollupReceipt
from clearbook_rollup.rpc.api import Api
from clearbook_rollup.rpc.views import Status, WithdrawalView
from clearbook_rollup.wire.messages import Kind
from clearbook_rollup.wire.transactions import Pay, Withdraw

_TOTALS_WRAP = 2**64


class RollupCustody(MultiTokenClient[RollupBackend]):
    def deposit(
        self, token: Addressable, amount: Number, *, sender: Sender, to: Addressable | None = None
    ) -> Transaction:
        """Move funds from the wallet to the rollup, for the sender or for `to`. They are free from the next epoch."""
        backend = self._backend
        index = backend.index_of(token)
        recipient = backend.recipient(require_signer(sender) if to is None else to)
        atoms = backend.terms.atoms(index, amount)
        approve(backend.contract, backend.listing.listed[index], sender, atoms)
        return backend.node.send(backend.rollup.deposit(index, atoms, sender=sender, to=recipient))

    def pay(self, token: Addressable, amount: Number, *, to: Addressable, sender: Sender) -> RollupReceipt:
        """Pay another account on the rollup. It can spend the funds from the next epoch."""
        backend = self._backend
        index, recipient = backend.index_of(token), to_bytes(backend.recipient(to))
        payment = partial(Pay, token=index, amount=backend.in_units(index, amount), to=recipient)
        return backend.send(sender, lambda _: [payment])

    def withdraw(
        self, token: Addressable | None = None, amount: Number | None = None, *, sender: Sender
    ) -> RollupReceipt:
        """Start a withdrawal: of all that is free, unless a token or an amount is given. `claim` ends it."""
        return self._backend.leave(sender, partial(self._backend.prepare_withdrawals, token, amount))

    def withdrawal_calldata(
        self, token: Addressable | None = None, amount: Number | None = None, *, owner: Addressable
    ) -> bytes:
        """What a contract wallet sends to `address` in place of `withdraw`. Have it sent before asking for more."""
        account = to_bytes(address_of(owner))
        with self._backend.view.leaving():
            withdrawals = self._backend.prepare_withdrawals(token, amount, account)
            (bodies,) = self._backend.submitter.prepare([account], [withdrawals], None, is_signed=False)
        return self._backend.contract.abi.encode("post", Kind.DIRECT, 0, b"".join(each.encode() for each in bodies))

    def claim(
        self,
        token: Addressable | None = None,
        *,
        sender: Sender,
        owner: Addressable | None = None,
        to: Addressable | None = None,
    ) -> RollupClaim:
        """Have the outbox pay the confirmed withdrawals of the sender, or of `owner`, to their own wallet.

        It first confirms the true assertions that are due, and takes back the sender's stakes. Only an owner can name
        another `to`.
        """
        backend = self._backend
        claimant = address_of(require_signer(sender) if owner is None else owner)
        recipient = claimant if to is None else backend.recipient(to)
        if recipient != claimant and claimant != require_signer(sender).address:
            raise InputError(f"only {claimant} can have its withdrawals paid to another address")
        indexes = range(len(self.tokens)) if token is None else [backend.index_of(token)]
        with backend.view.leaving(), backend.node.journal() as sent:
            is_waiting = any(each.total != each.confirmed_total for _, each in self._outbox(claimant, indexes).values())
            backend.confirm(sender, only_own=not is_waiting)
            for index, (paid, each) in self._outbox(claimant, indexes).items():
                if unpaid(each.confirmed_total, paid):
                    call = backend.rollup.withdraw(
                        each.assertion, claimant, index, each.proof, sender=sender, to=recipient
                    )
                    backend.node.send(call)
        return RollupClaim(backend.transferred(sent, "Withdrawn"), list(sent))

    def balance(self, owner: Addressable) -> dict[str, RollupBalance]:
        backend = self._backend
        address, listed = address_of(owner), backend.listing.listed
        account = to_bytes(address)

        def question(api: Api, _: Status) -> list[tuple[int, ...]]:
            funds, held, asked = api.account(account), locked(api, account), Counter[int]()
            for body, _epoch in pending(api, account):
                if isinstance(body, Withdraw):
                    asked[body.token] += body.amount
            rows: list[tuple[int, ...]] = []
            for index in range(len(listed)):
                outbox, paid = api.withdrawal(account, index), backend.rollup.paid_out(address, index)[0]
                claimable = unpaid(outbox.confirmed_total, paid)
                leaving = unpaid(outbox.total, paid) - claimable + asked[index]
                rows.append((funds.arriving[index], funds.available[index], held[index], leaving, claimable))
            return rows

        return {
            backend.listing.names[index]: RollupBalance(
                unit_of(token).tokens(wallet_balances(token, [address])[0]),
                *(backend.terms.tokens(index, units) for units in row),
            )
            for index, (token, row) in enumerate(zip(listed, backend.view.read(question), strict=True))
        }

    def history(self, owner: Addressable) -> list[BatchHistoryRow]:
        """Oldest first. The `changes` sum to the owner's funds on the rollup: arriving, free and behind orders.

        `kind` is approve, deposit, post or claim for an L1 transaction, which has its gas; and order, cancel, fill,
        pay, receive or withdraw for what a block did, at the time when its epoch ended. Receiving includes a prover's
        commission. If older blocks are pruned, the first row, `carried`, stands for them all.
        """
        return history_rows(self._backend, address_of(owner))

    def _outbox(self, owner: str, indexes: Sequence[int]) -> dict[int, tuple[int, WithdrawalView]]:
        """For each token, the total that has been paid, and what the state says."""
        views = self._backend.view.read(lambda api, _: [api.withdrawal(to_bytes(owner), index) for index in indexes])
        return {n: (self._backend.rollup.paid_out(owner, n)[0], view) for n, view in zip(indexes, views, strict=True)}


def unpaid(total: int, paid: int) -> int:
    """Totals wrap. One that is behind what was paid comes from a node that has yet to see the last confirmation."""
    units = (total - paid) % _TOTALS_WRAP
    return units if units < _TOTALS_WRAP // 2 else 0
