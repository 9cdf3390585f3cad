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

REOPENING = ("reopening", "amortised")
"""The variants that have more than one round."""

TICK_VARIANTS = ("paper", "cancellable", "reopening")
"""Those that have a sibling with a tick size."""


def variant_contract(variant: str, *, has_tick: bool = False) -> str:
    if variant not in VARIANTS:
        raise InputError(f"there is no variant {variant!r}; use one of {', '.join(VARIANTS)}")
    if has_tick and variant not in TICK_VARIANTS:
        raise InputError(
            f"the {variant} variant takes no tick size; use one of {', '.join(TICK_VARIANTS)}, "
            "or leave out the tick and round the prices"
        )
    return VARIANTS[variant]
