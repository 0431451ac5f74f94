"""What the OpenAPI schema says about the path that a request was routed to."""

from fastapi import Request
from starlette.types import Scope

from service.bodies.query import SCHEMA_NAMES
from tabular.bundle import Document


def route_pattern(scope: Scope) -> str:
    """The matched route's path with its placeholders, such as `/v1/jobs/{job_id}`."""
    return getattr(scope.get("route"), "path", "unrouted")


def allowed_methods(request: Request) -> list[str]:
    # Whatever the schema leaves out is a static page.
    methods = [method.upper() for method in _operations(request)] or ["GET"]
    return sorted([*methods, "HEAD"] if "GET" in methods else methods)


def query_names(request: Request) -> list[str]:
    """The names of the query parameters that the request's route accepts."""
    parameters = _operations(request)[request.method.lower()].get("parameters", ())
    names = [parameter["name"] for parameter in parameters if parameter["in"] == "query"]
    return names + [field for field, name in SCHEMA_NAMES.items() if name in names]


def _operations(request: Request) -> Document:
    """The path's operations, by method in lower case."""
    paths: dict[str, Document] = request.app.openapi()["paths"]
    return paths.get(route_pattern(request.scope), {})
