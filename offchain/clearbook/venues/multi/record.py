"""What the multi-token venues' records of rounds share."""

from collections.abc import Mapping, Sequence
from decimal import Context, Decimal
from fractions import Fraction

from clearbook.orders.amounts import from_atoms
from clearbook.venues.multi.backend import linked_tokens
from clearbook.venues.multi.listing import Listing
from clearbook.venues.record.rounds import COLUMNS, Traded


def round_columns(listing: Listing) -> list[str]:
    names = listing.names[: len(listing.listed)]
    return [*COLUMNS, "reference", *(f"{field}.{name}" for field in ("prices", "volumes") for name in names)]


def traded(listing: Listing, sold: Mapping[tuple[int, int], int], prices: Sequence[Fraction], digits: int) -> Traded:
    """`sold` has atoms for each (sell, buy) that traded. `prices` are of an atom of each token, to so many `digits`."""
    names, volumes = listing.names, listing.by_name((sell, atoms) for (sell, _), atoms in sold.items())
    reference = max((sell for sell, _ in sold), default=None)
    relative: dict[str, Decimal] = {}
    if reference is not None:
        for token in sorted(linked_tokens(sold, reference)):
            ratio = prices[token] / prices[reference] / listing.in_atoms(Decimal(1), token, reference)
            relative[names[token]] = from_atoms(Context(prec=digits).divide(ratio.numerator, ratio.denominator), 0)
    return Traded(
        price=relative.get(names[0]) if reference == len(listing.listed) - 1 else None,
        volume=volumes.get(names[0], Decimal(0)),
        reference=None if reference is None else names[reference],
        prices=relative,
        volumes=volumes,
    )
