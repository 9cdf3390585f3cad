"""A node's methods, over HTTP."""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, cast
from urllib.parse import urlsplit

import requests

from clearbook.chain.rpc import chunks, require_http
from clearbook.errors import InputError, NodeError
from clearbook.files.json_text import parse_json
from clearbook.toolchain.urls import host_of
from clearbook_rollup.errors import Pruned
from clearbook_rollup.rpc.api import METHODS, Api, NotSynced
from clearbook_rollup.rpc.codec import INVALID_PARAMS, NO_SUCH_METHOD, PRUNED, UNAVAILABLE, VERSION, codec
from clearbook_rollup.rpc.values import MAX_PAGE, MAX_TRANSACTIONS
from clearbook_rollup.rpc.views import (
    AccountView,
    BlockView,
    Cursor,
    EventPage,
    Landing,
    OfferId,
    OfferView,
    PendingView,
    Refusal,
    RoundPage,
    SnapshotPage,
    Status,
    TransferPage,
    WithdrawalView,
)

_TIMEOUT_SECONDS = 120
_MOST_REPLY_BYTES = 2**24
_PAUSES = (0.05, 0.1, 0.25, 0.5, 1, 1, 2, 5, 10)
_NAMES = {name: method for method, name in METHODS.items()}
_ERRORS = {INVALID_PARAMS: InputError, UNAVAILABLE: NotSynced, PRUNED: Pruned}


class _Busy(NodeError):
    pass


class NodeClient(Api):
    """It splits a long list into requests, and waits when the node asks for a slower pace. One thread uses one."""

    def __init__(self, url: str) -> None:
        require_http(url)
        self.url = url
        self._host = host_of(url)
        self._session = requests.Session()
        self._session.trust_env = urlsplit(url).hostname not in {"127.0.0.1", "localhost", "::1"}

    def __repr__(self) -> str:
        return f"<NodeClient {self._host}>"

    def close(self) -> None:
        self._session.close()

    def send(self, transactions: Sequence[bytes]) -> list[Refusal | None]:
        return [each for chunk in chunks(transactions, MAX_TRANSACTIONS) for each in self._call("send", chunk)]

    def status(self) -> Status:
        return cast(Status, self._call("status"))

    def account(self, owner: bytes) -> AccountView:
        return cast(AccountView, self._call("account", owner))

    def pending(self, owner: bytes, after: int = 0, count: int = MAX_PAGE) -> list[PendingView]:
        return cast(list[PendingView], self._call("pending", owner, after, count))

    def landings(self, owner: bytes, sequences: Sequence[int]) -> list[Landing]:
        return [each for chunk in chunks(sequences, MAX_TRANSACTIONS) for each in self._call("landings", owner, chunk)]

    def offers(self, owner: bytes, after: OfferId | None = None, count: int = MAX_PAGE) -> list[OfferView]:
        return cast(list[OfferView], self._call("offers", owner, after, count))

    def events(self, owner: bytes, start: Cursor | None = None, count: int = MAX_PAGE) -> EventPage:
        return cast(EventPage, self._call("events", owner, start, count))

    def fills(self, start: Cursor | None = None, count: int = MAX_PAGE) -> EventPage:
        return cast(EventPage, self._call("fills", start, count))

    def rounds(self, first: int = 0, count: int = MAX_PAGE, backwards: bool = False) -> RoundPage:
        return cast(RoundPage, self._call("rounds", first, count, backwards))

    def book(self, sell: int, buy: int, after: OfferId | None = None, count: int = MAX_PAGE) -> list[OfferView]:
        return cast(list[OfferView], self._call("book", sell, buy, after, count))

    def block(self, epoch: int) -> BlockView | None:
        return cast(BlockView | None, self._call("block", epoch))

    def withdrawal(self, owner: bytes, token: int) -> WithdrawalView:
        return cast(WithdrawalView, self._call("withdrawal", owner, token))

    def transfers(self, owner: bytes, start: int = 0) -> TransferPage:
        return cast(TransferPage, self._call("transfers", owner, start))

    def snapshot(self, start: int = 0, for_disputes: bool = False) -> SnapshotPage:
        return cast(SnapshotPage, self._call("snapshot", start, for_disputes))

    def _call(self, name: str, *values: Any) -> Any:
        """A node that is busy or starting has done nothing yet, so it is asked again."""
        request = {"jsonrpc": VERSION, "id": 1, "method": _NAMES[name], "params": codec(name).write_arguments(*values)}
        for pause in _PAUSES:
            with suppress(_Busy, NotSynced):
                return self._exchange(name, request)
            time.sleep(pause)
        return self._exchange(name, request)

    def _exchange(self, name: str, request: dict[str, Any]) -> Any:
        try:
            options: dict[str, Any] = {"timeout": _TIMEOUT_SECONDS, "allow_redirects": False, "stream": True}
            with self._session.post(self.url, json=request, **options) as response:
                body = bytearray()
                for piece in response.iter_content(2**16):
                    body += piece
                    if len(body) > _MOST_REPLY_BYTES:
                        raise NodeError(f"{self._host} sends more than any rollup node's reply; check the URL")
        except requests.Timeout:
            raise NodeError(f"the rollup node at {self._host} did not answer in time") from None
        except OSError:
            raise NodeError(f"no rollup node answers at {self._host}; start one with `clearbook rollup node`") from None
        if response.status_code == requests.codes.too_many_requests:
            raise _Busy(f"the rollup node at {self._host} stays too busy to answer; try again later")
        try:
            reply = parse_json(body.decode(), "the reply", keep_types=True)
            if "error" not in reply:
                return codec(name).result.validate_python(reply["result"])
            kind, text = _ERRORS.get(reply["error"]["code"], NodeError), str(reply["error"]["message"])[:400]
        except (ValueError, TypeError, KeyError):
            raise NodeError(f"{self._host} does not answer as a rollup node; check the URL") from None
        if reply["error"]["code"] == NO_SUCH_METHOD:
            text = "it is from an earlier Clearbook; upgrade it, or leave the node out"
        raise kind(f"the node refused {_NAMES[name]}: {text}")
