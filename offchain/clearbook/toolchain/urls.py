"""Naming a node in a message. All of a URL but its host may be an API key."""

import re
from urllib.parse import unquote, urlsplit

from clearbook.errors import InputError

_URL = re.compile(r"(?:https?|wss?)://[^\s\"'()<>]+")
_SHORTEST_SECRET = 8


def host_of(url: str) -> str:
    """The host and the port."""
    try:
        parts = urlsplit(url)
        if parts.hostname and parts.port != 0:
            return parts.netloc.rpartition("@")[2]
    except ValueError:
        pass
    raise InputError("the RPC URL is malformed; write it like https://host:port/path")


def without_secrets(text: str, url: str | None) -> str:
    """A message from a node or from anvil, with every URL and every secret part of `url` removed."""
    text = _URL.sub("<URL>", text)
    if url:
        for part in re.split(r"[/:@?&=#]", url.replace(host_of(url), "/", 1)):
            if len(part) >= _SHORTEST_SECRET:
                text = text.replace(part, "***").replace(unquote(part), "***")
    return text
