"""JSON-RPC over one of web3's providers, with batches where the transport has them.

A request that meets a passing fault is repeated, if that is safe. So an `RpcError` is the node's own answer, and
`Unavailable` is an outage that has lasted.
"""

import re
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeAlias, TypeVar
from urllib.parse import urlsplit

import requests
from urllib3.exceptions import ProtocolError
from web3 import EthereumTesterProvider, HTTPProvider
from web3.providers import BaseProvider
from web3.types import RPCEndpoint

from clearbook.chain.wire import RpcError, Unavailable, to_bytes
from clearbook.errors import InputError, NodeError
from clearbook.toolchain.urls import host_of, without_secrets

Request: TypeAlias = tuple[str, list[Any]]
T = TypeVar("T")

BATCH_SIZE = 250
_TIMEOUT_SECONDS = 120
RETRY_PAUSES = tuple(0.02 * 1.45**n for n in range(14))
"""Eight seconds in all."""
_SMALL_BATCH_SECONDS = 60
"""How long batches stay small after one was refused. A refusal may have been a passing fault."""
_GATEWAY_FAULTS = {408, 502, 503, 504, *range(520, 525)}
_CHANGES_THE_CHAIN = ("eth_send", "evm_", "anvil_", "hardhat_")
_READS_STATE = ("eth_call", "eth_estimateGas", "eth_getBalance", "eth_getCode", "eth_getTransactionCount")
_RATE_LIMITED = re.compile(r"rate.?limit|too many requests|request rate|per second", re.IGNORECASE)
_FAILED_CALL = re.compile(r"revert|invalid ?(fe)?(opcode|jump)", re.IGNORECASE)
"""Contracts from before the REVERT instruction fail with an invalid opcode or jump."""
_REVERT_DATA = re.compile(r"(?:Reverted )?(0x(?:[0-9a-fA-F]{2})*)")


class Rpc:
    def __init__(self, provider: BaseProvider) -> None:
        self._provider = provider
        self._batch_size, self._small_batches_until = BATCH_SIZE, 0.0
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
        return result_or_raise(self._answers([(method, list(params))])[0])

    def attempt(self, method: str, *params: Any) -> Any:
        """As `request`, but an `RpcError` is returned."""
        try:
            return self.request(method, *params)
        except RpcError as error:
            return error

    def find(self, method: str, *params: Any) -> Any:
        """As `request`, for something that exists. A backend that lags answers null, so that is asked again."""
        for pause in RETRY_PAUSES:
            if (answer := self.request(method, *params)) is not None:
                return answer
            time.sleep(pause)
        return self.request(method, *params)

    def batch(self, requests: Sequence[Request]) -> list[Any]:
        """One answer for each request, in order. The answer to one that failed is an `RpcError`, not raised."""
        if self._tester is not None:
            return [self.attempt(method, *params) for method, params in requests]
        return self._answers(requests)

    def _answers(self, requests: Sequence[Request]) -> list[Any]:
        """Asks again for those that met a rate limit, or a backend which does not have their block yet."""
        answers = self._ask(requests)
        for pause in RETRY_PAUSES:
            if not (again := [n for n, each in enumerate(answers) if _is_rate_limit(each) or _is_behind(each)]):
                return answers
            time.sleep(pause)
            for n, answer in zip(again, self._ask([requests[n] for n in again]), strict=True):
                answers[n] = answer
        if limited := next(filter(_is_rate_limit, answers), None):
            raise Unavailable(str(limited))
        return answers

    def _ask(self, requests: Sequence[Request]) -> list[Any]:
        if time.monotonic() >= self._small_batches_until:
            self._batch_size = BATCH_SIZE if isinstance(self._provider, HTTPProvider) else 1
        answers: list[Any] = []
        while chunk := requests[len(answers) : len(answers) + self._batch_size]:
            if len(chunk) == 1:
                answers.append(self._ask_one(*chunk[0]))
            elif (replies := self._ask_batch(chunk)) is not None:
                answers += replies
            else:  # Some hosted nodes refuse batches, or large ones.
                self._batch_size, self._small_batches_until = len(chunk) // 2, time.monotonic() + _SMALL_BATCH_SECONDS
        return answers

    def _ask_one(self, method: str, params: list[Any]) -> Any:
        try:
            response = self._exchange([method], lambda: self._provider.make_request(RPCEndpoint(method), params))
        except RpcError as error:
            return error
        return self._unwrap(method, response)

    def _ask_batch(self, chunk: Sequence[Request]) -> list[Any] | None:
        """None if the node refuses the batch as a whole."""
        provider, methods = self._provider, [method for method, _ in chunk]
        assert isinstance(provider, HTTPProvider)
        batch = [(RPCEndpoint(method), params) for method, params in chunk]
        try:
            replies = self._exchange(methods, lambda: provider.make_batch_request(batch))
        except RpcError:
            return None
        if not isinstance(replies, list) or len(replies) != len(chunk):
            return None
        return [self._unwrap(method, reply) for method, reply in zip(methods, replies, strict=True)]

    def _unwrap(self, method: str, response: Any) -> Any:
        if not isinstance(response, dict) or not response.keys() & {"result", "error"}:
            raise self._not_a_node()
        if not (error := response.get("error")):
            return response.get("result")
        reason, data = (error.get("message"), error.get("data")) if isinstance(error, dict) else (error, None)
        code = error.get("code") if isinstance(error, dict) else None
        reason = without_secrets(str(reason), self.url)[:400]
        if isinstance(data, dict):
            data = data.get("data")
        if isinstance(data, str) and (found := _REVERT_DATA.fullmatch(data)):
            return RpcError(method, reason, to_bytes(found[1]), code)
        return RpcError(method, reason, b"" if _FAILED_CALL.search(reason) else None, code)

    def _exchange(self, methods: Sequence[str], send: Callable[[], T]) -> T:
        """A node that asks for a slower pace has done nothing yet. After other faults only reading is repeated."""
        only_reads = not any(method.startswith(_CHANGES_THE_CHAIN) for method in methods)
        pauses = iter(RETRY_PAUSES)
        while True:
            try:
                return send()
            except requests.HTTPError as error:
                status = getattr(error.response, "status_code", 0)
                fault, is_limit = (
                    f"{self._host} answered with HTTP {status}",
                    status == requests.codes.too_many_requests,
                )
                # Some hosts answer 500 to a query that is too large.
                if not is_limit and status not in _GATEWAY_FAULTS and (only_reads or status < 500):
                    raise RpcError(methods[0], fault) from None
                may_repeat = only_reads or is_limit
            except requests.Timeout:
                raise Unavailable(
                    f"the node at {self._host} did not answer in time; check it, or use another"
                ) from None
            except OSError as error:
                if not any(isinstance(cause, ProtocolError) for cause in error.args):
                    raise Unavailable(
                        f"no node answers at {self._host}; start one with `clearbook devnet`, or name another network"
                    ) from None
                fault, may_repeat = f"{self._host} dropped the connection", only_reads
            except ValueError:
                raise self._not_a_node() from None
            if not may_repeat or (pause := next(pauses, None)) is None:
                raise Unavailable(f"{fault}; try again, or use another node")
            time.sleep(pause)

    def _not_a_node(self) -> NodeError:
        return NodeError(f"{self._host} does not answer as an Ethereum node; check the URL")


def _is_rate_limit(answer: Any) -> bool:
    if not isinstance(answer, RpcError) or answer.revert_data is not None:
        return False
    return answer.code == requests.codes.too_many_requests or bool(_RATE_LIMITED.search(answer.reason))


def _is_behind(answer: Any) -> bool:
    return isinstance(answer, RpcError) and answer.method in _READS_STATE and answer.is_behind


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
