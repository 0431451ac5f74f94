"""Every error is answered with an RFC 9457 problem document."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import orjson
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import Response

from bdca_jobs import logs
from bdca_jobs.errors import BlobsUnavailable, Busy, Conflict, Expired, Lost, NotFound, Unavailable
from bdca_service.bodies.documents import unfit
from bdca_service.errors import Forbidden, Malformed, TooSlow, Unauthorized, Unsupported
from bdca_service.schema.codes import ErrorCode
from bdca_service.schema.lookup import allowed_methods
from bdca_tabular.documents import Output
from bdca_tabular.messages import Invalid, Refusal, TooLarge, shown

MEDIA_TYPE = "application/problem+json"
BODY_REFUSALS = (400, 408, 413, 415, 429)
"""The statuses that reading a body can end in."""

_STATUSES: dict[type[Refusal], int] = {
    Malformed: 400,
    Unauthorized: 401,
    Forbidden: 403,
    NotFound: 404,
    TooSlow: 408,
    Conflict: 409,
    Expired: 410,
    Lost: 410,
    TooLarge: 413,
    Unsupported: 415,
    Invalid: 422,
    Busy: 429,
    Unavailable: 503,
    BlobsUnavailable: 503,
}
_RETRY_AFTER_S = {429: 5, 503: 2}


class Problem(Output):
    """Why a request was refused."""

    type: str
    title: str
    status: int
    code: ErrorCode
    """A stable name for the cause, for programs to test."""
    detail: str
    """A sentence for people. It names the field, or the row and column."""
    request_id: str
    """The service's log lines about this request carry it too."""


def problem(
    status: int, code: str, detail: str, headers: Mapping[str, str] | None = None
) -> Response:
    """A response with a `Problem` as its body."""
    document = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "code": code,
        "detail": detail.encode(errors="replace").decode(),
        "request_id": logs.request_id.get(),
    }
    return Response(orjson.dumps(document), status, headers, MEDIA_TYPE)


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI `responses` for these statuses, and for those that any API route can give."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {
        status: {"description": HTTPStatus(status).phrase, "content": content}
        for status in sorted({401, 403, 422, 503, *statuses})
    }


def add_error_handlers(app: FastAPI) -> None:
    app.exception_handler(Refusal)(_refused)
    app.exception_handler(RequestValidationError)(_invalid_parameter)
    app.exception_handler(HTTPException)(_unrouted)


async def _refused(request: Request, refusal: Refusal) -> Response:
    # The traceback holds the request's data in a reference cycle, which the garbage collector
    # would take long to find.
    refusal.__traceback__ = refusal.__context__ = None
    status, headers = _STATUSES[type(refusal)], {}
    if status in _RETRY_AFTER_S:
        headers["Retry-After"] = str(_RETRY_AFTER_S[status])
    if isinstance(refusal, Unauthorized):
        headers["WWW-Authenticate"] = "Bearer"
    return problem(status, refusal.code, refusal.detail, headers)


async def _invalid_parameter(request: Request, error: RequestValidationError) -> Response:
    # A location starts with `query`, `path` or `header`.
    faults = [{**fault, "loc": fault["loc"][1:]} for fault in error.errors()]
    return await _refused(request, unfit(faults))


async def _unrouted(request: Request, error: HTTPException) -> Response:
    """The framework itself raises an error only for an unknown path or method."""
    asked = f"{request.method} {shown(request.scope['path'])}"
    advice = f"see {request.app.state.settings.root_path}/docs"
    if error.status_code != HTTPStatus.METHOD_NOT_ALLOWED:
        return problem(404, "not_found", f"{asked}: not found; {advice}")
    # The error's own `Allow` has the methods of only the first route with this path.
    allow = {"Allow": ", ".join(allowed_methods(request))}
    return problem(405, "method_not_allowed", f"{asked}: method not allowed; {advice}", allow)
