"""ERC-2612: an approval that a token's holder signs."""

from contextlib import suppress
from typing import Any

from clearbook.chain.abi import Abi
from clearbook.chain.contract import Contract
from clearbook.chain.node import Node
from clearbook.chain.tokens import Token
from clearbook.chain.typed_data import Domain, TypedData, fields_of, separator
from clearbook.errors import InputError, Refused
from clearbook.venues.signed.message import Message

_PERMIT = fields_of("address owner,address spender,uint256 value,uint256 nonce,uint256 deadline")
_VIEWS = {
    "allowance": ("address address", "uint256"),
    "nonces": ("address", "uint256"),
    "DOMAIN_SEPARATOR": ("", "bytes32"),
    "eip712Domain": ("", "bytes1 string string"),
    "name": ("", "string"),
    "version": ("", "string"),
}


def permit_for(node: Node, token: Token, deposit: Message) -> TypedData | None:
    """None if the market's allowance covers the deposit already."""
    contract = Contract(node, Abi(_view(name, *types) for name, types in _VIEWS.items()), token.address)
    amount = deposit.fields["amount"]
    if contract.read("allowance", deposit.owner, deposit.market) >= amount:
        return None
    try:
        domain, nonce = _domain_of(contract), contract.read("nonces", deposit.owner)
    except Refused:
        raise InputError(
            f"{token.symbol} has no standard permit (ERC-2612), so {deposit.owner} must approve the market or deposit "
            "in a transaction of its own"
        ) from None
    values = deposit.owner, deposit.market, amount, nonce, deposit.expiry
    return TypedData(domain, "Permit", _PERMIT, dict(zip(dict(_PERMIT), values, strict=True)))


def _domain_of(token: Contract) -> Domain:
    """A token need state only its domain's hash, so each likely name and version is held against that."""
    stated, likely = token.read("DOMAIN_SEPARATOR"), []
    with suppress(Refused):
        likely.append(token.read("eip712Domain")[1:])  # ERC-5267
    with suppress(Refused):
        likely += [(name := token.read("name"), "1"), (name, "2")]
        likely.append((name, token.read("version")))
    for name, version in likely:
        if separator(domain := Domain(name, version, token.node.chain_id, token.address)) == stated:
            return domain
    raise Refused("the token's domain is not known")


def _view(name: str, *types: str) -> dict[str, Any]:
    inputs, outputs = ([{"type": each} for each in listed.split()] for listed in types)
    return {"type": "function", "name": name, "inputs": inputs, "outputs": outputs}
