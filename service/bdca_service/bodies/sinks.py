"""The links of the chain through which a body passes as it arrives."""

from collections.abc import Callable
from typing import Protocol

# Several times as fast as zlib, which matters for a body that swells to the limit.
from zlib_ng import zlib_ng

from bdca_tabular.limits import MIB
from bdca_tabular.messages import Invalid, TooLarge

GZIP_MAGIC = b"\x1f\x8b"

_GZIP_FRAMING = 16 + zlib_ng.MAX_WBITS
_MAX_MEMBERS = 50_000
# The decompressor copies what is left of its input after each member, so that must be short.
_INPUT_BYTES = 1 << 16


class Sink(Protocol):
    """Takes a stream of bytes. Either method may block, and may refuse the request."""

    def write(self, data: bytes) -> None: ...

    def end(self) -> None:
        """The stream is complete."""


class Bounded:
    """Passes on at most `limit()` bytes. The limit may rise once the content's format is known."""

    def __init__(self, inner: Sink, limit: Callable[[], int], subject: str = "the body") -> None:
        self._inner = inner
        self._limit = limit
        self._subject = subject
        self._size = 0

    def write(self, data: bytes) -> None:
        self._size += len(data)
        self._inner.write(data)
        if self._size > self._limit():
            raise too_large(self._limit(), self._subject)

    def end(self) -> None:
        self._inner.end()


class Gunzip:
    """A `Sink` that decompresses a stream that starts as gzip does, and passes any other on."""

    def __init__(self, inner: Sink, limit: Callable[[], int]) -> None:
        self._inner = inner
        self._inflated = Bounded(inner, limit, "decompressed, the body")
        self._head = b""
        self._is_gzip: bool | None = None
        self._stream = zlib_ng.decompressobj(_GZIP_FRAMING)
        self._members = 1

    def write(self, data: bytes) -> None:
        if self._is_gzip is None:
            data = self._head = self._head + data
            if len(data) < len(GZIP_MAGIC):
                return
            self._is_gzip, self._head = data.startswith(GZIP_MAGIC), b""
        if not self._is_gzip:
            self._inner.write(data)
            return
        for start in range(0, len(data), _INPUT_BYTES):
            self._inflate(data[start : start + _INPUT_BYTES])

    def end(self) -> None:
        if self._is_gzip and not self._stream.eof:
            raise Invalid("invalid_gzip", "the gzip data is cut short")
        self._inner.write(self._head)
        self._inner.end()

    def _inflate(self, pending: bytes) -> None:
        while pending:
            if self._stream.eof:
                # Another member may follow, or the zeros with which archivers pad.
                if not (pending := pending.lstrip(b"\0")):
                    return
                self._begin_member()
            stream = self._stream
            try:
                plain = stream.decompress(pending, MIB // 4)
            except zlib_ng.error:  # type: ignore[misc]  # Its stub declares an instance.
                raise Invalid("invalid_gzip", "the gzip data is damaged") from None
            self._inflated.write(plain)
            pending = stream.unused_data if stream.eof else stream.unconsumed_tail

    def _begin_member(self) -> None:
        self._members += 1
        if self._members > _MAX_MEMBERS:
            raise Invalid("invalid_gzip", f"the gzip data has over {_MAX_MEMBERS:,} members")
        self._stream = zlib_ng.decompressobj(_GZIP_FRAMING)


def too_large(limit: int, subject: str = "the body") -> TooLarge:
    return TooLarge("body_too_large", f"{subject} is over the limit of {limit:,} bytes")
