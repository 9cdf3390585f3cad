"""A method's arguments and result to and from JSON's values, by the annotations in `Api`."""

import inspect
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from clearbook.errors import InputError
from clearbook_rollup.rpc.api import Api
from clearbook_rollup.rpc.values import MAX_TRANSACTIONS

VERSION = "2.0"

PARSE_ERROR, INVALID_REQUEST, NO_SUCH_METHOD, INVALID_PARAMS, INTERNAL_ERROR = -32700, -32600, -32601, -32602, -32603
REFUSED, PRUNED, UNAVAILABLE, OVER_LIMIT = -32000, -32001, -32002, -32005
"""As in EIP-1474."""


class Codec:
    def __init__(self, name: str) -> None:
        signature = inspect.signature(getattr(Api, name))
        _, *parameters = signature.parameters.values()
        self._signature = signature.replace(parameters=parameters)
        self._arguments: dict[str, TypeAdapter[Any]] = {each.name: TypeAdapter(each.annotation) for each in parameters}
        self.result: TypeAdapter[Any] = TypeAdapter(signature.return_annotation)

    def read_arguments(self, params: list[Any] | dict[str, Any]) -> dict[str, Any]:
        """By position or by name. An error does not repeat the value, which may be huge."""
        try:
            bound = self._signature.bind(*params) if isinstance(params, list) else self._signature.bind(**params)
        except TypeError:
            raise InputError(f"the parameters are: {', '.join(self._arguments) or 'none'}") from None
        arguments = {}
        for name, value in bound.arguments.items():
            if isinstance(value, list | tuple | dict) and len(value) > MAX_TRANSACTIONS:
                raise InputError(f"{name}: one request holds at most {MAX_TRANSACTIONS:,}")
            try:
                arguments[name] = self._arguments[name].validate_python(value)
            except ValidationError as error:
                first = error.errors(include_input=False, include_url=False)[0]
                place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"])
                raise InputError(f"{name}{place}: {first['msg'].removeprefix('Value error, ')}") from None
        return arguments

    def write_arguments(self, *values: Any) -> list[Any]:
        checked = self.read_arguments(list(values))
        return [self._arguments[name].dump_python(value, mode="json") for name, value in checked.items()]


@cache
def codec(name: str) -> Codec:
    return Codec(name)
