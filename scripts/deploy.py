"""Deploy a call market: `ape run deploy --network ethereum:local:foundry`.

On a real chain, use `accounts.load(alias)` and `net.token_at(address)`, and pass `name=` to record the market.
"""

from ape import accounts

import clearbook


def main() -> None:
    net = clearbook.connect()
    weth, usdc = net.token("WETH"), net.token("USDC", decimals=6)
    market = clearbook.CallMarket.deploy(
        net, base=weth, quote=usdc, round_seconds=60, min_order="10", sender=accounts.test_accounts[0]
    )
    print(f"WETH    {weth.address}")
    print(f"USDC    {usdc.address}")
    print(f"market  {market.address}")
