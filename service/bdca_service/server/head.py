"""HEAD, for every route that answers GET."""

from starlette.types import ASGIApp, Message, Receive, Scope, Send


class HeadAsGet:
    """Runs the GET route, and ends the response after its headers."""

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
