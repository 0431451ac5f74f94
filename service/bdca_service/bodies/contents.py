"""Where the content of a body ends up.

What is large waits in a file, so a request that is refused, or that queues behind others, holds
no memory to speak of.
"""

from collections.abc import Callable
from tempfile import SpooledTemporaryFile

from bdca_jobs.blobs.backend import disk_errors
from bdca_jobs.blobs.mapping import map_descriptor
from bdca_jobs.settings import Settings
from bdca_tabular.blocks import MatrixBuilder
from bdca_tabular.limits import MIB
from bdca_tabular.options import FileOptions
from bdca_tabular.precedent import Precedent
from bdca_tabular.readers import (
    finish_npy,
    is_parquet,
    needs_child,
    npy,
    read_archive_file,
    read_parquet_file,
    read_table,
    with_original,
)
from bdca_tabular.readers.folders.archive import SIGNATURE_BYTES, is_archive
from bdca_tabular.table import Table

_TINY_TEXT_BYTES = 1 << 10


class Content:
    """A `Sink` that keeps its bytes."""

    def __init__(self, max_bytes: int) -> None:
        self.size = 0
        self._max_bytes = max_bytes
        self._file = SpooledTemporaryFile(MIB)  # noqa: SIM115

    @property
    def is_identified(self) -> bool:
        """Whether enough has arrived to settle which limits apply, and to have checked them."""
        return True

    def limit(self) -> int:
        """The most bytes that may arrive, as far as is known by now."""
        return self._max_bytes

    def highest_limit(self) -> int:
        """The most bytes that may arrive in any format."""
        return self._max_bytes

    def write(self, data: bytes) -> None:
        self.size += len(data)
        self._file.write(data)

    def end(self) -> None:
        self._file.flush()

    def read(self) -> bytes:
        self._file.seek(0)
        return self._file.read()

    def view(self) -> memoryview:
        """The content, which stays on the disk if it is large. This outlasts `close`."""
        if self.size <= MIB:
            return memoryview(self.read())
        with disk_errors():
            return map_descriptor(self._file.fileno())

    def close(self) -> None:
        self._file.close()


class TableFile(Content):
    """A table in any format. NPY is not kept, but turned into its matrix as it arrives.

    Parquet must arrive whole, because its schema comes last. It is then read a batch at a time.
    So is an archive of files in these two formats.
    """

    def __init__(self, settings: Settings, new_builder: Callable[[], MatrixBuilder]) -> None:
        super().__init__(settings.max_body_bytes)
        self._settings = settings
        self._new_builder = new_builder
        self._head = b""
        self._npy: npy.NpyReader | None = None

    @property
    def is_identified(self) -> bool:
        if self._npy:
            return self._npy.has_header
        # An archive's signature comes late, but it starts with a name, which has no line break.
        return len(self._head) == SIGNATURE_BYTES or b"\n" in self._head

    @property
    def is_tiny_text(self) -> bool:
        """Whether reading it needs no child process, and is not worth the trip to a thread."""
        return self.size <= _TINY_TEXT_BYTES and not (self._npy or needs_child(self.read()))

    def limit(self) -> int:
        is_binary = self._npy or is_parquet(self._head) or is_archive(self._head)
        return self.highest_limit() if is_binary else super().limit()

    def highest_limit(self) -> int:
        return self._settings.binary_limits.max_body_bytes

    def write(self, data: bytes) -> None:
        if self._npy is None and len(self._head) < SIGNATURE_BYTES:
            self._head += data[: SIGNATURE_BYTES - len(self._head)]
            if self._head.startswith(npy.MAGIC):
                self._npy = npy.NpyReader(self._settings.binary_limits, self._new_builder())
                self._npy.write(self.read())
        if self._npy:
            self.size += len(data)
            self._npy.write(data)
        else:
            super().write(data)

    def read_table(self, options: FileOptions, precedent: Precedent | None = None) -> Table:
        """This blocks, but never holds the GIL for long."""
        if self._npy:
            return finish_npy(self._npy, options)
        if is_parquet(self._head) or is_archive(self._head):
            # Only numbers go to the blob. Text columns pass through memory, under text's limit.
            limits = self._settings.binary_limits.model_copy(
                update={"max_body_bytes": self._settings.max_body_bytes}
            )
            options = precedent.told(options) if precedent else options
            if is_archive(self._head):
                table = read_archive_file(self.view(), options, limits, self._new_builder)
            else:
                file = self.read() if self.size <= MIB else self._file
                table = read_parquet_file(file, options, limits, self._new_builder)
            return with_original(table, self.view())
        table = read_table(self.read(), options, self._settings, precedent, self._new_builder)
        is_mapped = self.size > MIB and table.original is not None
        return with_original(table, self.view()) if is_mapped else table

    def close(self) -> None:
        super().close()
        if self._npy:
            self._npy.close()
