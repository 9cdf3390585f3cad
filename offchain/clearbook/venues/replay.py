"""Playing an order file on a fresh market on a devnet, from deployment to withdrawal."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from eth_account import Account
from eth_account.signers.local import LocalAccount
from eth_utils.crypto import keccak

from clearbook.chain.network import Network, node_of
from clearbook.chain.node import Progress
from clearbook.chain.rpc import raise_refusal
from clearbook.chain.tokens import mint_calls, wallet_balances
from clearbook.chain.transactions import Call, Transaction, call_of
from clearbook.errors import InputError, NodeError
from clearbook.models.outcome import Outcome
from clearbook.models.preview import checked_needs, outcome
from clearbook.orders.amounts import to_atoms
from clearbook.orders.grid import PRICE_DECIMALS, price_from_fixed
from clearbook.orders.limit import OrderRow
from clearbook.orders.terms import Limit, Terms
from clearbook.venues.bulk import send_rows
from clearbook.venues.call import CallMarket
from clearbook.venues.custody import EVERYTHING
from clearbook.venues.funding import Bundle
from clearbook.venues.market import Market

Stage = Callable[[str, int | None], Progress]
"""Called as each stage starts, with its name and its number of transactions if that is known."""

_GAS_MONEY = 10**24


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


def replay(net: Network, terms: Terms, rows: Sequence[OrderRow], limits: Mapping[int, Limit], stage: Stage) -> Replay:
    """Fills come from the market's events, and changes from the traders' wallets."""
    node = node_of(net)
    if not node.is_anvil:
        raise InputError(
            "playing a file mints tokens and moves the clock, so it needs an anvil devnet; use `submit` here"
        )
    # Far longer than the file takes to send, so that all its orders share a round.
    seconds = 3600 + len(rows) // 10
    needs = checked_needs(terms, rows, limits)
    traders = {name: trader_account(name) for name in needs}
    addresses: list[str] = [account.address for account in traders.values()]

    with node.journal() as sent:
        stage("deploy", None)
        base, quote = (net.token(unit.symbol, decimals=unit.decimals, balance=0) for unit in (terms.base, terms.quote))
        lot, min_price = terms.base.tokens(terms.lot), price_from_fixed(terms.grid.lowest)
        market = CallMarket.deploy(net, base=base, quote=quote, round_seconds=seconds, lot=lot, min_price=min_price)

        stage("fund", None)
        for answer in node.rpc.batch([("anvil_setBalance", [address, hex(_GAS_MONEY)]) for address in addresses]):
            raise_refusal(answer)
        for index, token in enumerate((base, quote)):
            amounts = {owner: pair[index] for owner, pair in zip(addresses, needs.values(), strict=True) if pair[index]}
            _send(net, mint_calls(token, amounts), None)
        before = [wallet_balances(token, addresses) for token in (base, quote)]

        placed = send_rows(market, rows, limits, traders, stage("submit", len(rows)))
        price, volume, fills = None, 0, {}
        if placed:
            stage("close", None)
            net.skip(seconds)
            closed = market.close(sender=net.accounts[0])
            if closed.round != 1:
                raise NodeError("the devnet's clock jumped, so the orders fell into several rounds; run the file again")
            price = None if closed.price is None else to_atoms(closed.price, PRICE_DECIMALS)
            volume = terms.base.atoms(closed.volume)

            stage("claim", None)
            numbers = {order.id: number for number, order in placed.items()}
            for claim in market.claim(numbers, sender=net.accounts[0]).transactions:
                for event in market._contract.emitted(claim, "OrderClaimed"):
                    fills[numbers[event.args["id"]]] = event.args["filled"]

        exits = [
            Bundle(each, market._withdrawals([base, quote], EVERYTHING, each.address)) for each in traders.values()
        ]
        calls = [bundle.as_call(market._contract, "withdraw", gas=300_000) for bundle in exits]
        _send(net, calls, stage("withdraw", len(calls)))

    after = [wallet_balances(token, addresses) for token in (base, quote)]
    changes = {name: (after[0][n] - before[0][n], after[1][n] - before[1][n]) for n, name in enumerate(traders)}
    return Replay(
        outcome(terms, rows, limits, price=price, volume=volume, fills=fills, changes=changes),
        market,
        dict(zip(traders, addresses, strict=True)),
        [_step(transaction) for transaction in sent],
    )


def trader_account(name: str) -> LocalAccount:
    """An account whose key follows from the name, so it is fit only for a devnet."""
    account: LocalAccount = Account.from_key(keccak(b"clearbook devnet trader " + name.encode(errors="surrogatepass")))
    return account


def _send(net: Network, calls: list[Call], progress: Progress | None) -> None:
    for transaction in node_of(net).send_all(calls, progress):
        transaction.wait()


def _step(transaction: Transaction) -> Step:
    call = call_of(transaction)
    return Step(call.step, call.row, transaction.hash, transaction.gas_used)
