"""JSON-RPC over one of web3's providers, with batches where the transport has them."""

import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, TypeAlias, TypeVar
from urllib.parse import urlsplit

import requests
from web3 import EthereumTesterProvider, HTTPProvider
from web3.providers import BaseProvider
from web3.types import RPCEndpoint

from clearbook.chain.wire import RpcError, to_bytes
from clearbook.errors import InputError, NodeError
from clearbook.toolchain.urls import host_of, without_secrets

Request: TypeAlias = tuple[str, list[Any]]
T = TypeVar("T")

BATCH_SIZE = 250
_TIMEOUT_SECONDS = 120
_RATE_LIMIT_PAUSES = (0.1, 0.5, 2, 5)
_FAILED_CALL = re.compile(r"revert|invalid ?(fe)?(opcode|jump)", re.IGNORECASE)
"""Contracts from before the REVERT instruction fail with an invalid opcode or jump."""
_REVERT_DATA = re.compile(r"(?:Reverted )?(0x(?:[0-9a-fA-F]{2})*)")


class Rpc:
    def __init__(self, provider: BaseProvider) -> None:
        self._provider = provider
        self._batches = isinstance(provider, HTTPProvider)
        self.url = str(provider.endpoint_uri) if isinstance(provider, HTTPProvider) else None
        self._host = host_of(self.url) if self.url else "its address"
        self._tester = None
        if isinstance(provider, EthereumTesterProvider):
            from clearbook.chain.tester import Tester

            self._tester = Tester(provider)

    @classmethod
    def at(cls, url: str) -> "Rpc":
        require_http(url)
        session = requests.Session()
        # Looking up proxy settings takes longer than a request to a local node, which needs no proxy.
        session.trust_env = urlsplit(url).hostname not in {"127.0.0.1", "localhost", "::1"}
        # web3's retries would hide a node that is down behind seconds of waiting.
        return cls(HTTPProvider(url, {"timeout": _TIMEOUT_SECONDS}, session, exception_retry_configuration=None))

    def request(self, method: str, *params: Any) -> Any:
        if self._tester is not None:
            return self._tester.request(method, list(params))
        response = self._exchange(method, lambda: self._provider.make_request(RPCEndpoint(method), list(params)))
        return result_or_raise(self._unwrap(method, response))

    def attempt(self, method: str, *params: Any) -> Any:
        """As `request`, but an `RpcError` is returned."""
        try:
            return self.request(method, *params)
        except RpcError as error:
            return error

    def batch(self, requests: Sequence[Request]) -> list[Any]:
        """One answer for each request, in order. The answer to one that failed is an `RpcError`, not raised."""
        return [answer for chunk in chunks(requests, BATCH_SIZE) for answer in self._batch(chunk)]

    def _batch(self, chunk: list[Request]) -> list[Any]:
        provider = self._provider
        if self._batches and len(chunk) > 1 and isinstance(provider, HTTPProvider):
            batch = [(RPCEndpoint(method), params) for method, params in chunk]
            with suppress(RpcError):
                replies = self._exchange("a batch", lambda: provider.make_batch_request(batch))
                if isinstance(replies, list) and len(replies) == len(chunk):
                    return [self._unwrap(method, reply) for (method, _), reply in zip(chunk, replies, strict=True)]
            self._batches = False  # Some hosted nodes refuse batches, or large ones.
        return [self.attempt(method, *params) for method, params in chunk]

    def _unwrap(self, method: str, response: Any) -> Any:
        if not isinstance(response, dict) or not response.keys() & {"result", "error"}:
            raise self._not_a_node()
        if not (error := response.get("error")):
            return response.get("result")
        reason, data = (error.get("message"), error.get("data")) if isinstance(error, dict) else (error, None)
        reason = without_secrets(str(reason), self.url)[:400]
        if isinstance(data, dict):
            data = data.get("data")
        if isinstance(data, str) and (found := _REVERT_DATA.fullmatch(data)):
            return RpcError(method, reason, to_bytes(found[1]))
        return RpcError(method, reason, b"" if _FAILED_CALL.search(reason) else None)

    def _exchange(self, what: str, send: Callable[[], T]) -> T:
        """A node that asks for a slower pace has done nothing yet, so that request alone is safe to repeat."""
        pauses = iter(_RATE_LIMIT_PAUSES)
        while True:
            try:
                return send()
            except requests.HTTPError as error:
                status = getattr(error.response, "status_code", "an error")
                if status != requests.codes.too_many_requests or (pause := next(pauses, None)) is None:
                    raise RpcError(what, f"{self._host} answered with HTTP {status}") from None
                time.sleep(pause)
            except requests.Timeout:
                raise NodeError(f"the node at {self._host} did not answer in time; check it, or use another") from None
            except OSError:
                raise NodeError(
                    f"no node answers at {self._host}; start one with `clearbook devnet`, or name another network"
                ) from None
            except ValueError:
                raise self._not_a_node() from None

    def _not_a_node(self) -> NodeError:
        return NodeError(f"{self._host} does not answer as an Ethereum node; check the URL")


def require_http(url: str) -> None:
    if not isinstance(url, str) or not url.startswith(("http://", "https://")):
        raise InputError("an RPC URL starts with http:// or https://")
    host_of(url)


def result_or_raise(answer: T | RpcError) -> T:
    if isinstance(answer, RpcError):
        raise answer
    return answer


def chunks(items: Sequence[T], size: int) -> Iterator[list[T]]:
    iterator = iter(items)
    while chunk := list(islice(iterator, size)):
        yield chunk
