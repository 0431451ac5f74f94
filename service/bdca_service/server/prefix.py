"""Serving behind a proxy that publishes the service under a path prefix."""

from collections.abc import Sequence
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.routing import BaseRoute, Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class PathPrefix:
    """Accepts a path with or without the prefix, and puts the prefix into each `Location`.

    Some proxies strip the prefix and others pass it on, and health checks bypass the proxy.
    """

    def __init__(self, app: ASGIApp, prefix: str, routes: Sequence[BaseRoute]) -> None:
        self._app = app
        self._prefix = prefix
        self._routes = routes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        # In ASGI, `path` begins with `root_path`.
        if not self._has_prefix(scope):
            scope["path"] = self._prefix + scope["path"]
            scope["raw_path"] = self._prefix.encode() + scope["raw_path"]
        scope["root_path"] = self._prefix

        async def send_prefixed(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if "location" in headers:
                    headers["location"] = self._public_path(headers["location"])
            await send(message)

        await self._app(scope, receive, send_prefixed)

    def _has_prefix(self, scope: Scope) -> bool:
        # Under the prefix `/v1`, the path `/v1/jobs` only seems to have it.
        return f"{scope['path']}/".startswith(f"{self._prefix}/") and all(
            route.matches(scope)[0] is Match.NONE for route in self._routes
        )

    def _public_path(self, location: str) -> str:
        url = urlsplit(location)
        if not url.netloc:
            return self._prefix + location
        # The framework's redirects have the prefix, but with the scheme and host that the proxy
        # called, which the caller may not be able to reach.
        return url._replace(scheme="", netloc="").geturl()
