"""The variants of Lissy's market: ours, and a user's own."""

from typing import Any

from clearbook.errors import InputError
from clearbook.toolchain.compiler import Artifact, artifact
from clearbook.toolchain.own import OwnContract, own_contract

VARIANTS = {
    "paper": "LissyMarket",
    "cancellable": "CancellableLissyMarket",
    "reopening": "ReopeningLissyMarket",
    "stepped": "SteppedLissyMarket",
    "amortised": "AmortisedLissyMarket",
    "bounty": "BountyLissyMarket",
    "one-call": "OneCallLissyMarket",
    "approval": "ApprovalLissyMarket",
    "bond": "BondLissyMarket",
    "cleared": "ClearedLissyMarket",
    "separate": "SeparateLissyMarket",
}

REOPENING = ("reopening", "amortised")
"""The variants that have more than one round."""

TICK_VARIANTS = ("paper", "cancellable", "reopening")
"""Those that have a sibling with a tick size."""

UNFUNDED = ("approval", "bond")
"""Those whose close takes an ask's tokens from the seller's wallet."""

_PUSH4, _PUSH32 = b"\x63", b"\x7f"
_MARKS = {
    "bond": (_PUSH32, "BondSlashed(address,uint256,address,uint256)"),
    "approval": (_PUSH32, "AskDefaulted(address,uint256,uint256)"),
    "bounty": (_PUSH4, "refundable(address)"),
    "cancellable": (_PUSH4, "cancel(uint256)"),
    "stepped": (_PUSH4, "closeMarket(uint256)"),
}
"""An event or a function that a variant adds, and the instruction with which its hash stands in the code."""


def own_variant(choice: str) -> OwnContract | None:
    """None for one of ours. Nothing is compiled."""
    if choice in VARIANTS:
        return None
    if not (found := own_contract(str(choice), "variant")):
        raise InputError(
            f"there is no variant {choice!r}; use one of {', '.join(VARIANTS)}, or your own as path/Mine.sol:Mine"
        )
    return found


def check_variant(choice: str, *, has_tick: bool) -> None:
    own_variant(choice)
    if has_tick and choice not in TICK_VARIANTS:
        raise InputError(
            f"the {choice} variant takes no tick size; use one of {', '.join(TICK_VARIANTS)}, "
            "or leave out the tick and round the prices"
        )


def variant_artifact(choice: str, *, istanbul: bool = False) -> Artifact:
    """A variant by its name, or a user's own as `path/Mine.sol:Mine`."""
    if (own := own_variant(choice)) is None:
        return artifact(VARIANTS[choice], istanbul=istanbul)
    built, ours = own.build(istanbul=istanbul), artifact("LissyMarket")
    if missing := sorted(_functions(ours) - _functions(built)):
        raise InputError(f"{built.name} has no {missing[0]}; inherit from @clearbook/lissy/LissyMarket.sol")
    if _constructor(built) not in (_constructor(ours), [*_constructor(ours), "uint256"]):
        raise InputError(
            f"the constructor of {built.name} must take (Terms, Rules, bytes queueCode), and may add a uint256 fee"
        )
    if takes_fee(built) and not _functions(built) >= {"fee()", "refundable(address)", "refund(address)"}:
        raise InputError(
            f"{built.name} takes a fee, so it needs fee, refundable and refund as BountyLissyMarket has them; "
            "make any other parameter a constant"
        )
    return built


def takes_fee(built: Artifact) -> bool:
    return _constructor(built)[-1] == "uint256"


def nearest_variant(code: bytes) -> str:
    """The one of ours as which a market with this code is used. An address gives no ABI, so the code must tell."""
    from eth_utils.crypto import keccak

    for variant, (push, signature) in _MARKS.items():
        if push + keccak(text=signature)[: 4 if push == _PUSH4 else 32] in code:
            return variant
    return "paper"


def bond_of(variant: str, amount: int) -> int:
    """The atoms that an ask locks on an unfunded variant."""
    return -(-amount // 100) if variant == "bond" else 0


def _functions(built: Artifact) -> set[str]:
    entries = (each for each in built.abi if each["type"] == "function")
    return {f"{each['name']}({','.join(map(_type_of, each['inputs']))})" for each in entries}


def _constructor(built: Artifact) -> list[str]:
    return [_type_of(field) for each in built.abi if each["type"] == "constructor" for field in each["inputs"]]


def _type_of(field: dict[str, Any]) -> str:
    return str(field["type"]).replace("tuple", f"({','.join(map(_type_of, field.get('components', ())))})")
