"""`rollup demo`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from clearbook.orders.terms import Unit
from clearbook_cli import options
from clearbook_cli.terminal import output

if TYPE_CHECKING:
    from clearbook_rollup.disputes.demo import Dispute, Move

_ETHER = Unit("ETH", 18)


@click.command()
@click.option("--orders", default=8, show_default=True, metavar="N", help="The offers in the block with the lie.")
@click.option("--blocks", default=8, show_default=True, metavar="N", help="The blocks that the assertion covers.")
@options.as_json
def demo(orders: int, blocks: int, as_json: bool) -> None:
    """Start a devnet, assert a false root, and watch it be bisected and rejected."""
    from clearbook.chain.devnet import devnet
    from clearbook_rollup.disputes.demo import play_dispute

    with devnet() as net:
        dispute = play_dispute(net, orders=orders, blocks=blocks)
        output.report(as_json, _document(dispute, net.hardfork), *_lines(dispute, net.hardfork))


def _document(dispute: "Dispute", fork: str) -> dict[str, Any]:
    settings = dispute.rollup.settings
    ether = {"stake": settings.stake, "bond": settings.bond, "winnings": dispute.winnings, "burnt": dispute.burnt}
    return {
        "venue": "rollup",
        "fork": fork,
        "market": dispute.rollup.address,
        "assertions": [
            {"id": each.id, "epoch": each.epoch, "root": f"0x{each.root.hex()}", "status": each.status.name.lower()}
            for each in (dispute.rejected, dispute.confirmed)
        ],
        "lie": {
            "epoch": dispute.epoch,
            "step": dispute.step + 1,
            "of": dispute.steps,
            "phase": dispute.phase.name.lower(),
        },
        "rounds": dispute.rounds,
        "gas": {player: dispute.gas_of(player) for player in ("asserter", "challenger")},
        **{name: _ETHER.tokens(wei) for name, wei in ether.items()},
        "moves": list(map(asdict, dispute.moves)),
        "afterwards": list(map(asdict, dispute.afterwards)),
    }


def _lines(dispute: "Dispute", fork: str) -> list[str]:
    settings, show = dispute.rollup.settings, _ETHER.show
    return [
        f"A cheat stakes {show(settings.stake)} on a false root. An honest validator bonds {show(settings.bond)}.",
        "",
        *_table(dispute.moves),
        "",
        f"Assertion {dispute.rejected.id} is {dispute.rejected.status.name.lower()} after {dispute.rounds} rounds. "
        f"The challenger wins {show(dispute.winnings)}, and {show(dispute.burnt)} is burnt.",
        f"Gas under {fork}: {dispute.gas_of('asserter'):,} for the asserter, "
        f"{dispute.gas_of('challenger'):,} for the challenger.",
        "",
        *_table(dispute.afterwards),
    ]


def _table(moves: "list[Move]") -> list[str]:
    return output.table(["player", "move", "gas", "what"], [[m.player, m.name, m.gas, m.detail] for m in moves])
