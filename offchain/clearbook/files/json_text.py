"""JSON as people save it. Numbers stay text unless the caller asks, so that no amount passes through a float."""

import json
import math
import re
from collections import Counter
from typing import Any

from clearbook.errors import InputError
from clearbook.input_limits import MAX_DEPTH, MAX_DIGITS
from clearbook.quoting import quoted

_NEXT_BRACKET = re.compile(r'(?:"(?:[^"\\]++|\\.?)*+"?|[^][{}"]++)*+(?:([{[])|([]}])|\Z)')
_OBJECT_LINES = re.compile(r"\s*+\{[^\r\n]*+(?<=\})[\r\n]++\{")
_OPENING_FENCE = re.compile(r"\s*+(```\w*)")


def parse_json(text: str, name: str, *, keep_types: bool = False, first_line: int = 1) -> Any:
    """`keep_types` gives integers and floats, for a file that is written back."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{name}: the key {quoted(key)} appears more than once in one object; keep one")
        return members

    def typed(number: str) -> int | float:
        if len(number.lstrip("-")) > MAX_DIGITS or not math.isfinite(float(number)):
            raise InputError(f"{name}: {quoted(number)} is not a number of at most {MAX_DIGITS} digits")
        return int(number) if number.lstrip("-").isdigit() else float(number)

    _check_depth(text, name)
    if fence := _OPENING_FENCE.match(text):
        text = text.replace(fence[1], "", 1).rstrip().removesuffix("```")
    read = typed if keep_types else str
    try:
        return json.loads(
            text, parse_int=read, parse_float=read, parse_constant=read, object_pairs_hook=without_repeats
        )
    except json.JSONDecodeError as error:
        line = first_line + error.lineno - 1
        raise InputError(f"{name}, line {line}: this is not JSON ({_cause(error)})") from None


def parse_json_or_lines(text: str, name: str) -> Any:
    """JSON Lines, with an object on each line, give a list."""
    if _OBJECT_LINES.match(text):
        lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        return [parse_json(line, name, first_line=n) for n, line in enumerate(lines, 1) if line.strip()]
    return parse_json(text, name)


def _check_depth(text: str, name: str) -> None:
    """Chain libraries raise the recursion limit so far that the parser would overflow the stack before reaching it."""
    depth = 0
    for bracket in _NEXT_BRACKET.finditer(text):
        depth += 1 if bracket.lastindex == 1 else -1
        if depth > MAX_DEPTH:
            raise InputError(f"{name} is nested too deeply: over {MAX_DEPTH} levels")
        if depth <= 0:  # The parser goes no further either.
            return


def _cause(error: json.JSONDecodeError) -> str:
    text, place = error.doc, error.pos
    if not text.strip():
        return "the file is empty"
    if text.startswith(("//", "/*", "#"), place):
        return "it has a comment; remove that"
    if text.startswith(("]", "}"), place) and text[:place].rstrip().endswith(","):
        return "a comma comes before the closing bracket; remove it"
    if place == len(text) or error.msg.startswith("Unterminated"):
        return "it is cut short"
    return error.msg.lower().removesuffix(" at")
