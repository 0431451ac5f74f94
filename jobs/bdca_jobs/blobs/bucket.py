"""Blobs in an S3 bucket."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import IO

from obstore.exceptions import BaseError

from bdca_jobs.blobs.backend import PIECE_BYTES, Pace, disk_errors, missing, unavailable
from bdca_jobs.blobs.s3_client import connect, send

_MARKER_TIMEOUT_S = 3
_PIECE_TIMEOUT_S = 30
# Giving up on a piece wastes a whole upload, while any other request is cheap to make again.
_PUT_PATIENCE_S, _PATIENCE_S = 10, 2


class Bucket:
    """A `Backend`. Each piece of a blob is an object, `name/0`, `name/1` and so on.

    A multipart upload would give one object, but if its writer were killed, it would leave parts
    that no listing of objects shows, and that the collector could not remove.
    """

    # Each request has a price.
    pace = Pace(marker_s=10, idle_marker_s=600, listing_s=3600)

    def __init__(self, bucket: str, prefix: str) -> None:
        self._pieces = connect(bucket, prefix, _PIECE_TIMEOUT_S)
        self._markers = connect(bucket, prefix, _MARKER_TIMEOUT_S)

    def read_marker(self, name: str) -> str | None:
        with suppress(FileNotFoundError):
            content = send(lambda: self._markers.get(name).bytes(), _PATIENCE_S)
            return bytes(content).decode(errors="replace")
        return None

    def write_marker(self, name: str, text: str) -> None:
        with _needing_the_bucket():
            send(partial(self._markers.put, name, text.encode()), _PATIENCE_S)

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
        put = partial(self._pieces.put, f"{name}/{piece}", content, use_multipart=False)
        with _needing_the_bucket():
            send(put, _PUT_PATIENCE_S)

    def read(self, name: str, start: int, stop: int) -> Iterator[memoryview]:
        while start < stop:
            piece, first = divmod(start, PIECE_BYTES)
            last = min(PIECE_BYTES, first + stop - start)
            try:
                yield send(partial(self._get, f"{name}/{piece}", first, last), _PATIENCE_S)
            except FileNotFoundError:
                raise missing(name) from None
            start += last - first

    def require_room(self, size_bytes: int) -> None:
        """A bucket does not fill."""

    def local_path(self, name: str) -> None:
        return None

    def names(self, namespace: str) -> set[str]:
        return {"/".join(path.split("/")[:2]) for path in self._objects(namespace)}

    def delete(self, name: str) -> None:
        if pieces := self._objects(name):
            with suppress(FileNotFoundError):
                send(partial(self._pieces.delete, pieces), _PATIENCE_S)

    def _get(self, path: str, first: int, last: int) -> memoryview:
        try:
            return memoryview(self._pieces.get(path, options={"range": (first, last)}).bytes())
        except BaseError:
            # S3 refuses a range that starts after the end of an object.
            if self._markers.head(path)["size"] < last:
                return memoryview(b"")
            raise

    def _objects(self, prefix: str) -> list[str]:
        with _needing_the_bucket():
            entries = send(lambda: self._pieces.list(prefix).collect(), _PATIENCE_S)
        return [entry["path"] for entry in entries]


@contextmanager
def _needing_the_bucket() -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        raise unavailable("the bucket does not exist") from error
