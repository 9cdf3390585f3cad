"""What the auctions of Gnosis and CoW share: tokens and traders that go by ids."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import cast

from clearbook.errors import InputError
from clearbook.files.builder import as_id
from clearbook.input_limits import MAX_CELL_LENGTH
from clearbook.orders.amounts import Number, to_decimal
from clearbook.orders.batch import BatchToken
from clearbook.quoting import quoted


def listed_tokens(listed: object) -> Iterator[BatchToken]:
    """Aliases and decimals only label tables, so any that are unusable are left aside."""
    if not isinstance(listed, Mapping | list | tuple | None):
        raise InputError('"tokens" must be a list of ids, or a map from ids')
    for key in listed or ():
        details = listed[key] if isinstance(listed, Mapping) and isinstance(listed[key], Mapping) else {}
        alias, places = details.get("alias") or details.get("symbol"), details.get("decimals")
        yield BatchToken(
            read_id(key, "a token"),
            0,
            alias if isinstance(alias, str) and 0 < len(alias) <= MAX_CELL_LENGTH else None,
            _places(places),
        )


def _places(value: object) -> int | None:
    with suppress(InputError):
        if 0 <= (places := to_decimal(cast(Number, value))) < 100 and places == int(places):
            return int(places)
    return None


def read_id(value: object, what: str) -> str:
    if not isinstance(value, str | int) or value == "":
        raise InputError(f"{what} is {quoted(value)}; give an id")
    return as_id(value, what)
