"""`deploy` and `export`."""

import json
from itertools import count
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import click

from clearbook.orders.amounts import plain
from clearbook.venues import registry
from clearbook_cli import options
from clearbook_cli.adapters.registry import VenueChoice, adapter_class, open_in, own_flags, venue_flags
from clearbook_cli.terminal import files, output

_EXPORT_FORMAT = 1


@click.command()
@click.argument("venue", type=VenueChoice())
@click.option("--name", help="The market's name in clearbook.json. Default: the venue's.")
@venue_flags("deploy")
@options.network
@options.account
@options.as_json
def deploy(venue: str, name: str | None, network: str, account: str | None, as_json: bool, **flags: Any) -> None:
    """Deploy a market, and record it in clearbook.json."""
    from clearbook.venues.deployments import recorded
    from clearbook_cli.session import Session, open_network

    adapter = adapter_class(venue)
    parameters = adapter.read_parameters(own_flags("deploy", venue, flags))
    session = Session(open_network(network), account)
    if name is None:
        taken = recorded(session.node)
        name = next(free for n in count(1) if (free := venue if n == 1 else f"{venue}-{n}") not in taken)
    adapter.deploy(session, registry.get(venue), name, **parameters).show(as_json)


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--no-chain", is_flag=True, help="Leave out the addresses, and so need no node.")
@options.network
@click.option("--market", help="A name or an address. Default: all that are recorded for the chain.")
@options.as_json
def export(folder: Path, no_chain: bool, network: str, market: str | None, as_json: bool) -> None:
    """Write ABIs, addresses, EIP-712 types and Solidity interfaces, for a front end or another contract."""
    from clearbook.toolchain.compiler import artifact, source_name, with_imports
    from clearbook.venues.signed.desk import types_of

    venues = [registry.get(name) for name in registry.names()]
    texts, contracts = {}, {contract for venue in venues for contract in venue.contracts}
    if not no_chain:
        addresses = _addresses(network, market)
        texts["addresses.json"] = _as_json(addresses)
        contracts |= {each["contract"] for each in addresses["markets"].values()}
    files.make_folder(folder)  # Before the compiler's minute is spent.
    for interface in (interface for venue in venues for interface in venue.interfaces):
        texts |= with_imports(source_name(interface))
    texts |= {f"abi/{contract}.json": _as_json(artifact(contract).abi) for contract in contracts}
    for venue in venues:
        if venue.desk_class:
            texts[f"eip712/{venue.name}.json"] = _as_json(types_of(resolve_name(venue.desk_class)))
    for name, text in texts.items():
        files.write_text(folder / name, text)
    paths = [str(folder / name) for name in sorted(texts)]
    output.report(as_json, {"files": paths}, *paths)


def _addresses(network: str, market: str | None) -> dict[str, Any]:
    from clearbook.venues.deployments import recorded
    from clearbook_cli.session import Session, open_network

    session = Session(open_network(network), None)
    names = [market] if market else list(recorded(session.node))
    markets = {name: open_in(session, name, {}).describe() for name in names}
    return {"format": _EXPORT_FORMAT, "chain_id": session.net.chain_id, "markets": markets}


def _as_json(document: Any) -> str:
    return json.dumps(document, indent=2, default=plain) + "\n"


COMMANDS = (deploy, export)
