"""The links of the chain through which a body passes as it arrives."""

from collections.abc import Callable
from typing import Protocol

from bdca_tabular.messages import TooLarge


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


def too_large(limit: int, subject: str = "the body") -> TooLarge:
    return TooLarge("body_too_large", f"{subject} is over the limit of {limit:,} bytes")
