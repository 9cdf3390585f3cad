"""The orders of a CoW Protocol auction, as its solvers get it. It counts in atoms, and knows tokens by address."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, cast

from clearbook.errors import InputError, OrderFileError
from clearbook.files.builder import BatchBuilder, Funds
from clearbook.files.formats.instances import listed_tokens, read_id
from clearbook.files.formats.kinds import InstanceFormat
from clearbook.input_limits import PastLimit
from clearbook.notes import add_note
from clearbook.orders.amounts import count, to_atoms
from clearbook.orders.batch import Batch, BatchToken
from clearbook.quoting import quoted

_OLDER_KEYS = {
    "sellToken": "sell_token",
    "buyToken": "buy_token",
    "sellAmount": "sell_amount",
    "buyAmount": "buy_amount",
    "partiallyFillable": "allow_partial_fill",
    "uid": "id",
}
_UID = re.compile(r"0x[0-9a-f]{64}([0-9a-f]{40})[0-9a-f]{8}", re.IGNORECASE)
"""The order's digest, its owner and its expiry."""

_FILL_OR_KILL = "the fill-or-kill condition of {}, which may fill in part here"
_FEES = "the fees of {}"
_HOOKS = "the hooks of {}"
_SAME_TOKEN = "{} to buy the token that is sold"


def is_cow_auction(document: object) -> bool:
    if not isinstance(document, Mapping):
        return False
    first = next(iter(_orders_of(document)), None)
    if not isinstance(first, Mapping):
        return "orders" in document and ("amms" in document or "liquidity" in document)
    return "accountID" not in first and ("sell_token" in first or "kind" in first)


def _orders_of(document: Mapping[str, Any]) -> list[Any]:
    """In the older format they are a map from their positions, which a program may have sorted as text."""
    orders = document.get("orders")
    if isinstance(orders, Mapping) and all(isinstance(key, str) and key.isdigit() for key in orders):
        return [orders[key] for key in sorted(orders, key=lambda key: (len(key), key))]
    return list(orders.values() if isinstance(orders, Mapping) else orders if isinstance(orders, list | tuple) else ())


class CowAuction(InstanceFormat):
    """CoW lists only orders that their owners can pay for, so each is funded."""

    def read(self, decimals: Mapping[str, int] | None, balances: Funds | None) -> Batch:
        auction, name = cast(Mapping[str, Any], self.document), self.name
        if decimals:
            raise InputError(f"{name} counts in atoms, so decimals do not apply; leave them out")
        try:
            tokens = {token.name.casefold(): token for token in listed_tokens(auction.get("tokens"))}
        except InputError as error:
            raise OrderFileError([f"{name}: {error}"]) from None
        builder, problems = BatchBuilder(), []
        aside: Counter[str] = Counter()
        for number, order in enumerate(_orders_of(auction), 1):
            try:
                aside.update(_add(builder, tokens, number, order))
            except InputError as error:
                problems.append(f"{name}, order {number}: {error}")
                if isinstance(error, PastLimit):
                    break
        if problems:
            raise OrderFileError(problems)
        pools = auction.get("amms") or auction.get("liquidity")
        parts = [count(len(pools), "pool")] if isinstance(pools, Mapping | list) else []
        parts += [what.format(count(orders, "order")) for what, orders in aside.items()]
        add_note(
            f"{name} is read as a CoW auction, whose orders trade only with each other, and not with pools."
            + f" Left aside: {'; '.join(parts)}." * bool(parts)
        )
        return builder.build(balances=balances)


def _add(builder: BatchBuilder, tokens: dict[str, BatchToken], number: int, order: object) -> list[str]:
    """Returns what is left aside of it."""
    if not isinstance(order, Mapping):
        raise InputError("this is not an object")

    def get(key: str) -> Any:
        return order.get(key, order.get(_OLDER_KEYS[key]))

    for key in ("sellToken", "buyToken", "sellAmount", "buyAmount"):
        if get(key) is None:
            raise InputError(f"{_OLDER_KEYS[key] if 'is_sell_order' in order else key} is missing")
    # An address is the same in any letter case.
    ids = (read_id(get(key), key) for key in ("sellToken", "buyToken"))
    sell, buy = (tokens.setdefault(each.casefold(), BatchToken(each, 0)) for each in ids)
    if sell is buy:
        return [_SAME_TOKEN]
    offered, asked = (to_atoms(get(key), 0, what=key, symbol="an atom") for key in ("sellAmount", "buyAmount"))
    is_sale = _is_sale(order)
    # The order book's own auction gives an order whole, and beside it what has been filled.
    whole = offered if is_sale else asked
    left = max(whole - to_atoms(order.get("executed") or 0, 0, what="executed", symbol="an atom"), 0)
    builder.add(
        number,
        _owner(order.get("owner"), get("uid"), number),
        builder.declare(sell),
        builder.declare(buy),
        offered * left // max(whole, 1),
        None if is_sale else left,
        (asked, offered) if asked and offered else (0, 1),
    )
    fee = order["fee"].get("amount") if isinstance(order.get("fee"), Mapping) else order.get("feeAmount")
    found = {
        _FILL_OR_KILL: get("partiallyFillable") is False,
        _FEES: fee not in (None, "0", 0) or order.get("feePolicies") or order.get("protocolFees"),
        _HOOKS: order.get("preInteractions") or order.get("postInteractions"),
    }
    return [what for what, applies in found.items() if applies]


def _is_sale(order: Mapping[str, Any]) -> bool:
    kind = order.get("kind", order.get("is_sell_order"))
    if isinstance(kind, bool):
        return kind
    if not isinstance(kind, str) or kind not in ("sell", "buy"):
        raise InputError(f'kind is {quoted(kind)}; give "sell" or "buy", or in the older format is_sell_order')
    return kind == "sell"


def _owner(owner: object, uid: object, number: int) -> str:
    if owner is not None:
        return read_id(owner, "owner")
    return f"0x{found[1]}" if isinstance(uid, str) and (found := _UID.fullmatch(uid)) else f"order {number}"
