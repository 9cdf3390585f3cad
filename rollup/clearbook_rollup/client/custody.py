"""The part of the rollup's client that deals with funds: the terms, deposits, payments, withdrawals and claims."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import partial

from clearbook.chain.addresses import ZERO_ADDRESS, Addressable, address_of, checksummed
from clearbook.chain.network import Network, node_of
from clearbook.chain.signers import Sender, require_signer
from clearbook.chain.tokens import Token, load_token, unit_of, wallet_balances
from clearbook.chain.transactions import Transaction
from clearbook.chain.wire import to_bytes
from clearbook.errors import InputError, InsufficientFunds
from clearbook.orders.amounts import Number, from_atoms
from clearbook.venues.batch.custody import share_of
from clearbook.venues.funding import approve
from clearbook.venues.multi.listing import Listing
from clearbook_rollup.client.ledger import Ledger, locked, pending
from clearbook_rollup.client.results import RollupBalance, RollupClaim
from clearbook_rollup.client.sending import Draft, Postman, RollupReceipt
from clearbook_rollup.client.terms import RollupTerms
from clearbook_rollup.client.view import View
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.l1.deployment import attach
from clearbook_rollup.l1.errors import StaleCall
from clearbook_rollup.rpc.api import Api
from clearbook_rollup.rpc.views import Status, WithdrawalView
from clearbook_rollup.wire.messages import Kind
from clearbook_rollup.wire.transactions import Pay, Withdraw

_TOTALS_WRAP = 2**64


class RollupCustody:
    _contract_name = "Rollup"

    def __init__(self, net: Network, address: str, *, node: str | None = None, beacon_url: str | None = None) -> None:
        self.address = address
        self._net, self._node = net, node_of(net)
        self._rollup: RollupContract = attach(self._node, address)
        listed, settings = self._rollup.listings, self._rollup.settings
        tokens = [load_token(self._node, each.token) for each in listed]
        minimums, sizes = [each.minimum * each.unit for each in listed], [each.unit for each in listed]
        self._terms = RollupTerms(list(map(unit_of, tokens)), minimums, settings.rules, sizes)
        self._listing = Listing(tokens, net.ether, minimums, settings.rules, 0)
        self._listing.terms = self._terms
        self._view = View(net, self._rollup, node, beacon_url)
        self._ledger = Ledger(self._listing, self._terms, self._view)
        self._postman = Postman(self._rollup, self._terms, self._view)

        self.tokens: dict[str, Token] = dict(zip(self._listing.names, tokens, strict=False))
        self.units = self._listing.by_name(enumerate(sizes))
        self.minimums = self._listing.by_name(enumerate(minimums))
        self.commission, self.tolerance = share_of(settings.rules.commission), share_of(settings.rules.tolerance)
        self.epoch_seconds, self.window_seconds = settings.epoch_seconds, settings.window_seconds
        self.clock_seconds, self.move_seconds = settings.clock_seconds, settings.move_seconds
        self.judge: str = checksummed(self._rollup.contract.read("judge"))
        self.stake, self.bond = from_atoms(settings.stake, 18), from_atoms(settings.bond, 18)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self.tokens)} tokens {self.address}>"

    def deposit(
        self, token: Addressable, amount: Number, *, sender: Sender, to: Addressable | None = None
    ) -> Transaction:
        """Move funds from the wallet to the rollup, for the sender or for `to`. They are free from the next epoch."""
        place, recipient = self._place(token), self._recipient(require_signer(sender) if to is None else to)
        atoms = self._terms.atoms(place, amount)
        approve(self._rollup.contract, self._listing.listed[place], sender, atoms)
        return self._node.send(self._rollup.deposit(place, atoms, sender=sender, to=recipient))

    def pay(self, token: Addressable, amount: Number, *, to: Addressable, sender: Sender) -> RollupReceipt:
        """Pay another account on the rollup. It can spend the funds from the next epoch."""
        place, recipient = self._place(token), to_bytes(self._recipient(to))
        draft = partial(Pay, token=place, amount=self._in_units(place, amount), to=recipient)
        return RollupReceipt(self._view, *self._postman.send([sender], lambda _: [draft]))

    def withdraw(
        self, token: Addressable | None = None, amount: Number | None = None, *, sender: Sender
    ) -> RollupReceipt:
        """Start a withdrawal: of all that is free, unless a token or an amount is given. `claim` ends it."""
        drafts_of = partial(self._withdrawals, token, amount)
        return RollupReceipt(self._view, *self._postman.send([sender], drafts_of))

    def withdrawal_calldata(
        self, token: Addressable | None = None, amount: Number | None = None, *, owner: Addressable
    ) -> bytes:
        """What a contract wallet sends to `address` in place of `withdraw`. Have it sent before asking for more."""
        account = to_bytes(address_of(owner))
        (bodies,) = self._postman.prepare([account], [self._withdrawals(token, amount, account)], None, is_signed=False)
        return self._rollup.contract.abi.encode("post", Kind.DIRECT, 0, b"".join(each.encode() for each in bodies))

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
        claimant = address_of(require_signer(sender) if owner is None else owner)
        recipient = claimant if to is None else self._recipient(to)
        if recipient != claimant and claimant != require_signer(sender).address:
            raise InputError(f"only {claimant} can have its withdrawals paid to another address")
        places = range(len(self.tokens)) if token is None else [self._place(token)]
        with self._node.journal() as sent:
            is_waiting = any(each.total != each.confirmed_total for _, each in self._outbox(claimant, places).values())
            self._confirm(sender, only_own=not is_waiting)
            for place, (paid, each) in self._outbox(claimant, places).items():
                if _unpaid(each.confirmed_total, paid):
                    call = self._rollup.withdraw(
                        each.assertion, claimant, place, each.proof, sender=sender, to=recipient
                    )
                    self._node.send(call)
        return RollupClaim(self._transferred(sent, "Withdrawn"), list(sent))

    def balance(self, owner: Addressable) -> dict[str, RollupBalance]:
        address, listed = address_of(owner), self._listing.listed
        account = to_bytes(address)

        def question(api: Api, _: Status) -> list[tuple[int, ...]]:
            funds, held, asked = api.account(account), locked(api, account), Counter[int]()
            for body, _epoch in pending(api, account):
                if isinstance(body, Withdraw):
                    asked[body.token] += body.amount
            rows: list[tuple[int, ...]] = []
            for place in range(len(listed)):
                outbox, paid = api.withdrawal(account, place), self._rollup.paid_out(address, place)[0]
                claimable = _unpaid(outbox.confirmed_total, paid)
                leaving = _unpaid(outbox.total, paid) - claimable + asked[place]
                rows.append((funds.arriving[place], funds.available[place], held[place], leaving, claimable))
            return rows

        return {
            self._listing.names[place]: RollupBalance(
                unit_of(token).tokens(wallet_balances(token, [address])[0]),
                *(self._terms.tokens(place, units) for units in row),
            )
            for place, (token, row) in enumerate(zip(listed, self._view.read(question), strict=True))
        }

    def _withdrawals(self, token: Addressable | None, amount: Number | None, owner: bytes) -> list[Draft]:
        if token is None and amount is not None:
            raise InputError("say which token the amount is of")
        places = range(len(self.tokens)) if token is None else [self._place(token)]
        if amount is not None:
            return [partial(Withdraw, token=places[0], amount=self._in_units(places[0], amount))]
        free = self._view.read(lambda api, _: api.account(owner)).available
        if not any(free[place] for place in places):
            what = "nothing" if token is None else f"no {self._listing.names[places[0]]}"
            raise InsufficientFunds(
                f"there is {what} free to withdraw; what a deposit or a cancel brings is free from the next epoch"
            )
        return [partial(Withdraw, token=place, amount=free[place]) for place in places if free[place]]

    def _outbox(self, owner: str, places: Sequence[int]) -> dict[int, tuple[int, WithdrawalView]]:
        """For each token, the total that has been paid, and what the state says."""
        views = self._view.read(lambda api, _: [api.withdrawal(to_bytes(owner), place) for place in places])
        return {n: (self._rollup.paid_out(owner, n)[0], view) for n, view in zip(places, views, strict=True)}

    def _confirm(self, sender: Sender, *, only_own: bool) -> None:
        """Whoever made an assertion may be gone. The sender's own stake comes back to their wallet too."""
        for number in self._true_assertions(to_bytes(sender.address) if only_own else None):
            if self._rollup.assertion(number).can_settle(self._node.now()):
                with suppress(StaleCall):
                    self._node.send(self._rollup.settle(number, sender=sender))
        if self._rollup.owed(sender.address):
            self._node.send(self._rollup.collect(sender=sender))

    def _last_confirmation(self) -> int:
        """The seconds until the windows of all true assertions have ended, or 0 if none is open."""
        now = self._node.now()
        deadlines = (each.deadline for each in self._rollup.assertions(self._true_assertions()))
        return max((deadline - now for deadline in deadlines if deadline > now), default=0)

    def _true_assertions(self, asserter: bytes | None = None) -> list[int]:
        """Those that are yet to be confirmed, parents first."""
        assertions = self._view.read(lambda _, status: status.assertions)
        return sorted(each.id for each in assertions if each.is_true and asserter in (None, each.asserter))

    def _transferred(self, transactions: Iterable[Transaction], event: str) -> dict[str, Decimal]:
        moves = (each.args for sent in transactions for each in self._rollup.contract.emitted(sent, event))
        return self._listing.by_name((self._place(move["token"]), move["amount"]) for move in moves)

    def _collected(self, transactions: Iterable[Transaction]) -> Decimal:
        events = (each for sent in transactions for each in self._rollup.contract.emitted(sent, "Collected"))
        return from_atoms(sum(each.args["amount"] for each in events), 18)

    def _withdrawn(self, receipt: RollupReceipt) -> dict[str, Decimal]:
        bodies = (each for each in receipt._sent.bodies if isinstance(each, Withdraw))
        return self._listing.by_name((each.token, each.amount * self._terms.sizes[each.token]) for each in bodies)

    def _place(self, token: Addressable) -> int:
        return self._listing.place_of(token, to_trade=True)

    def _in_units(self, place: int, amount: Number) -> int:
        return self._terms.atoms(place, amount) // self._terms.sizes[place]

    def _recipient(self, to: Addressable) -> str:
        if (address := address_of(to)) in (ZERO_ADDRESS, self.address, *self._listing.addresses):
            raise InputError(f"funds sent to {address} would be lost; name another address")
        return address


def _unpaid(total: int, paid: int) -> int:
    """Totals wrap. One that is behind what was paid comes from a node that has yet to see the last confirmation."""
    units = (total - paid) % _TOTALS_WRAP
    return units if units < _TOTALS_WRAP // 2 else 0
