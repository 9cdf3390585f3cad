"""Getting funds from wallets into a market, with approvals for the exact amount."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from clearbook.chain.contract import Contract
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import Token, approval_calls, unit_of, wallet_balances
from clearbook.chain.transactions import Call
from clearbook.errors import InsufficientFunds

EVERYTHING = 2**256 - 1
"""As the amount of a withdrawal: the whole free balance."""

_MOST_FEE_PERCENT = 10
"""A dearer transfer fee is paid only by a deposit that the trader asks for."""

_FEE_TRIES = 4


@dataclass
class Bundle:
    """Calls on a market that one sender makes in one transaction."""

    sender: Sender
    steps: list[bytes] = field(default_factory=list)
    ether: int = 0
    implied: list[bytes] = field(default_factory=list)
    """Calls that are not sent, because a later step does their work. They count towards its funds."""
    reused_slots: int = 0
    """Storage slots that the steps may use again in an estimate, and have to pay for as new when they are mined."""

    def add_deposit(self, market: Contract, token: Token, amount: int) -> None:
        self.steps.append(market.abi.encode("deposit", token.address, amount))
        self.ether += amount if token.is_ether else 0

    def as_call(self, market: Contract, step: str, **options: int | None) -> Call:
        data = self.steps[0] if len(self.steps) == 1 else market.abi.encode("multicall", self.steps)
        return market.call_with(data, sender=self.sender, step=step, value=self.ether, **options)


def add_deposits(
    market: Contract,
    tokens: Sequence[Token],
    wanted: Sequence[tuple[Bundle, Sequence[int]]],
    *,
    on_arrival: bool = False,
    wait: bool = True,
) -> None:
    """Add to each bundle the deposits of these amounts, one for each token, and send the approvals that they need.

    Every wallet is checked before anything is sent. With `on_arrival` the amounts are what must be credited, so a
    token's transfer fee comes on top. Only anvil is known to show waiting approvals in its pending state, so
    on other nodes they are waited for in any case.
    """
    wait = wait or not market.node.is_anvil
    plans = [
        [_Deposit(bundle, amounts[index], amounts[index]) for bundle, amounts in wanted if amounts[index]]
        for index in range(len(tokens))
    ]
    for token, deposits in zip(tokens, plans, strict=True):
        _require_funds(token, deposits)
    for token, deposits in zip(tokens, plans, strict=True):
        if not token.is_ether:
            _approve(market, token, deposits, wait)
            if on_arrival:
                _cover_transfer_fee(market, token, deposits, wait)
        for deposit in deposits:
            deposit.bundle.add_deposit(market, token, deposit.sent)


def approve(market: Contract, token: Token, sender: Sender, atoms: int) -> None:
    """Check the wallet, and let the market take exactly this much from it."""
    deposits = [_Deposit(Bundle(sender), atoms, atoms)]
    _require_funds(token, deposits)
    if not token.is_ether:
        _approve(market, token, deposits, wait=True)


@dataclass
class _Deposit:
    bundle: Bundle
    wanted: int
    sent: int

    @property
    def owner(self) -> str:
        return self.bundle.sender.address


def _require_funds(token: Token, deposits: Sequence[_Deposit]) -> None:
    show = unit_of(token).show
    for deposit, held in zip(deposits, wallet_balances(token, [d.owner for d in deposits], "pending"), strict=True):
        if held < deposit.sent:
            fee = " with the token's transfer fee" if deposit.sent > deposit.wanted else ""
            raise InsufficientFunds(
                f"{deposit.owner} must deposit {show(deposit.sent)}{fee}, and its wallet holds {show(held)}; "
                "fund the wallet, or lower the amount"
            )


def _approve(market: Contract, token: Token, deposits: Sequence[_Deposit], wait: bool) -> None:
    for calls in approval_calls(token, market.address, [(each.bundle.sender, each.sent) for each in deposits]):
        if wait:
            for transaction in market.node.send_all(calls):
                transaction.wait()
        else:
            for call in calls:
                market.node.send(call, wait=False)


def _cover_transfer_fee(market: Contract, token: Token, deposits: Sequence[_Deposit], wait: bool) -> None:
    """A token does not state its fee, so each deposit is tried on the node, and raised until enough arrives."""
    show = unit_of(token).show
    for tries_left in reversed(range(_FEE_TRIES)):
        trials = [("deposit", [token.address, each.sent]) for each in deposits]
        arrivals = market.read_all(trials, block="pending", callers=[each.owner for each in deposits])
        short = [(each, arrived) for each, arrived in zip(deposits, arrivals, strict=True) if arrived < each.wanted]
        for deposit, arrived in short:
            if not tries_left or arrived * 100 < deposit.sent * (100 - _MOST_FEE_PERCENT):
                raise InsufficientFunds(
                    f"{token.symbol} takes a fee on transfer: of {show(deposit.sent)} only {show(arrived)} would "
                    f"arrive; if you accept that, deposit first, until {show(deposit.wanted)} more is free"
                )
            deposit.sent = -(-deposit.sent * deposit.wanted // arrived)
        deposits = [deposit for deposit, _ in short]
        _require_funds(token, deposits)
        _approve(market, token, deposits, wait)
