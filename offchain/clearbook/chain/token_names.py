"""The tokens that clearbook.json knows: those that it names, and those that its markets trade."""

from contextlib import suppress

from clearbook.chain.addresses import ZERO_ADDRESS, address_of, looks_like_address
from clearbook.chain.node import Node
from clearbook.chain.records import Records
from clearbook.chain.tokens import load_token
from clearbook.errors import InputError
from clearbook.quoting import quoted


def address_of_token(node: Node, name: str) -> str:
    """A recorded name comes first, since a token chooses its own symbol. Letter case does not count."""
    if name.upper() == "ETH":
        return ZERO_ADDRESS
    named = {each.upper(): record for each, record in Records(node).all("tokens").items()}
    if name.upper() in named:
        return address_of(named[name.upper()]["address"])
    symbols = _symbols(node, _traded(node))
    found = [address for address, symbol in symbols.items() if symbol.upper() == name.upper()]
    if len(found) > 1:
        raise InputError(f"several recorded markets have their own {quoted(name)}; use {' or '.join(found)}")
    if not found:
        choices = dict.fromkeys([*named, *symbols.values(), "ETH"])
        raise InputError(f"no token is named {name!r} here; use an address, or {', '.join(choices)}")
    return found[0]


def known_tokens(node: Node) -> list[str]:
    """The addresses of all but ETH."""
    named = [address_of(record["address"]) for record in Records(node).all("tokens").values()]
    return list(_symbols(node, [*named, *_traded(node)]))


def _traded(node: Node) -> list[str]:
    """The file may have been edited, so a market's record need not list its tokens."""
    addresses = []
    for market in Records(node).all("markets").values():
        listed = market["tokens"] if isinstance(market.get("tokens"), list) else []
        addresses += [str(each) for each in (market.get("base"), market.get("quote"), *listed)]
    return [address_of(each) for each in addresses if looks_like_address(each)]


def _symbols(node: Node, addresses: list[str]) -> dict[str, str]:
    symbols = {}
    for address in dict.fromkeys(addresses):
        if address != ZERO_ADDRESS:
            with suppress(InputError):  # On a devnet, a revert may have undone the token.
                symbols[address] = load_token(node, address, decimals=0).symbol
    return symbols
