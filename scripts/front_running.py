"""What the order of arrival is worth (Lissy, §4.2): `ape run front_running --network ethereum:local:foundry`.

The same orders reach an order book and a call market in several random orders. Whoever can choose the order, as a block
builder can, can choose among the outcomes.
"""

import random
from decimal import Decimal

import clearbook

SHUFFLES = 8
VALUE = 2000
"""The price at which tokens are valued, to put each trader's outcome in one number."""

ORDERS = [
    {"trader": trader, "side": side, "amount": amount, "price": price}
    for trader, side, amount, price in [
        ("alice", "bid", 4, 2020),
        ("bob", "bid", 3, 2008),
        ("carol", "bid", 2, 2003),
        ("dave", "bid", 2, 2003),
        ("erin", "ask", 3, 1980),
        ("frank", "ask", 4, 1992),
        ("grace", "ask", 2, 2000),
        ("heidi", "ask", 3, 2012),
    ]
]


def main() -> None:
    net = clearbook.connect()
    weth, usdc = net.token("WETH"), net.token("USDC", decimals=6)
    traders = {str(order["trader"]): account for order, account in zip(ORDERS, net.accounts, strict=False)}
    markets: dict[str, clearbook.OrderBook | clearbook.CallMarket] = {
        "book": clearbook.OrderBook.deploy(net, base=weth, quote=usdc),
        "call": clearbook.CallMarket.deploy(net, base=weth, quote=usdc, round_seconds=3600),
    }

    def wealth() -> list[Decimal]:
        return [weth.balance_of(account) * VALUE + usdc.balance_of(account) for account in traders.values()]

    gains: dict[str, list[list[Decimal]]] = {venue: [] for venue in markets}
    for seed in range(SHUFFLES):
        shuffled = random.Random(seed).sample(ORDERS, len(ORDERS))
        for venue, market in markets.items():
            before = wealth()
            market.submit(shuffled, sender=traders)
            if isinstance(market, clearbook.CallMarket):
                net.skip(market.round_seconds)
                market.close(sender=net.accounts[0])
            for account in traders.values():
                market.cancel_all(sender=account)
                market.withdraw(sender=account)
            gains[venue].append([now - then for now, then in zip(wealth(), before, strict=True)])

    print(f"Each trader's gain in USDC over {SHUFFLES} shuffles, with WETH valued at {VALUE:,}")
    print(f"{'':8}" + "".join(f"{f'{venue} {name}':>12}" for venue in markets for name in ("worst", "best", "moves")))
    for position, name in enumerate(traders):
        outcomes = [[shuffle[position] for shuffle in gains[venue]] for venue in markets]
        print(f"{name:8}" + "".join(f"{min(o):12.2f}{max(o):12.2f}{max(o) - min(o):12.2f}" for o in outcomes))
