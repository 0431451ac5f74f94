"""What a connection needs that uvicorn does not do, and that an ASGI application cannot."""

import asyncio
import socket
from contextlib import suppress

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from bdca_jobs.settings import Settings
from bdca_service.responses.problems import MEDIA_TYPE, problem
from bdca_tabular.limits import MIB

_BODY_BUFFER_BYTES = 3 * MIB // 4
_UNSENT_BYTES = MIB // 8
_LOOKS_PER_STALL = 4
_BAD_REQUEST = (
    b"HTTP/1.1 400 Bad Request\r\n"
    b"content-type: %b\r\ncontent-length: %d\r\nconnection: close\r\n\r\n%b"
)


class NoUpgradeProtocol(HttpToolsProtocol):
    """Parses a request that has an `Upgrade` header a second time, without that header.

    Java's HTTP client and `curl --http2` offer `Upgrade: h2c`, which RFC 9110 lets a server ignore.
    The parser takes everything after the headers of such a request for the new protocol, so uvicorn
    would lose the request's body.
    """

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        try:
            while data:
                data = self._parse(data)
        except httptools.HttpParserError:
            self.send_400_response("Invalid HTTP request received.")

    def _should_upgrade(self) -> bool:
        # This keeps uvicorn from starting the request in the first pass.
        return True

    def _parse(self, data: bytes) -> bytes:
        """Feed the parser, and return what has to be parsed again."""
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserUpgrade as upgrade:
            if self.scope["method"] == "CONNECT":
                raise httptools.HttpParserError from upgrade
            self.parser = httptools.HttpRequestParser(self)
            self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # As uvicorn does.
            body_start: int = upgrade.args[0]
            return self._head_without_upgrade() + data[body_start:]
        return b""

    def _head_without_upgrade(self) -> bytes:
        method, version = self.scope["method"].encode(), self.scope["http_version"].encode()
        lines = [b"%b %b HTTP/%b" % (method, self.url, version)]
        lines += [b"%b: %b" % header for header in self.headers if header[0] != b"upgrade"]
        return b"\r\n".join([*lines, b"", b""])


def bounded_protocol(settings: Settings) -> type[NoUpgradeProtocol]:
    """A protocol that disconnects a client who stalls, or whose headers are too large."""

    class BoundedProtocol(NoUpgradeProtocol):
        _timer: asyncio.TimerHandle | None = None
        _reader_timer: asyncio.TimerHandle | None = None
        _head_bytes: int | None = None
        """How many bytes of request line and headers have arrived. None once they are complete."""

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            # The kernel would take megabytes ahead of a slow reader, who would then seem silent.
            with suppress(OSError, AttributeError):
                peer = transport.get_extra_info("socket")
                peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _UNSENT_BYTES)
            self._start_timer()

        def connection_lost(self, exc: Exception | None) -> None:
            self._cancel_timer()
            self._stop_watching_reader()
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
            self.transport.write(_BAD_REQUEST % (MEDIA_TYPE.encode(), len(body), body))
            self.transport.close()

        def on_message_begin(self) -> None:
            self._head_bytes = 0
            super().on_message_begin()

        def on_headers_complete(self) -> None:
            self._head_bytes = None
            self._cancel_timer()
            super().on_headers_complete()

        def on_body(self, body: bytes) -> None:
            # uvicorn stops reading at 64 KiB, which would wake the application for every read.
            if self.parser.should_upgrade() or self.cycle.response_complete:
                return
            self.cycle.body += body
            if len(self.cycle.body) > _BODY_BUFFER_BYTES:
                self.flow.pause_reading()
            self.cycle.message_event.set()

        def on_response_complete(self) -> None:
            # This also bounds the time for which the rest of a refused body is discarded.
            if not self.pipeline and not self.flow.write_paused:
                self._start_timer()
            super().on_response_complete()

        def pause_writing(self) -> None:
            super().pause_writing()
            self._watch_reader()

        def resume_writing(self) -> None:
            super().resume_writing()
            self._stop_watching_reader()
            if self.cycle.response_complete:
                self._start_timer()

        def _watch_reader(self, unsent_before: int = 0, silent_looks: int = 0) -> None:
            """Drop a client who takes nothing of its answer for `max_stall_s`."""
            unsent = self.transport.get_write_buffer_size()
            silent_looks = silent_looks + 1 if unsent == unsent_before else 0
            if silent_looks == _LOOKS_PER_STALL:
                self.transport.abort()
                return
            self._reader_timer = self.loop.call_later(
                settings.max_stall_s / _LOOKS_PER_STALL, self._watch_reader, unsent, silent_looks
            )

        def _stop_watching_reader(self) -> None:
            if self._reader_timer is not None:
                self._reader_timer.cancel()

        def _start_timer(self) -> None:
            self._cancel_timer()
            self._timer = self.loop.call_later(settings.max_stall_s, self.transport.abort)

        def _cancel_timer(self) -> None:
            if self._timer is not None:
                self._timer.cancel()

    return BoundedProtocol
