"""What the batch exchange aims at, and what its peers cost."""

TARGET_TOKENS, TARGET_ORDERS = 10, 2_000

TARGETS = {"place": 80_000, "verify": 5_000, "settle": 15_000}
"""Gas for each order."""

PEERS = {
    "place": ("91,786", "off chain"),
    "verify": ("with settle", "with settle"),
    "settle": ("73,000 to 82,000", "58,500"),
}
"""Gnosis BatchExchange's, and CoW Protocol's."""

PEERS_NOTE = (
    "The peers' figures are reference measurements, for each trade. Gnosis BatchExchange (a11979c0) takes 2.20 to 2.45 "
    "million gas for 30 trades, its cap. CoW Protocol's (acb95d91) includes the transfers from and to wallets, and "
    "ours does not. Neither checks that nobody was left out."
)

ROUNDS, ROUND_TRADERS, QUOTES = 6, 200, 20

ROUND_MEASURES = {
    "place_returning": ("a direct order, after the first batch", 58_000),
    "update_each": (f"each of {QUOTES} orders that one `update` replaces", None),
    "relayed_returning": ("a signed order, after the first batch", None),
    "life_direct": ("a direct order's whole life", None),
    "life_signed": ("a signed order's whole life", 50_000),
}
"""Each one's label, and its target under Osaka."""
