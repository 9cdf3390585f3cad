"""Why a contract skipped a message. It gives only the error's selector, so no sentence here has amounts."""

from clearbook import errors
from clearbook.chain.abi import Abi
from clearbook.errors import Refused

_REASONS: dict[str, tuple[type[Refused], str]] = {
    "BadSignature": (errors.BadSignature, "the signature is not its owner's, for this message on this market"),
    "NonceSpent": (errors.NonceSpent, "its nonce is spent: it has been sent, killed or overtaken; sign a new one"),
    "MessageExpired": (errors.OrderExpired, "it expired before it reached the chain; sign a new one"),
    "WrongRelay": (errors.WrongRelay, "it names another relay; give it to that one, or sign a new one"),
    "MessageFailed": (Refused, "it ran out of gas, or a token or its owner's code failed and gave no reason"),
    "InsufficientBalance": (
        errors.InsufficientFunds,
        "its owner's free balance in the market does not cover it and its fees; deposit first",
    ),
    "ERC20InsufficientBalance": (errors.InsufficientFunds, "its owner's wallet holds too little; lower the amount"),
    "ERC20InsufficientAllowance": (Refused, "the market may not take that much from the wallet; sign a new permit"),
    "Error": (Refused, "the token refused the transfer; check the wallet's balance and the market's allowance"),
    "SafeERC20FailedOperation": (Refused, "the token refused the transfer; check that it allows this account"),
    "EtherRefused": (Refused, "the recipient does not accept ETH; withdraw to another address"),
    "InvalidRecipient": (Refused, "funds sent to that recipient would be lost; withdraw to another address"),
    "UnsupportedToken": (Refused, "the market does not take that token in this way"),
    "HoldingsTooLarge": (errors.OrderTooLarge, "the market cannot hold so much; deposit less"),
    "AmountTooLarge": (errors.OrderTooLarge, "the amount is more than an order can hold; lower it"),
    "LevelFull": (errors.OrderTooLarge, "that side of that price is full; lower the amount, or use another price"),
    "TooManyOrders": (Refused, "its owner has placed as many orders as a round allows; wait for the next"),
    "OrderTooSmall": (errors.OrderTooSmall, "the order is under the market's minimum; raise the amount"),
    "SameToken": (Refused, "the order sells a token for itself; name two tokens"),
    "InvalidLimit": (Refused, "the limit needs five digits, and an exponent from -44 to 35"),
    "InvalidAmount": (errors.OrderTooLarge, "an amount must be under 2^112 atoms, with at most 25 significant digits"),
    "AmountOffLot": (Refused, "the amount is not a multiple of the market's lot"),
    "PriceOffGrid": (Refused, "the price is not on the market's grid"),
    "PriceOutOfRange": (Refused, "the price is outside the market's range"),
    "OrderNotOpen": (errors.OrderNotOpen, "there is no such open order; it was never placed, or has ended"),
    "NotOrderOwner": (errors.NotOrderOwner, "the order belongs to another account"),
    "RoundEnded": (errors.RoundEnded, "the order's round is past its deadline, so the order is final"),
    "WrongPhase": (errors.RoundEnded, "the order's batch is past its deadline, so the order is final"),
}


def refusal(abi: Abi, selector: bytes) -> Refused:
    name = abi.error_name(selector) or "0x" + selector.hex()
    kind, sentence = _REASONS.get(name, (Refused, f"the contract refuses it with {name}"))
    return kind(f"the message fails: {sentence}")
