"""The variants of Lissy's market that the client covers, and their contracts."""

from clearbook.errors import InputError

VARIANTS = {
    "paper": "LissyMarket",
    "cancellable": "CancellableLissyMarket",
    "reopening": "ReopeningLissyMarket",
    "stepped": "SteppedLissyMarket",
    "amortised": "AmortisedLissyMarket",
    "bounty": "BountyLissyMarket",
    "one-call": "OneCallLissyMarket",
    "cleared": "ClearedLissyMarket",
    "separate": "SeparateLissyMarket",
}


def variant_contract(variant: str) -> str:
    if variant not in VARIANTS:
        raise InputError(f"there is no variant {variant!r}; use one of {', '.join(VARIANTS)}")
    return VARIANTS[variant]
