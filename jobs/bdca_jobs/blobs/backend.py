"""What a place that keeps blobs must do, and the errors that it raises."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple, Protocol

from bdca_jobs.errors import BlobsUnavailable, Lost
from bdca_tabular.limits import MIB

PIECE_BYTES = 8 * MIB
"""A blob is made durable in pieces of this size. It is part of the stored format of a bucket."""


class Pace(NamedTuple):
    """For how long a look at the blob store is trusted, which depends on what a look costs."""

    marker_s: float
    """A reading of the marker, when there is work to accept or to run."""
    idle_marker_s: float
    listing_s: float


class Backend(Protocol):
    """A name is `namespace/blob`. Every method blocks, and may raise `BlobsUnavailable`."""

    pace: Pace

    def read_marker(self, name: str) -> str | None:
        """The text of a small file, or None if there is none. This fails within seconds."""

    def write_marker(self, name: str, text: str) -> None: ...

    def create(self, name: str, expected_bytes: int) -> IO[bytes]:
        """The local file into which a new blob is written."""

    def persist(self, name: str, file: IO[bytes], piece: int) -> None:
        """Make the piece with this index durable. Several threads may call this at once."""

    def read(self, name: str, start: int, stop: int) -> Iterator[memoryview]:
        """The bytes in a range, fewer if the blob is cut short. Raises `Lost` if it is missing."""

    def local_path(self, name: str) -> Path | None:
        """The blob's file, if it can be mapped where it lies."""

    def names(self, namespace: str) -> set[str]:
        """All the blobs in a namespace, whole or not."""

    def delete(self, name: str) -> None:
        """A blob that is gone already is no error."""

    def require_room(self, size_bytes: int) -> None:
        """Refuse as `create` would for want of room."""


def unavailable(reason: str) -> BlobsUnavailable:
    return BlobsUnavailable("blobs_unavailable", f"the blob store cannot be used: {reason}")


def disk_full() -> BlobsUnavailable:
    return BlobsUnavailable(
        "disk_full",
        "the disk has no room for this data; delete jobs or data sets that you no longer need, "
        "or try again later",
    )


def missing(name: str) -> Lost:
    return Lost("blob_missing", f"the blob {name} is missing from the blob store")


def damaged(name: str) -> Lost:
    return Lost("blob_damaged", f"the blob {name} is damaged: it does not match its checksum")


@contextmanager
def disk_errors() -> Iterator[None]:
    """Turn the errors of a local file into refusals."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise disk_full() from error
        raise unavailable(error.strerror or type(error).__name__) from error
