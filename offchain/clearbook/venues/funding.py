"""Getting funds from wallets into a market, with approvals for the exact amount."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from clearbook.chain.contract import Contract
from clearbook.chain.node import Progress
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import Token, approval_calls, unit_of, wallet_balances
from clearbook.chain.transactions import Call
from clearbook.errors import InsufficientFunds


@dataclass
class Bundle:
    """Calls on a market that one sender makes in one transaction."""

    sender: Sender
    steps: list[bytes] = field(default_factory=list)
    ether: int = 0

    def as_call(self, market: Contract, step: str, **options: int | None) -> Call:
        data = self.steps[0] if len(self.steps) == 1 else market.abi.encode("multicall", self.steps)
        return market.call_with(data, sender=self.sender, step=step, value=self.ether, **options)


def add_deposits(
    market: Contract,
    tokens: Sequence[Token],
    wanted: Sequence[tuple[Bundle, Sequence[int]]],
    progress: Progress | None = None,
) -> None:
    """Add to each bundle the deposits of these amounts, one for each token, and send the approvals that they need.

    Every wallet is checked before anything is sent.
    """
    deposits = [
        [(bundle, amounts[index]) for bundle, amounts in wanted if amounts[index]] for index in range(len(tokens))
    ]
    for token, planned in zip(tokens, deposits, strict=True):
        held = wallet_balances(token, [bundle.sender.address for bundle, _ in planned], "pending")
        for (bundle, amount), balance in zip(planned, held, strict=True):
            if balance < amount:
                show = unit_of(token).show
                raise InsufficientFunds(
                    f"{bundle.sender.address} must deposit {show(amount)}, and its wallet holds {show(balance)}; "
                    "fund the wallet, or lower the amount"
                )

    for token, planned in zip(tokens, deposits, strict=True):
        if not token.is_ether:
            for calls in approval_calls(token, market.address, [(bundle.sender, amount) for bundle, amount in planned]):
                for transaction in market.node.send_all(calls, progress):
                    transaction.wait()
        for bundle, amount in planned:
            bundle.steps.append(market.abi.encode("deposit", token.address, amount))
            bundle.ether += amount if token.is_ether else 0
