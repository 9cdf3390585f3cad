"""Playing an order file on a fresh market on a devnet, from deployment to withdrawal."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from eth_account import Account
from eth_account.signers.local import LocalAccount
from eth_utils.crypto import keccak

from clearbook.chain.network import Network, node_of
from clearbook.chain.node import Progress, Stage
from clearbook.chain.rpc import raise_refusal
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import approval_call, mint_calls, wallet_balances
from clearbook.chain.transactions import Call, Transaction, call_of, receipt_of
from clearbook.errors import InputError
from clearbook.models.outcome import Outcome
from clearbook.models.preview import checked_needs, outcome
from clearbook.orders.limit import Cancellation, OrderRow
from clearbook.orders.terms import Limit, Terms
from clearbook.venues.bulk import send_first_rows
from clearbook.venues.custody import EVERYTHING
from clearbook.venues.funding import Bundle
from clearbook.venues.market import Market
from clearbook.venues.replay_plans import Ending, Plan

__all__ = [
    "Replay",
    "Step",
    "give_gas_money",
    "replay",
    "require_anvil",
    "send_each",
    "step_of",
    "trader_account",
]

_GAS_MONEY = 10**24
_TRANSFERS_GAS = 300_000
"""Covers an approval, or a deposit or withdrawal of both test tokens, so that none needs an estimate."""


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
    wanted = {traders[name]: amounts for name, amounts in needs.items()}
    addresses = [account.address for account in traders.values()]

    with node.journal() as sent:
        stage("deploy", None)
        market: Market = plan.deploy(net, terms, rows)
        tokens = market.base, market.quote
        market._admit(len(limits), len(rows) - len(limits))
        _fill_wallets(net, market, wanted)
        before = [wallet_balances(token, addresses) for token in tokens]
        _deposit(net, market, wanted, stage)

        ids, rejected = plan.forecast(market, rows, limits, traders)
        sendable = [row for row in rows if (row.order if isinstance(row, Cancellation) else row).number in ids]
        ending = Ending(None, 0, {})
        if sendable:
            market._open_for_orders(net.accounts[0])
            placed = send_first_rows(market, sendable, limits, traders, ids, stage("submit", len(sendable)))
            ending = plan.finish(net, market, placed, stage)

        exits = [Bundle(each, market._withdrawals(tokens, EVERYTHING, each.address)) for each in wanted]
        calls = [bundle.as_call(market._contract, "withdraw", gas=_TRANSFERS_GAS) for bundle in exits]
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


def _fill_wallets(net: Network, market: Market, wanted: Mapping[Sender, tuple[int, int]]) -> None:
    ether = {trader.address: 0 for trader in wanted}
    for index, token in enumerate((market.base, market.quote)):
        amounts = {trader.address: pair[index] for trader, pair in wanted.items() if pair[index]}
        if token.is_ether:
            ether |= amounts
        else:
            send_each(net, mint_calls(token, amounts), None)
    give_gas_money(net, ether)


def give_gas_money(net: Network, ether: Mapping[str, int]) -> None:
    """Set each address's balance to its wei here, and ample ETH for gas."""
    requests = [("anvil_setBalance", [to, hex(_GAS_MONEY + wei)]) for to, wei in ether.items()]
    for answer in node_of(net).rpc.batch(requests):
        raise_refusal(answer)


def _deposit(net: Network, market: Market, wanted: Mapping[Sender, tuple[int, int]], stage: Stage) -> None:
    """The tokens and the market are new, so none of the client's checks on balances and allowances is needed."""
    approvals, deposits = [], []
    for trader, amounts in wanted.items():
        bundle = Bundle(trader)
        for token, amount in zip((market.base, market.quote), amounts, strict=True):
            if amount:
                bundle.add_deposit(market._contract, token, amount)
            if amount and not token.is_ether:
                approvals.append(approval_call(token, trader, market.address, amount, gas=_TRANSFERS_GAS))
        deposits.append(bundle.as_call(market._contract, "deposit", gas=_TRANSFERS_GAS))
    send_each(net, approvals, stage("approve", len(approvals)))
    send_each(net, deposits, stage("deposit", len(deposits)))


def send_each(net: Network, calls: list[Call], progress: Progress | None) -> None:
    for transaction in node_of(net).send_all(calls, progress):
        transaction.wait()


def step_of(transaction: Transaction) -> Step:
    call = call_of(transaction)
    return Step(call.step, call.row, transaction.hash, transaction.gas_used)
