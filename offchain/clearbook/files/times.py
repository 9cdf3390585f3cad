"""Times as exact seconds: a count, a clock time, or a date and time."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import repeat

from clearbook.errors import InputError
from clearbook.files.notation import Notation
from clearbook.orders.amounts import EXACT
from clearbook.quoting import quoted

UNITS = {0: "seconds", 3: "milliseconds", 6: "microseconds", 9: "nanoseconds"}
"""By their power of ten."""

_CLOCK = r"(?P<hour>\d\d?):(?P<minute>\d\d)(:(?P<second>\d\d)([.,](?P<fraction>\d{1,18}))?)? ?(?P<half>[AP]M)?"
_ZONE = r" ?(Z|UTC|GMT)?((?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?( UTC)?"
_YEAR_LAST = r"(\d\d?)([-/])(\d\d?)[-/]\d{4}"
_DATE = (
    rf"(?P<date>\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d{{8}}(?=[T -])|{_YEAR_LAST}|\d\d?\.\d\d?\.\d{{4}}"
    r"|\d\d?[ -][A-Z]{3,9}[ -]\d{4}|[A-Z]{3,9} \d\d?,? \d{4})"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MOMENT = re.compile(rf"({_DATE}([T -]|$))?({_CLOCK}{_ZONE})?", re.ASCII | re.IGNORECASE)
_COMPACT_CLOCK = re.compile(r"^(\d{8}T\d\d)(\d\d)(\d\d)", re.ASCII)
_DIGITS_ONLY = re.compile(r"^((?:19|20)\d{6})(\d{6}(?:\.\d+)?)$", re.ASCII)
_UNIT_IN_NAME = re.compile(r"(?:^|[\W_]|time|stamp|ts)(?:(ms$|milli)|(us$|μs$|micro)|(ns$|nano))")
_FIRST_DAY = date(1970, 1, 1).toordinal()
_MOST_SECONDS = 10**11
SPREADSHEET_DAYS = range(40_179, 51_136)
"""What a spreadsheet makes of the dates from 2010 to 2039, if it saves them as numbers."""
EPOCH_SECONDS = range(3 * 10**8, 5 * 10**9)
"""From 1979 to 2128. A count since 1970 lies in this range in one unit only."""


class Clock:
    """Reads the times of one column. `name` is the source's name for it, which may state a unit, as `time_ms` does.

    `texts` are all of them, and are read only if a date is in doubt.
    """

    def __init__(self, name: str, notation: Notation, texts: Iterable[str]) -> None:
        self._texts = texts
        stated = _UNIT_IN_NAME.search(name)
        self._power = 3 * stated.lastindex if stated and stated.lastindex else None
        self._notation = notation
        self._has_dates: bool | None = None
        self.powers: set[int] = set()
        """Of the units that counts were taken to be in."""

    def read_counts(self, texts: Sequence[str]) -> list[Decimal] | None:
        """All at once. None unless they are plain counts in one unit."""
        if not (all(texts) and self._notation.are_plain(texts)):
            return None
        counts = list(map(Decimal, texts))
        try:
            (power,) = {self._power_of(count) for count in (min(counts), max(counts))}
        except ValueError:
            return None
        return list(map(EXACT.scaleb, counts, repeat(-power))) if power else counts

    def read(self, text: str) -> Decimal:
        if self._power is None:  # As a count since 1970, 20260105093000 is out of range in every unit.
            text = _DIGITS_ONLY.sub(r"\1T\2", text)
        moment = _MOMENT.fullmatch(_COMPACT_CLOCK.sub(r"\1:\2:\3", text) if text[8:9] == "T" else text)
        is_day_first = True
        if moment and (doubt := re.fullmatch(_YEAR_LAST, moment["date"] or "")) and doubt[1] != doubt[3]:
            if self._is_day_first is None:
                raise InputError(f"time {quoted(text)} may have its day or its month first; write it like 2026-01-05")
            is_day_first = self._is_day_first
        try:
            if moment is None:
                count = self._notation.number(text, "time")
            else:
                seconds = _seconds_of(moment, is_day_first)
        except ValueError:
            raise InputError(
                f"time {quoted(text)} is not known; write seconds, 09:30:00.25 or 2026-01-05T09:30:00Z"
            ) from None
        if moment is None:
            return EXACT.scaleb(count, -self._power_of(count))
        if self._has_dates is None:
            self._has_dates = bool(moment["date"])
        if self._has_dates != bool(moment["date"]):
            raise InputError(f"time {quoted(text)} differs from those above; give every time a date, or none")
        return seconds

    @cached_property
    def _is_day_first(self) -> bool | None:
        """In dates like 25/01/2026, going by those that have a day past 12. None if they do not agree."""
        dates = [found for text in {text[:10] for text in self._texts} if (found := re.match(_YEAR_LAST, text))]
        first, second = (any(int(found[part]) > 12 for found in dates) for part in (1, 3))
        return first if first != second else None

    def _power_of(self, count: Decimal) -> int:
        power = self._power
        if power is None and count < _MOST_SECONDS:
            power = 0
        if power is None:
            power = next((each for each in UNITS if int(count) // 10**each in EPOCH_SECONDS), None)
        if power is None:
            raise InputError(
                f"time {count:f} is no count since 1970; end the column's name with its unit: _ms, _us or _ns"
            )
        self.powers.add(power)
        return power


def _seconds_of(moment: re.Match[str], is_day_first: bool) -> Decimal:
    hour, minute, second, zone_hours, zone_minutes = (
        int(part or 0) for part in moment.group("hour", "minute", "second", "zone_hours", "zone_minutes")
    )
    half = moment["half"]
    if minute > 59 or second > 60 or hour > (12 if half else 24):
        raise ValueError
    if half:
        hour = hour % 12 + 12 * (half.upper() == "PM")
    offset = (zone_hours * 60 + zone_minutes) * (-1 if moment["sign"] == "-" else 1)
    whole = (_days(moment["date"], is_day_first) * 1440 + hour * 60 + minute - offset) * 60 + second
    return EXACT.add(whole, Decimal(f"0.{moment['fraction']}")) if moment["fraction"] else Decimal(whole)


@lru_cache(maxsize=64)
def _days(text: str | None, is_day_first: bool) -> int:
    if text is None:
        return 0
    year, month, day = (text[:4], text[4:6], text[6:]) if text.isdigit() else re.split("[-/., ]+", text)
    if len(day) == 4:
        year, day = day, year
        if day.isalpha() or not is_day_first:
            month, day = day, month
    number = _MONTHS.index(month[:3].casefold()) + 1 if month.isalpha() else int(month)
    return date(int(year), number, int(day)).toordinal() - _FIRST_DAY
