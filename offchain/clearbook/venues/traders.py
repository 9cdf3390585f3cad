"""Test traders on a devnet: their accounts, their wallets, and their deposits and withdrawals in bulk."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from eth_account import Account
from eth_account.signers.local import LocalAccount
from eth_utils.crypto import keccak

from clearbook.chain.contract import Contract
from clearbook.chain.network import Network, node_of
from clearbook.chain.node import Progress, Stage
from clearbook.chain.rpc import result_or_raise
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import Token, approval_call, mint_calls
from clearbook.chain.transactions import Call
from clearbook.orders.terms import Unit
from clearbook.venues.funding import EVERYTHING, Bundle

_WEI_FOR_FEES = 10**24

Needs = Mapping[Sender, Mapping[int, int]]
"""The atoms that each trader's orders lock, by the token's index in the market."""


def trader_account(name: str) -> LocalAccount:
    """An account whose key follows from the name, so it is fit only for a devnet."""
    account: LocalAccount = Account.from_key(keccak(b"clearbook devnet trader " + name.encode(errors="surrogatepass")))
    return account


def new_token(net: Network, unit: Unit) -> Token:
    """Deploy a test token that nobody holds."""
    return net.token(unit.symbol, decimals=unit.decimals, balance=0)


def fill_wallets(net: Network, tokens: Sequence[Token], needs: Needs) -> None:
    """Give each trader what they need of these test tokens, or of ETH, and ETH for gas."""
    ether = {trader.address: 0 for trader in needs}
    for index, token in enumerate(tokens):
        amounts = {trader.address: own[index] for trader, own in needs.items() if own.get(index)}
        if token.is_ether:
            ether |= amounts
        else:
            send_each(net, mint_calls(token, amounts), None)
    give_gas_money(net, ether)


def give_gas_money(net: Network, ether: Mapping[str, int]) -> None:
    """Set each address's balance to its wei here, and ample ETH for gas."""
    requests = [("hardhat_setBalance", [to, hex(_WEI_FOR_FEES + wei)]) for to, wei in ether.items()]
    for answer in node_of(net).rpc.batch(requests):
        result_or_raise(answer)


def deposit(net: Network, market: Contract, tokens: Sequence[Token], needs: Needs, stage: Stage) -> None:
    """Approve and deposit. The tokens and the market are new, so balances and allowances need no checks."""
    approvals, deposits = [], []
    for trader, amounts in needs.items():
        bundle = Bundle(trader)
        for index, amount in amounts.items():
            if amount:
                bundle.add_deposit(market, tokens[index], amount)
            if amount and not tokens[index].is_ether:
                approvals.append(approval_call(tokens[index], trader, market.address, amount))
        deposits.append(bundle.as_call(market, "deposit"))
    send_each(net, approvals, stage("approve", len(approvals)))
    send_each(net, deposits, stage("deposit", len(deposits)))


def withdraw(net: Network, market: Contract, held: Mapping[Sender, Iterable[Token]], stage: Stage) -> None:
    """Withdraw all that each trader has free in these tokens."""
    calls = []
    for trader, tokens in held.items():
        steps = [market.abi.encode("withdraw", token.address, EVERYTHING, trader.address) for token in tokens]
        calls.append(Bundle(trader, steps).as_call(market, "withdraw"))
    send_each(net, calls, stage("withdraw", len(calls)))


def send_each(net: Network, calls: list[Call], progress: Progress | None) -> None:
    """Each call has an ample gas limit, so that none waits for an estimate, and each may depend on those before it."""
    gas = node_of(net).gas.ample()
    for transaction in node_of(net).send_all([replace(call, gas=gas) for call in calls], progress):
        transaction.wait()
