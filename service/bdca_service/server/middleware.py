"""What every request gets: an id, a log line, metrics, HEAD, and an answer to any error."""

import asyncio
import logging
import re
import secrets
import time

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bdca_jobs import logs
from bdca_service.responses.problems import problem
from bdca_service.schema.lookup import route_pattern
from bdca_service.server.metrics import RequestMetrics

log = logging.getLogger(__name__)

_VALID_REQUEST_ID = re.compile(r"[\w.:-]{1,128}", re.ASCII)
# The version, the trace's id, the caller's span and the flags. A later version may add fields.
_TRACEPARENT = re.compile(r"(?!ff)[\da-f]{2}-(?!0{32})([\da-f]{32})-[\da-f]{16}-[\da-f]{2}(-.*)?")
_PROBES = ("/health/live", "/health/ready", "/metrics")


class Observer:
    """Gives each request an id, and logs and counts it when it has been answered."""

    def __init__(self, app: ASGIApp, metrics: RequestMetrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        headers = Headers(scope=scope)
        parent = _TRACEPARENT.fullmatch(headers.get("traceparent", ""))
        logs.trace_id.set(parent[1] if parent else "")
        offered = headers.get("x-request-id", "")
        request_id = offered if _VALID_REQUEST_ID.fullmatch(offered) else secrets.token_hex(8)
        logs.request_id.set(request_id)
        # A connection's next request may inherit this one's context.
        logs.job_id.set("")
        started = time.perf_counter()
        status = 0

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message.get("headers", ()),
                    (b"x-request-id", request_id.encode()),
                    (b"x-content-type-options", b"nosniff"),
                ]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except asyncio.CancelledError:
            # uvicorn cancels the requests that outlast its shutdown, and would answer a bare 500.
            if not status:
                detail = "this server is stopping; send the request again"
                answer = problem(503, "shutting_down", detail, {"Retry-After": "2"})
                await answer(scope, receive, send_with_id)
        except Exception as error:
            logs.log_unexpected(log, error)
            if not status:
                answer = problem(500, "internal_error", "the service's log says what went wrong")
                await answer(scope, receive, send_with_id)
        finally:
            self._record(scope, status, time.perf_counter() - started)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # The URL itself is not logged, because a caller may have put data or a key in it.
        route = route_pattern(scope)
        self._metrics.observe(scope["method"], route, status, seconds)
        level = logging.DEBUG if route in _PROBES else logging.INFO
        log.log(level, "%s %s %d in %.1f ms", scope["method"], route, status, 1000 * seconds)


class HeadAsGet:
    """Answers HEAD: it runs the GET route, and ends the response after its headers."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "HEAD":
            await self._app(scope, receive, send)
            return

        async def send_headers(message: Message) -> None:
            # A route that streams then learns from `receive` that the response is over, and stops.
            if message["type"] == "http.response.start":
                await send(message)
                await send({"type": "http.response.body"})

        # The server must still see HEAD in its own scope, and the log needs the route there.
        as_get = {**scope, "method": "GET"}
        try:
            await self._app(as_get, receive, send_headers)
        finally:
            scope["route"] = as_get.get("route")
