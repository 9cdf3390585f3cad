"""Finding a market by its name or address, and recording a new one."""

from clearbook.chain.abi import abi_of
from clearbook.chain.addresses import Addressable, address_of
from clearbook.chain.contract import Contract
from clearbook.chain.node import Node
from clearbook.chain.records import Record, Records
from clearbook.chain.transactions import Transaction
from clearbook.errors import InputError, Refused


def locate(node: Node, market: Addressable | None) -> tuple[str, str]:
    """The address and the venue of a market. With None, of the only one that is recorded for this chain."""
    if market is None or (isinstance(market, str) and not market.startswith("0x")):
        market = _by_name(node, market)["address"]
    address = address_of(market)
    try:
        return address, Contract(node, abi_of("IPairMarket"), address).read("venue")
    except Refused:
        raise InputError(
            f"there is no Clearbook market at {address} on chain {node.chain_id}; check the address and the network"
        ) from None


def address_of_venue(node: Node, market: Addressable | None, wanted: str) -> str:
    """With None, of the only market of that venue that is recorded for this chain."""
    if market is None and len(own := [name for name, each in recorded(node).items() if each["venue"] == wanted]) == 1:
        market = own[0]
    address, venue = locate(node, market)
    if venue != wanted:
        raise InputError(f"the market at {address} is a {venue!r} market, not a {wanted!r} market")
    return address


def recorded(node: Node) -> dict[str, Record]:
    """The markets that are recorded for this chain. On a devnet, a revert may have undone some: those are left out."""
    markets = Records(node).all("markets")
    return {name: record for name, record in markets.items() if not node.is_devnet or exists(node, record)}


def require_free_name(node: Node, name: str) -> None:
    if not name.strip() or not name.isprintable() or name.startswith("0x"):
        raise InputError(f"{name!r} cannot name a market; use printable text that does not start with 0x")
    if taken := recorded(node).get(name):
        raise InputError(f"the name {name!r} belongs to the market at {taken['address']}; choose another")


def add(node: Node, name: str, market: Record, sent: Transaction) -> None:
    """Record a new market. `market` has its venue, its address and its tokens."""
    deployed_at = _deployed_at(node, market)
    origin = {"transaction": sent.hash, "block": sent.block, "deployed_at": deployed_at}
    Records(node).add("markets", name, {**market, **origin})


def _by_name(node: Node, name: str | None) -> Record:
    markets = recorded(node)
    if name is None and len(markets) == 1:
        return next(iter(markets.values()))
    if name is not None and name in markets:
        return markets[name]
    where = f"{Records(node).path} for chain {node.chain_id}"
    if not markets:
        named = "no market" if name is None else f"no market named {name!r}"
        raise InputError(f"{named} is recorded in {where}; deploy one with `clearbook deploy`, or give an address")
    cause = "several markets are recorded" if name is None else f"no market named {name!r} is recorded"
    how = " (a command takes either as --market)" if name is None else ""
    raise InputError(f"{cause} in {where}; name one of {', '.join(markets)}, or give an address{how}")


def exists(node: Node, record: Record) -> bool:
    """Whether the market at the record's address is the one that was recorded."""
    try:
        deployed_at = _deployed_at(node, record)
    except Refused:
        return False
    return bool(deployed_at == record.get("deployed_at", deployed_at))


def _deployed_at(node: Node, record: Record) -> int:
    return int(Contract(node, abi_of("IPairMarket"), address_of(record["address"])).read("deployedAt"))
