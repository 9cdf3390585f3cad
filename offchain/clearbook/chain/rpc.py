"""JSON-RPC over one of web3's providers, with batches where the transport has them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeAlias, TypeVar
from urllib.parse import urlsplit

import requests
from web3 import HTTPProvider, Web3
from web3.providers import JSONBaseProvider
from web3.types import RPCEndpoint

from clearbook.chain.wire import RpcRefusal, to_bytes
from clearbook.errors import InputError, NodeError

Request: TypeAlias = tuple[str, list[Any]]
T = TypeVar("T")

BATCH_SIZE = 250
_TIMEOUT_SECONDS = 120


class Rpc:
    def __init__(self, web3: Web3) -> None:
        self._web3 = web3
        self._batches = isinstance(web3.provider, HTTPProvider)
        self.url = str(web3.provider.endpoint_uri) if isinstance(web3.provider, HTTPProvider) else None
        self._tester = None
        if not isinstance(web3.provider, JSONBaseProvider):
            from clearbook.chain.tester import Tester

            self._tester = Tester(web3.provider)

    @classmethod
    def at(cls, url: str) -> "Rpc":
        if not url.startswith(("http://", "https://")):
            raise InputError("an RPC URL starts with http:// or https://")
        session = requests.Session()
        # Looking up proxy settings takes longer than a request to a local node, which needs no proxy.
        session.trust_env = _host(url).rpartition(":")[0] not in {"127.0.0.1", "localhost"}
        # web3's retries would hide a node that is down behind seconds of waiting.
        provider = HTTPProvider(url, {"timeout": _TIMEOUT_SECONDS}, session, exception_retry_configuration=None)
        return cls(Web3(provider))

    def request(self, method: str, *params: Any) -> Any:
        if self._tester is not None:
            return self._tester.request(method, list(params))
        with self._transport_errors():
            response = self._web3.provider.make_request(RPCEndpoint(method), list(params))
        return raise_refusal(self._unwrap(method, response))

    def batch(self, requests: Sequence[Request]) -> list[Any]:
        """One answer for each request, in order. The answer to one that failed is an `RpcRefusal`, not raised."""
        return [answer for chunk in chunks(requests, BATCH_SIZE) for answer in self._batch(chunk)]

    def _batch(self, chunk: list[Request]) -> list[Any]:
        provider = self._web3.provider
        if self._batches and len(chunk) > 1 and isinstance(provider, HTTPProvider):
            with self._transport_errors():
                responses = provider.make_batch_request([(RPCEndpoint(method), params) for method, params in chunk])
            if isinstance(responses, list) and len(responses) == len(chunk):
                return [self._unwrap(method, reply) for (method, _), reply in zip(chunk, responses, strict=True)]
            self._batches = False  # Some hosted nodes refuse batches, or large ones.
        answers = []
        for method, params in chunk:
            try:
                answers.append(self.request(method, *params))
            except RpcRefusal as refusal:
                answers.append(refusal)
        return answers

    def _unwrap(self, method: str, response: Any) -> Any:
        if not isinstance(response, dict) or not response.keys() & {"result", "error"}:
            raise self._not_a_node()
        if not (error := response.get("error")):
            return response.get("result")
        reason, data = (str(error.get("message")), error.get("data")) if isinstance(error, dict) else (str(error), None)
        if isinstance(data, dict):
            data = data.get("data")
        if isinstance(data, str) and data.startswith("0x"):
            return RpcRefusal(method, reason, to_bytes(data))
        return RpcRefusal(method, reason, b"" if "revert" in reason.lower() else None)

    @contextmanager
    def _transport_errors(self) -> Iterator[None]:
        """Messages name only the host, because the rest of a URL often holds an API key."""
        try:
            yield
        except requests.HTTPError as error:
            status = getattr(error.response, "status_code", "an error")
            raise RpcRefusal("the request", f"{_host(self.url)} answered with HTTP {status}") from None
        except requests.Timeout:
            raise NodeError(f"the node at {_host(self.url)} did not answer in time; try again") from None
        except OSError:
            raise NodeError(
                f"no node answers at {_host(self.url)}; start one with `clearbook devnet`, or name another network"
            ) from None
        except ValueError:
            raise self._not_a_node() from None

    def _not_a_node(self) -> NodeError:
        return NodeError(f"{_host(self.url)} does not answer as an Ethereum node; check the URL")


def raise_refusal(answer: T | RpcRefusal) -> T:
    if isinstance(answer, RpcRefusal):
        raise answer
    return answer


def chunks(items: Sequence[T], size: int) -> Iterator[list[T]]:
    iterator = iter(items)
    while chunk := list(islice(iterator, size)):
        yield chunk


def _host(url: str | None) -> str:
    try:
        return urlsplit(url or "").netloc.rpartition("@")[2] or "the node's address"
    except ValueError:
        raise InputError("the RPC URL is malformed") from None
