"""An exchange's JSON answer, or the saved messages of its stream, as the rows of a table."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from clearbook.files.header import squeezed
from clearbook.files.vocabulary import ALIASES
from clearbook.notes import add_note
from clearbook.orders.amounts import count

_Message = Mapping[str, Any]

_SIDE_KEYS = {"bids": "bid", "b": "bid", "asks": "ask", "a": "ask"}
_DEPTH_KEYS = frozenset((*_SIDE_KEYS, "changes"))
_ORDER_KEYS = frozenset(("sell", *ALIASES["sell"], *ALIASES["side"]))
_TIME_KEYS = ("microtimestamp", "timestamp", "time", "ts", "E")
_SYMBOL_KEYS = ("symbol", "product_id", "s")
_KIND_KEYS = ("type", "action", "e")
_IS_SNAPSHOT = {
    **dict.fromkeys(("snapshot", "partial"), True),
    **dict.fromkeys(("update", "delta", "l2update", "depthupdate"), False),
}
_ZERO = re.compile(r"0*\.?0+(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)


def levels_in(document: _Message) -> list[dict[str, object]]:
    """The rows of an answer such as `{"bids": [[price, amount]], "asks": []}`. Empty if it is not one."""
    for _ in range(2):  # Kraken wraps it in "result" and the pair's name.
        inner = document.get("result", next(iter(document.values())) if len(document) == 1 else None)
        document = inner if isinstance(inner, Mapping) else document
    return [] if "orders" in document else _levels(list(filter(_is_depth, _unwrapped(document))))


def rows_in(items: Sequence[object]) -> Sequence[object]:
    """A stream's messages out of their envelopes, and its depth as a row for each level. Other rows are kept."""
    if not all(isinstance(item, Mapping) for item in items):
        return items
    messages = [message for item in items if isinstance(item, Mapping) for message in _unwrapped(item)]
    if not (depth := list(filter(_is_depth, messages))):
        return messages
    if others := len(messages) - len(depth):
        add_note(f"Messages that hold no depth are passed over: {count(others, 'message')}.")
    return _levels(depth)


def _unwrapped(item: _Message) -> list[_Message]:
    """An envelope keeps its content under `data`. An empty one only confirms a subscription."""
    data = item.get("data")
    contents = data if isinstance(data, list) else [data]
    if data is None or _is_order(item) or not all(isinstance(each, Mapping) for each in contents):
        return [item]
    envelope = {key: value for key, value in item.items() if key != "data"}
    return [{**envelope, **each} for each in contents if isinstance(each, Mapping) and each]


def _is_depth(message: _Message) -> bool:
    return any(isinstance(message[key], list) for key in _DEPTH_KEYS.intersection(message)) and not _is_order(message)


def _is_order(message: _Message) -> bool:
    """It may carry the book, or any other data, beside its own cells."""
    return any(squeezed(str(key)) in _ORDER_KEYS for key in message)


def _levels(messages: Sequence[_Message]) -> list[dict[str, object]]:
    """Messages that do not say what they are, are snapshots, unless one of them empties a level."""
    marks = [_IS_SNAPSHOT.get(str(_first(each, _KIND_KEYS)).casefold()) for each in messages]
    levels = [list(_levels_of(each)) for each in messages]
    unmarked = (level for mark, some in zip(marks, levels, strict=True) if mark is None for level in some)
    are_snapshots = not any(_ZERO.fullmatch(str(_first(level, ("amount", "size", "qty")))) for level in unmarked)
    rows: list[dict[str, object]] = []
    for number, (message, mark, some) in enumerate(zip(messages, marks, levels, strict=True)):
        shared = {
            "snapshot": are_snapshots if mark is None else mark,
            "update": number,
            "time": _first(message, _TIME_KEYS),
            "symbol": _first(message, _SYMBOL_KEYS),
        }
        rows += ({**level, **shared} for level in some)
    return rows


def _levels_of(message: _Message) -> Iterator[dict[str, object]]:
    for key, side in _SIDE_KEYS.items():
        for level in message[key] if isinstance(message.get(key), list) else ():
            yield {**_named(level, ("price", "amount")), "side": side}
    for change in message["changes"] if isinstance(message.get("changes"), list) else ():
        yield {**_named(change, ("side", "price", "amount"))}


def _named(level: object, names: Sequence[str]) -> _Message:
    if isinstance(level, Mapping):
        return level
    return dict(zip(names, level if isinstance(level, list | tuple) else (level,), strict=False))


def _first(message: _Message, keys: Sequence[str]) -> object:
    return next((message[key] for key in keys if key in message), None)
