"""Playing an order file on a fresh market on a devnet, from deployment to withdrawal."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from eth_account import Account
from eth_account.signers.local import LocalAccount
from eth_utils.crypto import keccak

from clearbook.chain.contract import Contract
from clearbook.chain.network import Network, node_of
from clearbook.chain.node import Progress, Stage
from clearbook.chain.rpc import result_or_raise
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import Token, approval_call, mint_calls, wallet_balances
from clearbook.chain.transactions import Call, Transaction, call_of, receipt_of
from clearbook.errors import InputError
from clearbook.orders.limit import Cancellation, OrderRow
from clearbook.orders.terms import Limit, Terms
from clearbook.replay.plans import Ending, Plan
from clearbook.replay.preview import checked_needs, outcome
from clearbook.venues.funding import Bundle
from clearbook.venues.pair.bulk import send_first_rows
from clearbook.venues.pair.client import Market
from clearbook.venues.pair.custody import EVERYTHING
from clearbook.venues.pair.outcome import Outcome

_GAS_MONEY = 10**24
_GAS_PER_TOKEN = 200_000
"""Covers an approval, a deposit or a withdrawal of one test token, so that none needs an estimate."""

Needs = Mapping[Sender, Mapping[int, int]]
"""The atoms that each trader's orders lock, by the token's place in the market."""


@dataclass(frozen=True, slots=True)
class Step:
    step: str
    order: int | None
    hash: str
    gas: int


@dataclass(frozen=True)
class Replay:
    outcome: Outcome
    market: Market
    addresses: dict[str, str]
    steps: list[Step]


def replay(
    net: Network, plan: Plan[Any], terms: Terms, rows: Sequence[OrderRow], limits: Mapping[int, Limit], stage: Stage
) -> Replay:
    """Fills come from the market's events, and changes from the traders' wallets."""
    node = node_of(net)
    require_anvil(net)
    needs = checked_needs(terms, rows, limits)
    traders: dict[str, Sender] = {name: trader_account(name) for name in needs}
    wanted = {traders[name]: dict(enumerate(amounts)) for name, amounts in needs.items()}
    addresses = [account.address for account in traders.values()]

    with node.journal() as sent:
        stage("deploy", None)
        market: Market = plan.deploy(net, terms, rows)
        tokens = market.base, market.quote
        market._admit(len(limits), len(rows) - len(limits))
        fill_wallets(net, tokens, wanted)
        before = [wallet_balances(token, addresses) for token in tokens]
        deposit(net, market._contract, tokens, wanted, stage)

        ids, rejected = plan.forecast(market, rows, limits, traders)
        sendable = [row for row in rows if (row.order if isinstance(row, Cancellation) else row).number in ids]
        ending = Ending(None, 0, {})
        if sendable:
            market._open_for_orders(net.accounts[0])
            placed = send_first_rows(market, sendable, limits, traders, ids, stage("submit", len(sendable)))
            ending = plan.finish(net, market, placed, stage)

        calls = [withdrawal(market._contract, trader, tokens) for trader in wanted]
        send_each(net, calls, stage("withdraw", len(calls)))

    gas_paid: Counter[str] = Counter()
    for receipt in map(receipt_of, sent):
        gas_paid[receipt.sender] += receipt.gas_used * receipt.gas_price
    gains = [
        [
            now - then + (gas_paid[address] if token.is_ether else 0)
            for address, then, now in zip(addresses, held, wallet_balances(token, addresses), strict=True)
        ]
        for token, held in zip(tokens, before, strict=True)
    ]
    changes = dict(zip(traders, zip(gains[0], gains[1], strict=True), strict=True))
    return Replay(
        outcome(terms, rows, limits, **ending._asdict(), rejected=rejected, changes=changes),
        market,
        dict(zip(traders, addresses, strict=True)),
        [step_of(transaction) for transaction in sent],
    )


def require_anvil(net: Network) -> None:
    if not node_of(net).is_anvil:
        raise InputError(
            "playing a file mints tokens and moves the clock, so it needs an anvil devnet; use `submit` here"
        )


def trader_account(name: str) -> LocalAccount:
    """An account whose key follows from the name, so it is fit only for a devnet."""
    account: LocalAccount = Account.from_key(keccak(b"clearbook devnet trader " + name.encode(errors="surrogatepass")))
    return account


def fill_wallets(net: Network, tokens: Sequence[Token], needs: Needs) -> None:
    """Give each trader what they need of these test tokens, or of ETH, and ETH for gas."""
    ether = {trader.address: 0 for trader in needs}
    for place, token in enumerate(tokens):
        amounts = {trader.address: own[place] for trader, own in needs.items() if own.get(place)}
        if token.is_ether:
            ether |= amounts
        else:
            send_each(net, mint_calls(token, amounts), None)
    give_gas_money(net, ether)


def give_gas_money(net: Network, ether: Mapping[str, int]) -> None:
    """Set each address's balance to its wei here, and ample ETH for gas."""
    requests = [("anvil_setBalance", [to, hex(_GAS_MONEY + wei)]) for to, wei in ether.items()]
    for answer in node_of(net).rpc.batch(requests):
        result_or_raise(answer)


def deposit(net: Network, market: Contract, tokens: Sequence[Token], needs: Needs, stage: Stage) -> None:
    """The tokens and the market are new, so none of the client's checks on balances and allowances is needed."""
    approvals, deposits = [], []
    for trader, amounts in needs.items():
        bundle = Bundle(trader)
        for place, amount in amounts.items():
            if amount:
                bundle.add_deposit(market, tokens[place], amount)
            if amount and not tokens[place].is_ether:
                approvals.append(approval_call(tokens[place], trader, market.address, amount, gas=_GAS_PER_TOKEN))
        deposits.append(_transfers(market, bundle, "deposit"))
    send_each(net, approvals, stage("approve", len(approvals)))
    send_each(net, deposits, stage("deposit", len(deposits)))


def withdrawal(market: Contract, trader: Sender, tokens: Iterable[Token]) -> Call:
    """Of all that the trader has free in these tokens."""
    steps = [market.abi.encode("withdraw", token.address, EVERYTHING, trader.address) for token in tokens]
    return _transfers(market, Bundle(trader, steps), "withdraw")


def _transfers(market: Contract, bundle: Bundle, step: str) -> Call:
    return bundle.as_call(market, step, gas=_GAS_PER_TOKEN * (len(bundle.steps) + 1))


def send_each(net: Network, calls: list[Call], progress: Progress | None) -> None:
    for transaction in node_of(net).send_all(calls, progress):
        transaction.wait()


def step_of(transaction: Transaction) -> Step:
    call = call_of(transaction)
    return Step(call.step, call.row, transaction.hash, transaction.gas_used)
