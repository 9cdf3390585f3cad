"""The gas of a close as the book grows: `ape run measure_close --network ethereum:local:foundry`."""

import random

import clearbook

SIZES = (10, 304, 2_000)


def main() -> None:
    net = clearbook.connect()
    weth, usdc = net.token("WETH"), net.token("USDC", decimals=6, balance=10**9)
    traders = {f"trader {n}": account for n, account in enumerate(net.accounts)}
    rng = random.Random(1)

    print(f"{'orders':>8} {'mean submit':>12} {'close':>10}")
    for size in SIZES:
        market = clearbook.CallMarket.deploy(net, base=weth, quote=usdc, round_seconds=3600)
        book = [
            {
                "trader": rng.choice(list(traders)),
                "side": rng.choice(("bid", "ask")),
                "amount": rng.randint(1, 5),
                "price": round(rng.gauss(2000, 20), 1),
            }
            for _ in range(size)
        ]
        orders = market.submit(book, sender=traders)
        net.skip(seconds=3600)
        close = market.close(sender=net.accounts[0])
        print(f"{size:>8,} {sum(order.gas_used for order in orders) // size:>12,} {close.gas_used:>10,}")
