"""Checks of the arguments that every client takes."""

from collections.abc import Iterable, Mapping

from clearbook.chain.addresses import Addressable
from clearbook.chain.signers import Sender, require_signer
from clearbook.errors import InputError
from clearbook.orders.amounts import Number

MAX_SECONDS = 365 * 24 * 3600


def require_expiry(expiry: int | None) -> int:
    """As the contracts take it."""
    if expiry is not None and not (isinstance(expiry, int) and 0 < expiry < 2**64):
        raise InputError(f"expiry {expiry!r} is not a time; give whole seconds, such as net.now() + 60")
    return expiry or 0


def require_seconds(seconds: int, what: str) -> int:
    if not isinstance(seconds, int) or not 1 <= seconds <= MAX_SECONDS:
        raise InputError(f"{what} cannot last {seconds!r} seconds; give 1 to {MAX_SECONDS:,}")
    return seconds


def accounts_for(names: Iterable[str], sender: Sender | Mapping[str, Sender]) -> dict[str, Sender]:
    """The account that signs for each trader of a file."""
    traders = dict.fromkeys(names)
    if not isinstance(sender, Mapping):
        return dict.fromkeys(traders, require_signer(sender))
    if unknown := [trader for trader in traders if trader not in sender]:
        raise InputError(f"no account is given for {', '.join(map(repr, unknown[:10]))}; add one for each trader")
    return {trader: require_signer(sender[trader]) for trader in traders}


def require_order_list(orders: object) -> None:
    """For a claim. A label would pass for a list of its letters."""
    if isinstance(orders, str) or not isinstance(orders, Iterable | None):
        raise InputError("a claim takes a list of orders; write claim([order], sender=...)")


def require_token_for(amount: Number | None, token: Addressable | None) -> None:
    if token is None and amount is not None:
        raise InputError("say which token the amount is of")
