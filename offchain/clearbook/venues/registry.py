"""The venues by name. Another package adds one with an entry point in the group `clearbook.venues`."""

from functools import cache
from pkgutil import resolve_name

from clearbook.errors import InputError
from clearbook.venues.protocol import Venue

BUILT_IN = {
    "call": "clearbook.venues.call.venue:CallVenue",
    "lissy": "clearbook.venues.lissy.venue:LissyVenue",
    "book": "clearbook.venues.book.venue:BookVenue",
    "batch": "clearbook.venues.batch.venue:BatchVenue",
    "rollup": "clearbook_rollup.venue:RollupVenue",
}


def names() -> list[str]:
    """The built-in venues first. This scans the installed packages."""
    return list(BUILT_IN | _installed())


def find(name: str) -> Venue | None:
    target = BUILT_IN.get(name) or _installed().get(name)
    return None if target is None else resolve_name(target)()


def get(name: str) -> Venue:
    if (venue := find(name)) is None:
        raise InputError(f"there is no venue {name!r}; use one of {', '.join(names())}")
    return venue


@cache
def _installed() -> dict[str, str]:
    from importlib.metadata import entry_points  # Slow to import, and the built-in venues do without it.

    return {entry.name: entry.value for entry in entry_points(group="clearbook.venues")}
