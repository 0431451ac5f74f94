"""Bounds on a connection that uvicorn does not set, and that no ASGI application can."""

import asyncio

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from jobs.settings import Settings
from service.responses.problems import MEDIA_TYPE, problem
from tabular.limits import MIB

_REFUSAL = (
    b"HTTP/1.1 400 Bad Request\r\n"
    b"content-type: %b\r\ncontent-length: %d\r\nconnection: close\r\n\r\n%b"
)


def bounded_protocol(settings: Settings) -> type[HttpToolsProtocol]:
    """HTTP that drops a peer who stalls, or whose request line and headers never end."""

    class BoundedProtocol(HttpToolsProtocol):
        _timer: asyncio.TimerHandle | None = None
        _head_bytes: int | None = None
        """What has come of a request's head; None at any other point."""

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            self._await_peer()

        def connection_lost(self, exc: Exception | None) -> None:
            self._stop_waiting()
            super().connection_lost(exc)

        def data_received(self, data: bytes) -> None:
            super().data_received(data)
            if self._head_bytes is not None and not self.transport.is_closing():
                self._head_bytes += len(data)
                if self._head_bytes > MIB:
                    self.send_400_response("The request's headers are too large.")

        def send_400_response(self, msg: str) -> None:
            detail = f"{msg} A URL may hold 64 KiB, and the headers 1 MiB."
            body = problem(400, "invalid_http", detail).body
            self.transport.write(_REFUSAL % (MEDIA_TYPE.encode(), len(body), body))
            self.transport.close()

        def on_message_begin(self) -> None:
            self._head_bytes = 0
            super().on_message_begin()

        def on_headers_complete(self) -> None:
            self._head_bytes = None
            self._stop_waiting()
            super().on_headers_complete()

        def on_response_complete(self) -> None:
            # This also bounds the time for which the rest of a refused body is discarded.
            if not self.pipeline and not self.flow.write_paused:
                self._await_peer()
            super().on_response_complete()

        def pause_writing(self) -> None:
            super().pause_writing()
            self._await_peer(settings.max_transfer_s)

        def resume_writing(self) -> None:
            super().resume_writing()
            self._stop_waiting()
            if self.cycle.response_complete:
                self._await_peer()

        def _await_peer(self, seconds: float = settings.max_stall_s) -> None:
            self._stop_waiting()
            self._timer = self.loop.call_later(seconds, self.transport.abort)

        def _stop_waiting(self) -> None:
            if self._timer is not None:
                self._timer.cancel()

    return BoundedProtocol
