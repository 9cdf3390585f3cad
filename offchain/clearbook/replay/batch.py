"""Playing an order file on a fresh `BatchExchange` on a devnet, from deployment to withdrawal."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from clearbook.chain.abi import abi_of
from clearbook.chain.contract import Contract, deploy
from clearbook.chain.network import Network, node_of
from clearbook.chain.node import Stage
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import Token, wallet_balances
from clearbook.chain.transactions import Call
from clearbook.errors import NodeError
from clearbook.replay.batch_model import Trades
from clearbook.replay.driver import (
    Step,
    deposit,
    fill_wallets,
    require_anvil,
    send_each,
    step_of,
    trader_account,
    withdrawal,
)
from clearbook.toolchain.compiler import artifact
from clearbook.venues.batch.calls import ORDER_GAS, encode_place, exchange_arguments
from clearbook.venues.batch.form import ChainOrder, ChainSolution
from clearbook.venues.batch.settlement import Settlement
from clearbook.venues.multi.order_file import BatchFile
from clearbook.venues.multi.terms import BatchTerms

PERIOD = 86_400
"""The seconds of a batch, and of its window for solutions. Far longer than any file takes to send."""


@dataclass(frozen=True)
class BatchReplay:
    trades: Trades
    market: str
    tokens: list[str]
    addresses: dict[str, str]
    steps: list[Step]


def replay_batch(net: Network, file: BatchFile, solution: ChainSolution, stage: Stage) -> BatchReplay:
    """Fills come from the exchange's events, and changes from the traders' wallets."""
    node = node_of(net)
    require_anvil(net)
    traders: dict[str, Sender] = {name: trader_account(name) for name in file.traders}
    addresses = [account.address for account in traders.values()]
    needs = needs_of((traders[each.trader], each.order) for each in file.orders)

    with node.journal() as sent:
        stage("deploy", None)
        exchange, tokens = deploy_exchange(net, file.terms)
        fill_wallets(net, tokens, needs)
        before = [wallet_balances(token, addresses) for token in tokens]
        deposit(net, exchange, tokens, needs, stage)

        fills: list[tuple[int, int]] = []
        if file.orders:
            calls = _order_calls(exchange, tokens, file, traders)
            send_each(net, calls, stage("submit", len(calls)))
            fills = _clear(net, exchange, solution, len(file.orders), stage)

        held = {trader: set(amounts) for trader, amounts in needs.items()}
        for each, (_, bought) in zip(file.orders, fills, strict=True):
            if bought:
                held[traders[each.trader]].add(each.order.buy)
        exits = [withdrawal(exchange, trader, [tokens[n] for n in sorted(own)]) for trader, own in held.items()]
        send_each(net, exits, stage("withdraw", len(exits)))

    after = [wallet_balances(token, addresses) for token in tokens]
    changes = {
        name: [now[place] - then[place] for then, now in zip(before, after, strict=True)]
        for place, name in enumerate(traders)
    }
    return BatchReplay(
        Trades(fills, changes),
        exchange.address,
        [token.address for token in tokens],
        dict(zip(traders, addresses, strict=True)),
        [step_of(transaction) for transaction in sent],
    )


def needs_of(orders: Iterable[tuple[Sender, ChainOrder]]) -> dict[Sender, Counter[int]]:
    """The atoms that each trader's orders lock, by token."""
    needs: dict[Sender, Counter[int]] = defaultdict(Counter)
    for trader, order in orders:
        needs[trader][order.sell] += order.max_sell
    return needs


def deploy_exchange(net: Network, terms: BatchTerms) -> tuple[Contract, list[Token]]:
    """On new test tokens that nobody holds."""
    tokens = [net.token(unit.symbol, decimals=unit.decimals, balance=0) for unit in terms.units]
    arguments = exchange_arguments(terms, [token.address for token in tokens], PERIOD, PERIOD)
    address, _ = deploy(node_of(net), artifact("BatchExchange"), *arguments, sender=net.accounts[0])
    return Contract(node_of(net), abi_of("BatchExchange"), address), tokens


def _order_calls(
    exchange: Contract, tokens: Sequence[Token], file: BatchFile, traders: Mapping[str, Sender]
) -> list[Call]:
    """In the order of the file's rows."""
    listed, calls = [token.address for token in tokens], []
    for index, each in enumerate(file.orders):
        sender, data = traders[each.trader], encode_place(exchange.abi, listed, each.order)
        calls.append(exchange.call_with(data, sender=sender, step="submit", row=each.number, gas=ORDER_GAS))
        if row := each.cancelled_by:
            calls.append(exchange.call("cancel", 1 << 32 | index, sender=sender, step="cancel", row=row, gas=ORDER_GAS))
    return sorted(calls, key=lambda call: call.row or 0)


def _clear(
    net: Network, exchange: Contract, solution: ChainSolution, orders: int, stage: Stage
) -> list[tuple[int, int]]:
    """Verifies and settles. Returns what each order sold and bought."""
    node = node_of(net)
    if exchange.read("newestBatch") != 1:
        raise NodeError("the devnet's clock jumped, so the orders fell into several batches; run the file again")
    net.skip(PERIOD)
    settlement, first = Settlement(exchange, net.accounts[:1], stage=stage), node.head()
    settlement.verify(solution)
    if solution.most_left_out:  # Only an equilibrium clears before the window ends.
        net.skip(PERIOD)
        settlement.finalize(1)
    settlement.settle(1)
    settled = {event.args["id"]: event.args for event in exchange.events(("OrderSettled",), first, node.head())}
    found = (settled.get(1 << 32 | index) for index in range(orders))
    return [(each["sold"], each["bought"]) if each else (0, 0) for each in found]
