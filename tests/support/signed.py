"""Signed messages in atoms, past the client's checks. eth-account hashes and signs them, as a wallet would."""

from eth_account.messages import encode_typed_data

from support.raw import ETHER

NEVER = 2**64 - 1
ANYONE = ETHER
GAS_EACH = 500_000
SIGNATURE_GAS = 200_000

_DOMAIN = "string name,string version,uint256 chainId,address verifyingContract"
_ENVELOPE = "address owner,uint64 nonce,uint64 expiry,address relay,address feeToken,uint256 fee"
_KINDS = {
    "Cancel": ("cancelSigned", "uint256 order"),
    "Deposit": ("depositSigned", "address token,uint256 amount"),
    "Withdrawal": ("withdrawSigned", "address token,uint256 amount,address to"),
}


def sign(key, domain, kind, declaration, values):
    def fields(text):
        return [{"name": name, "type": each} for each, name in map(str.split, text.split(","))]

    def named(text, values):
        return {field["name"]: value for field, value in zip(fields(text), values, strict=True)}

    types = {"EIP712Domain": fields(_DOMAIN), kind: fields(declaration)}
    data = {
        "types": types,
        "primaryType": kind,
        "domain": named(_DOMAIN, domain),
        "message": named(declaration, values),
    }
    return bytes(key.sign_message(encode_typed_data(full_message=data)).signature)


def seal(market, key, kind, declaration, values, *, fee_token, nonce=0, expiry=NEVER, relay=ANYONE, fee=0, **other):
    """The envelope and the signature. `other` may name an `owner`, a `chain_id` or an `address` to sign for."""
    envelope = other.get("owner", key.address), nonce, expiry, relay, fee_token, fee
    domain = "Clearbook", "1", other.get("chain_id", market.net.chain_id), other.get("address", market.address)
    return envelope, sign(key, domain, kind, f"{declaration},{_ENVELOPE}", (*values, *envelope))


def message(market, key, kind, *values, permit=b"", change=bytes, **terms):
    """The calldata of a cancel, a deposit or a withdrawal. The fee is in the token that moves, unless one is named."""
    function, declaration = _KINDS[kind]
    terms.setdefault("fee_token", ETHER if kind == "Cancel" else values[0])
    envelope, signature = seal(market, key, kind, declaration, values, **terms)
    return market.encode(function, envelope, *values, *([permit] if kind == "Deposit" else []), change(signature))


def call_order(market, key, side, amount, price, **terms):
    """An order for `submit_signed`."""
    declaration = "string side,address base,address quote,uint256 amount,uint256 price"
    values = ("buy", "sell")[side], market.base, market.quote, amount, price
    envelope, signature = seal(market, key, "Order", declaration, values, fee_token=values[2 - side], **terms)
    return envelope, side, amount, price, signature


def submit_signed(market, orders, gas_allowed=SIGNATURE_GAS, *, ask_code=False, **options):
    """Send a bundle of `call_order`s. With `ask_code`, each signature goes to its owner's code."""
    structs = []
    for index, ((owner, nonce, expiry, relay, _, fee), side, amount, price, signature) in enumerate(orders):
        by_key = len(signature) == 65 and not ask_code
        v, r, s = (signature[64], signature[:32], signature[32:64]) if by_key else (0, index.to_bytes(32), bytes(32))
        validity = v << 248 | side << 224 | expiry << 160 | int(relay, 16)
        structs.append((nonce << 160 | int(owner, 16), validity, price << 128 | amount, fee, r, s))
    return market.submitSigned(structs, [order[-1] for order in orders] if ask_code else [], gas_allowed, **options)


def permit(token, key, market, amount, *, nonce=0, deadline=NEVER):
    declaration = "address owner,address spender,uint256 value,uint256 nonce,uint256 deadline"
    domain = token.symbol, "1", market.net.chain_id, token.address
    return sign(key, domain, "Permit", declaration, (key.address, market.address, amount, nonce, deadline))


def outcomes(market, sent):
    """For each skipped message its error's name, and then "done" for each that worked."""
    skipped = [market.contract.abi.error_name(event["reason"]) for event in market.events(sent, "Skipped")]
    return skipped + ["done" for event in market.events(sent, "Relayed") for _ in event["digests"]]
