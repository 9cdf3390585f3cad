"""Signed orders on the call market: the same traders, one order each, round after round."""

import random
from collections.abc import Iterator

import clearbook
from clearbook.chain.network import node_of
from clearbook.chain.node import Stage
from clearbook.errors import NodeError
from clearbook.venues import traders
from clearbook.venues.client import backend_of
from clearbook_bench.workloads.pair import around_2000

MOST_TRADERS = 200
ROUNDS, ROUNDS_OF_A_LIFE = 20, 6

_ROUND_SECONDS = 86_400
_FUNDS = 10**9


def relayed_figures(net: clearbook.Network, count: int, seed: int, stage: Stage) -> Iterator[tuple[str, int]]:
    """The gas an order of the first and the last round's bundles, and of everything in the first six rounds."""
    tokens = net.token("WETH", balance=0), net.token("USDC", decimals=6, balance=0)
    market = clearbook.CallMarket.deploy(net, base=tokens[0], quote=tokens[1], round_seconds=_ROUND_SECONDS)
    accounts, relay = [traders.trader_account(f"trader {n}") for n in range(count)], net.accounts[0]
    needs: traders.Needs = {each: {n: _FUNDS * 10**t.decimals for n, t in enumerate(tokens)} for each in accounts}
    traders.fill_wallets(net, tokens, needs)
    traders.deposit(net, backend_of(market).contract, tokens, needs, stage)

    rng, desk, bundles, closes = random.Random(f"{seed} relayed"), market.signed, [], []
    progress = stage("signed orders", ROUNDS * count)
    for number in range(ROUNDS):
        expiry = net.now() + _ROUND_SECONDS
        messages = [
            desk.sign(desk.order(*order[1:], owner=owner, expiry=expiry, nonce=number), owner)
            for owner, order in zip(accounts, around_2000(count, rng), strict=True)
        ]
        relayed = desk.relay(messages, sender=relay)
        if skipped := next((fate.reason for fate in relayed.fates if fate.status != "done"), None):
            raise NodeError(f"an order of the benchmark was skipped: {skipped}")
        bundles.append(relayed.gas_used)
        net.skip(_ROUND_SECONDS)
        closes.append(market.close(sender=relay).gas_used)
        if len(bundles) == ROUNDS_OF_A_LIFE:
            for name, claims in _last_claims(net, market, [fate.order_id for fate in relayed.fates]):
                yield name, round((sum(bundles) + sum(closes) + claims) / ROUNDS_OF_A_LIFE / count)
        progress(count)
    yield "relayed_first_round", round(bundles[0] / count)
    yield "relayed_last_round", round(bundles[-1] / count)


def _last_claims(
    net: clearbook.Network, market: clearbook.CallMarket, ids: list[int | None]
) -> Iterator[tuple[str, int]]:
    """The gas of one claim for all the orders, and of one for each. Both are undone, so that the rounds can go on."""
    contract = backend_of(market).contract
    for name, groups in ("relayed_whole_life", [ids]), ("relayed_whole_life_own_claims", [[each] for each in ids]):
        before = net.snapshot()
        calls = [contract.call("claim", group, sender=net.accounts[0], step="claim") for group in groups]
        gas = sum(transaction.gas_used for transaction in node_of(net).send_all(calls))
        net.revert(before)
        yield name, gas
