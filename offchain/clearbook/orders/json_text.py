"""JSON whose numbers stay text, so that none passes through a float."""

import json
import re
from collections import Counter
from itertools import accumulate
from typing import Any

from clearbook.errors import InputError

_MOST_DEPTH = 100
_ALL_BUT_BRACKETS = re.compile(r'(?:"(?:[^"\\]++|\\.?)*+"?|[^][{}"]++)++')


def parse_json(text: str, name: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{name}: the key {quoted(key)} appears more than once in one object; keep one")
        return members

    # Chain libraries raise the recursion limit so far that the parser would overflow the stack before reaching it.
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in _ALL_BUT_BRACKETS.sub("", text))
    if max(depths, default=0) > _MOST_DEPTH:
        raise InputError(f"{name} is nested too deeply: over {_MOST_DEPTH} levels")
    try:
        return json.loads(text, parse_int=str, parse_float=str, parse_constant=str, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: this is not JSON ({error.msg.lower()})") from None


def quoted(value: object) -> str:
    """Any value, short enough for a message."""
    if isinstance(value, int) and value.bit_length() > 400:
        return "a number of over 100 digits"
    text = repr(value)
    return text if len(text) <= 50 else f"{text[:47]}..."
