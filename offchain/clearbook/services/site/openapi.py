"""The OpenAPI description, made from the routes and their dataclasses."""

import re
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from pydantic import TypeAdapter

from clearbook.services.site.parts import JSON, Failure, Route, adapter

_FAILURES = "400 for bad input, 404 for no such thing, 422 if the market would refuse, 503 if the node is away."
_MONITORING = {
    "/health": ("Whether all is well", {"200": "It is.", "503": "It is not, and `problems` says why."}),
    "/metrics": ("Metrics, in Prometheus's format", {"200": "The metrics."}),
}


def describe(routes: Sequence[Route]) -> dict[str, Any]:
    bodies = [(each.body, "validation") for each in routes if each.body]
    replies = [(kind, "serialization") for kind in (Failure, *(each.reply for each in routes if each.reply))]
    wanted: list[Any] = [(kind, mode, adapter(kind)) for kind, mode in dict.fromkeys(bodies + replies)]
    schemas, shared = TypeAdapter.json_schemas(wanted, ref_template="#/components/schemas/{model}")

    paths: dict[str, dict[str, Any]] = {}
    for route in routes:
        reply = {"schema": schemas[route.reply, "serialization"]} if route.reply else {}
        operation: dict[str, Any] = {
            "summary": route.summary,
            "parameters": _parameters(route),
            "responses": {
                "200": {"description": "Done.", "content": {route.media_type: reply}},
                "default": {"description": _FAILURES, "content": {JSON: {"schema": schemas[Failure, "serialization"]}}},
            },
        }
        if route.body:
            content = {JSON: {"schema": schemas[route.body, "validation"]}}
            operation["requestBody"] = {"required": True, "content": content}
        paths.setdefault(route.path, {})[route.method.lower()] = operation
    for path, (summary, answers) in _MONITORING.items():
        responses = {status: {"description": text} for status, text in answers.items()}
        paths[path] = {"get": {"summary": summary, "responses": responses}}
    return {
        "openapi": "3.1.0",
        "info": {"title": "Clearbook", "version": version("clearbook")},
        "paths": paths,
        "components": {"schemas": shared["$defs"]},
    }


def _parameters(route: Route) -> list[dict[str, Any]]:
    text = {"type": "string"}
    return [
        *(
            {"name": name, "in": "path", "required": True, "schema": text}
            for name in re.findall(r"{(\w+)}", route.path)
        ),
        *({"name": name, "in": "query", "description": says, "schema": text} for name, says in route.query.items()),
    ]
