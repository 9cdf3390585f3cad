"""A workload's orders as signed messages, which the operator sends for no fee."""

from collections import Counter
from collections.abc import Iterable, Mapping

from clearbook.chain.addresses import address_of
from clearbook.chain.typed_data import Fields, Value
from clearbook.venues.signed.message import Message, build, typed
from clearbook.venues.traders import trader_account
from clearbook_bench.chains.chain import OPERATOR

_CHAIN_ID, _EXPIRY = 31337, 2**32 - 1


def sign_orders(
    market: str, fields: Fields, orders: Iterable[tuple[str, Mapping[str, Value], str]], first_nonce: int = 0
) -> list[Message]:
    """Each order is a trader's name, the values of its fields, and the token that it pays with."""
    signed, messages = Counter[str](), []
    for trader, values, token in orders:
        account, nonce = trader_account(trader), first_nonce + signed[trader]
        signed[trader] += 1
        envelope = {"owner": account.address, "nonce": nonce, "expiry": _EXPIRY, "relay": OPERATOR, "feeToken": token}
        message = build("Order", fields, _CHAIN_ID, address_of(market), {**values, **envelope, "fee": 0})
        messages.append(message.with_signature(typed(message).sign(account)))
    return messages
