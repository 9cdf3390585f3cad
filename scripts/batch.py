"""Clear a ring of three tokens on a fresh batch exchange: `ape run batch --network ethereum:local:foundry`.

No two of the orders match. For an exchange that exists, use `clearbook.BatchExchange.at(net, name_or_address)`.
"""

from ape import accounts

import clearbook


def main() -> None:
    net = clearbook.connect()
    alice, bob, carol, prover = (accounts.test_accounts[n] for n in range(4))
    weth, dai, usdc = net.token("WETH"), net.token("DAI"), net.token("USDC", decimals=6)
    exchange = clearbook.BatchExchange.deploy(net, tokens=[weth, dai, usdc], batch_seconds=60)

    orders = [
        exchange.place(weth, usdc, max_sell="2", min_price="1990", sender=alice),
        exchange.place(usdc, dai, max_sell="4000", min_price="0.99", sender=bob),
        exchange.place(dai, weth, max_sell="4000", min_price="0.00049", sender=carol),
    ]
    net.skip(seconds=60)
    result = exchange.close(sender=prover)
    print(f"Batch {result.batch} is {result.phase}; the close took {result.gas_used:,} gas")
    for order in orders:
        print(f"{order.label} sold {order.sold:.2f} {order.sell} for {order.bought:.2f} {order.buy}")

    exchange.withdraw(sender=alice)
    print(f"alice holds {weth.balance_of(alice):.0f} WETH and {usdc.balance_of(alice):.0f} USDC")
