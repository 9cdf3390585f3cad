"""Deploy Moon, its market and a buyer to `clearbook devnet`: `ape run deploy --network ethereum:local:foundry`."""

import click
from ape import accounts, project
from ape.cli import ConnectedProviderCommand

import clearbook


@click.command(cls=ConnectedProviderCommand)
@click.option("--name", default="moon", help="The market's name in clearbook.json.")
def cli(name):
    net, owner = clearbook.connect(), accounts.test_accounts[0]
    try:
        usdc = net.token_at("USDC")
    except clearbook.InputError:  # The devnet recorded its tokens in another folder.
        usdc = net.token("USDC", decimals=6)

    moon = project.Moon.deploy(sender=owner)
    market = clearbook.CallMarket.deploy(net, base=moon, quote=usdc, round_seconds=60, sender=owner, name=name)
    buyer = project.Buyer.deploy(market.address, sender=owner)

    usdc.mint(buyer, 200)
    buyer.bid(100 * 10**18, 2 * 10**18, sender=owner)

    print(f"MOON    {moon.address}")
    print(f"market  {market.address}, named {name}")
    print(f"buyer   {buyer.address}, which bids for 100 MOON at 2 USDC")
