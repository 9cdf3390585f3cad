"""The notes of one file's plays on several venues, each said once."""

import re
from collections import defaultdict
from collections.abc import Set

from clearbook.notes import add_note

_COUNTED = re.compile(r"(?P<start>.* \()(?P<count>[\d,]+) (?P<noun>\w+?)s?\)\.")


class VenueNotes:
    """Notes that differ only in a count at their end, as they do between round lengths, become one with a range."""

    def __init__(self) -> None:
        self._given: dict[str, list[tuple[str, str]]] = defaultdict(list)

    def add(self, venue: str, note: str) -> None:
        found = _COUNTED.fullmatch(note)
        self._given[found["start"] if found else note].append((venue, note))

    def give(self, all_venues: Set[str]) -> None:
        """Each names the venues that it is about, unless that is all of them."""
        for given in self._given.values():
            venues, note = dict.fromkeys(venue for venue, _ in given), given[0][1]
            matches = [found for _, each in given if (found := _COUNTED.fullmatch(each))]
            if len(counts := {int(each["count"].replace(",", "")) for each in matches}) > 1:
                note = f"{matches[0]['start']}{min(counts):,} to {max(counts):,} {matches[0]['noun']}s)."
            add_note(note if venues.keys() == all_venues else f"{' and '.join(venues)}: {note}")
