"""Ignoring a request's offer to switch protocols, as RFC 9110 allows.

Java's HTTP client and `curl --http2` offer `Upgrade: h2c`. The parser takes everything after the
headers of such a request for the new protocol, so uvicorn would lose the request's body.
"""

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol


class NoUpgradeProtocol(HttpToolsProtocol):
    """Parses a request that has an `Upgrade` header a second time, without that header."""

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
