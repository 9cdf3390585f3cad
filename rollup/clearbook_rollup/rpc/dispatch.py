"""JSON-RPC 2.0: from a request's bytes to its reply. No bytes make it raise."""

from collections.abc import Callable
from typing import Any

from clearbook.errors import ClearbookError, InputError
from clearbook.files.json_text import parse_json
from clearbook_rollup.errors import Pruned
from clearbook_rollup.rpc import codec as codes
from clearbook_rollup.rpc.api import METHODS, Api, NotSynced
from clearbook_rollup.rpc.codec import VERSION, codec

MAX_BATCH = 20
_LONGEST_ID = 200


class Dispatcher:
    """`on_fault` is told of an error that is the node's own, and `charge` of a batch's calls past its first."""

    def __init__(self, api: Api, on_fault: Callable[[str], None], charge: Callable[[int], None]) -> None:
        self._api, self._on_fault, self._charge = api, on_fault, charge

    def answer(self, body: bytes) -> Any:
        """None if there were only notifications."""
        try:
            request = parse_json(body.decode(), "the body", keep_types=True)
        except ValueError as error:
            return failure(codes.PARSE_ERROR, str(error) if isinstance(error, InputError) else "the body is not UTF-8")
        if not isinstance(request, list):
            return self._answer(request)
        if not 1 <= len(request) <= MAX_BATCH:
            return failure(codes.INVALID_REQUEST, f"a batch holds 1 to {MAX_BATCH} calls")
        self._charge(len(request) - 1)
        return [reply for each in request if (reply := self._answer(each))] or None

    def _answer(self, request: Any) -> dict[str, Any] | None:
        if not isinstance(request, dict) or request.get("jsonrpc") != VERSION:
            return failure(codes.INVALID_REQUEST, 'a call is an object with "jsonrpc": "2.0"')
        id, method, params = request.get("id"), request.get("method"), request.get("params", [])
        if not (id is None or (type(id) in (int, str) and len(str(id)) <= _LONGEST_ID)):
            return failure(codes.INVALID_REQUEST, f"an id is a whole number, or up to {_LONGEST_ID} characters")
        if not isinstance(method, str) or not isinstance(params, list | dict):
            return failure(codes.INVALID_REQUEST, "method must be a string, and params a list or an object", id)
        reply = self._call(method, params, id)
        return reply if "id" in request else None

    def _call(self, method: str, params: list[Any] | dict[str, Any], id: int | str | None) -> dict[str, Any]:
        if (name := METHODS.get(method)) is None:
            return failure(codes.NO_SUCH_METHOD, f"the methods are {', '.join(METHODS)}", id)
        try:
            result = getattr(self._api, name)(**codec(name).read_arguments(params))
            return {"jsonrpc": VERSION, "id": id, "result": codec(name).result.dump_python(result, mode="json")}
        except InputError as error:
            return failure(codes.INVALID_PARAMS, str(error), id)
        except Pruned as error:
            return failure(codes.PRUNED, str(error), id)
        except NotSynced as error:
            return failure(codes.UNAVAILABLE, str(error), id)
        except ClearbookError as error:
            return failure(codes.REFUSED, str(error), id)
        except Exception as error:
            self._on_fault(f"{method} failed: unexpected {error!r}")
            return failure(codes.INTERNAL_ERROR, "the node failed; see its log", id)


def failure(code: int, message: str, id: int | str | None = None) -> dict[str, Any]:
    return {"jsonrpc": VERSION, "id": id, "error": {"code": code, "message": message}}
