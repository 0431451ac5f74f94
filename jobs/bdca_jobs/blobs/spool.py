"""Storage for a matrix of unknown size: memory while it is small, and then a file."""

import tempfile
from collections.abc import Callable
from contextlib import suppress

from bdca_jobs.blobs.backend import disk_errors
from bdca_jobs.blobs.draft import Draft
from bdca_jobs.blobs.mapping import map_descriptor


class Scratch:
    """A temporary file, for a matrix that will not become a blob."""

    def __init__(self) -> None:
        with disk_errors():
            self._file = tempfile.TemporaryFile()  # noqa: SIM115

    def write(self, data: memoryview) -> None:
        with disk_errors():
            self._file.write(data)
            self._file.flush()

    def map(self) -> memoryview:
        with disk_errors():
            return map_descriptor(self._file.fileno())

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()


class Spool:
    """A `bdca_tabular.blocks.Storage`, which moves to a new file when it grows past `max_bytes`."""

    def __init__(self, max_bytes: int, new_file: Callable[[], Draft | Scratch]) -> None:
        self._max_bytes = max_bytes
        self._new_file = new_file
        self._memory = bytearray()
        self._file: Draft | Scratch | None = None

    def write(self, data: memoryview, /) -> None:
        if self._file is None and len(self._memory) + len(data) > self._max_bytes:
            self._file = self._new_file()
            self._file.write(memoryview(self._memory))
            self._memory = bytearray()
        if self._file is None:
            self._memory += data
        else:
            self._file.write(data)

    def getbuffer(self) -> memoryview:
        return memoryview(self._memory) if self._file is None else self._file.map()
