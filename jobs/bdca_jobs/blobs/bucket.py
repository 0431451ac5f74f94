"""Blobs in an S3 bucket. The usual `AWS_*` variables give the endpoint and the credentials."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import IO

from obstore.exceptions import BaseError, PermissionDeniedError, UnauthenticatedError
from obstore.store import S3Store

from bdca_jobs.blobs.backend import PIECE_BYTES, Pace, disk_errors, missing, unavailable
from bdca_tabular.limits import MIB

_MARKER_TIMEOUT_S = 3
_PIECE_TIMEOUT_S = 30
# Left to itself, the client would retry for three minutes.
_RETRY_FOR_S = 2


class Bucket:
    """A `Backend`. Each piece of a blob is an object, `name/0`, `name/1` and so on.

    A multipart upload would give one object, but if its writer were killed, it would leave parts
    that no listing of objects shows, and that the collector could not remove.
    """

    # Each request has a price.
    pace = Pace(marker_s=10, idle_marker_s=600)

    def __init__(self, bucket: str, prefix: str) -> None:
        self._pieces = _client(bucket, prefix, _PIECE_TIMEOUT_S)
        self._markers = _client(bucket, prefix, _MARKER_TIMEOUT_S)

    def read_marker(self, name: str) -> str | None:
        with _s3_errors(), suppress(FileNotFoundError):
            return bytes(self._markers.get(name).bytes()).decode(errors="replace")
        return None

    def write_marker(self, name: str, text: str) -> None:
        with _s3_errors():
            self._pieces.put(name, text.encode())

    def create(self, name: str, expected_bytes: int) -> IO[bytes]:
        # Unlike a `TemporaryFile`, Linux's nameless file can be linked into the cache afterwards.
        with suppress(AttributeError, OSError):
            nameless = os.open(tempfile.gettempdir(), os.O_TMPFILE | os.O_RDWR, 0o600)
            return os.fdopen(nameless, "r+b")
        with disk_errors():
            return tempfile.TemporaryFile()

    def persist(self, name: str, file: IO[bytes], piece: int) -> None:
        with disk_errors():
            content = os.pread(file.fileno(), PIECE_BYTES, piece * PIECE_BYTES)
        with _s3_errors():
            self._pieces.put(f"{name}/{piece}", content, use_multipart=False)

    def read(self, name: str, start: int, stop: int) -> Iterator[memoryview]:
        while start < stop:
            piece, first = divmod(start, PIECE_BYTES)
            last = min(PIECE_BYTES, first + stop - start)
            with _s3_errors():
                try:
                    answer = self._pieces.get(f"{name}/{piece}", options={"range": (first, last)})
                except FileNotFoundError:
                    raise missing(name) from None
                except BaseError:
                    # S3 refuses a range that starts after the end of an object.
                    if self._markers.head(f"{name}/{piece}")["size"] < last:
                        return
                    raise
                for chunk in answer.stream(min_chunk_size=MIB):
                    yield memoryview(chunk)
            start += last - first

    def local_path(self, name: str) -> None:
        return None

    def names(self, namespace: str) -> set[str]:
        return {"/".join(path.split("/")[:2]) for path in self._objects(namespace)}

    def delete(self, name: str) -> None:
        if pieces := self._objects(name):
            with _s3_errors(), suppress(FileNotFoundError):
                self._pieces.delete(pieces)

    def _objects(self, prefix: str) -> list[str]:
        with _s3_errors():
            pages = self._pieces.list(prefix, chunk_size=1000)
            return [entry["path"] for page in pages for entry in page]


def _client(bucket: str, prefix: str, timeout_s: float) -> S3Store:
    return S3Store(
        bucket,
        prefix=prefix or None,
        # The endpoint is HTTPS unless the operator has named another.
        client_options={
            "allow_http": True,
            "connect_timeout": timedelta(seconds=_MARKER_TIMEOUT_S),
            "timeout": timedelta(seconds=timeout_s),
        },
        retry_config={"max_retries": 4, "retry_timeout": timedelta(seconds=_RETRY_FOR_S)},
    )


@contextmanager
def _s3_errors() -> Iterator[None]:
    """Callers learn only the kind of failure, since the client's own message names hosts."""
    try:
        yield
    except (PermissionDeniedError, UnauthenticatedError) as error:
        raise unavailable("S3 refuses the credentials") from error
    except FileNotFoundError as error:
        raise unavailable("the bucket does not exist") from error
    except (BaseError, OSError) as error:
        raise unavailable("S3 does not answer, or answers with an error") from error
