"""Trade one round on a fresh call market: `ape run trade --network ethereum:local:foundry`.

For a market that exists, use `clearbook.CallMarket.at(net, name_or_address)`.
"""

from ape import accounts

import clearbook


def main() -> None:
    net = clearbook.connect()
    alice, bob = accounts.test_accounts[0], accounts.test_accounts[1]
    weth, usdc = net.token("WETH"), net.token("USDC", decimals=6)
    market = clearbook.CallMarket.deploy(net, base=weth, quote=usdc, round_seconds=60)

    orders = [market.bid("2", price="2010", sender=alice), market.ask("1.5", price="1990", sender=bob)]
    net.skip(seconds=60)
    result = market.close(sender=alice)
    print(f"{result.volume} WETH traded at {result.price} USDC; the close took {result.gas_used:,} gas")
    for order in orders:
        print(f"{order.side} {order.amount} at {order.price}: {order.filled} filled")

    for name, trader in (("alice", alice), ("bob", bob)):
        market.withdraw(sender=trader)
        print(f"{name} holds {weth.balance_of(trader)} WETH and {usdc.balance_of(trader)} USDC")
