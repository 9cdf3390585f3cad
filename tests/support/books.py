"""The worked examples of the call market's rule. Tokens are indivisible, so a lot is one token."""

from typing import NamedTuple


class Example(NamedTuple):
    orders: list
    """Each is (side, amount, price), and has a trader of its own."""
    price: str | None
    fills: list


EXAMPLES = {
    "midpoint": Example([("bid", 5, 12), ("ask", 5, 10)], "11", [5, 5]),
    "pro rata, the paper's footnote 6": Example([("bid", 100, 7), ("bid", 20, 7), ("ask", 60, 7)], "7", [50, 10, 60]),
    "a bid that is not filled whole sets the price": Example(
        [("bid", 8, 12), ("ask", 5, 10), ("ask", 5, 20)], "12", [5, 5, 0]
    ),
    "two of three asks": Example(
        [("bid", 1, 26), ("bid", 1, 25), ("ask", 1, 10), ("ask", 1, 20), ("ask", 1, 30)], "22.5", [1, 1, 1, 1, 0]
    ),
    "one token for three bidders": Example([("bid", 1, 5)] * 3 + [("ask", 1, 5)], "5", [0, 0, 1, 1]),
    "only bids": Example([("bid", 1, 5), ("bid", 2, 6)], None, [0, 0]),
    "only asks": Example([("ask", 1, 5)], None, [0]),
    "no overlap": Example([("bid", 1, 5), ("ask", 1, 6)], None, [0, 0]),
    "asks share the margin": Example([("ask", 30, 9), ("ask", 10, 9), ("bid", 20, 11)], "9", [15, 5, 20]),
    "better prices fill first": Example([("bid", 5, 8), ("bid", 5, 9), ("ask", 6, 7)], "8", [1, 5, 6]),
    "an unfilled order narrows the range": Example([("bid", 5, 12), ("ask", 5, 10), ("bid", 1, 11)], "11.5", [5, 5, 0]),
    "the midpoint rounds down to the grid": Example([("bid", 1, "10.001"), ("ask", 1, "9.9998")], "10", [1, 1]),
    "two identical orders": Example([("bid", 2, 5), ("bid", 2, 5), ("ask", 4, 5)], "5", [2, 2, 4]),
}
