"""A blob that is being written."""

import threading
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_128

from bdca_jobs.blobs.backend import PIECE_BYTES, Backend, disk_errors, unavailable
from bdca_jobs.blobs.mapping import map_descriptor
from bdca_jobs.errors import Unavailable

_ALIGNMENT = 64
_PIECES_AT_ONCE = 4


class Draft:
    """Arrays are appended one after another, and full pieces are made durable meanwhile.

    Every method blocks. `close` may come from another thread at any moment.
    """

    def __init__(self, backend: Backend, name: str, expected_bytes: int) -> None:
        self.name = name
        self._backend = backend
        self._file: IO[bytes] = backend.create(name, expected_bytes)
        self._lock = threading.Lock()
        self._persister = ThreadPoolExecutor(_PIECES_AT_ONCE)
        self._pending: deque[Future[None]] = deque()
        self._pieces = 0
        self._array_start = 0
        self._checksum = xxh3_128()
        self._mapped: NDArray[np.uint8] | None = None
        self._is_committed = False

    def write(self, data: memoryview) -> None:
        """Add bytes to the current array."""
        for start in range(0, len(data), PIECE_BYTES):
            piece = data[start : start + PIECE_BYTES]
            self._checksum.update(piece)
            self._append(piece)

    def end_array(self) -> tuple[int, str]:
        """Returns where the array's bytes start in the blob, and their checksum."""
        extent = self._array_start, self._checksum.hexdigest()
        self._append(memoryview(bytes(-self._file.tell() % _ALIGNMENT)))
        self._array_start, self._checksum = self._file.tell(), xxh3_128()
        return extent

    def map(self) -> memoryview:
        """All that has been written, without a copy. The view stays valid after `close`."""
        with self._lock, disk_errors():
            self._file.flush()
            view = map_descriptor(self._file.fileno())
        self._mapped = np.frombuffer(view, np.uint8)
        return view

    def holds(self, array: NDArray[Any]) -> bool:
        """Whether the array is what `map` gave, and is all that this draft holds so far."""
        mapped = self._mapped
        return (
            mapped is not None
            and self._array_start == 0
            and array.flags.c_contiguous
            and (array.ctypes.data, array.nbytes) == (mapped.ctypes.data, mapped.nbytes)
        )

    def fileno(self) -> int:
        return self._file.fileno()

    def commit(self) -> None:
        """Make the whole blob durable. From now on only the collector may delete it."""
        with self._lock, disk_errors():
            self._require_open()
            if self._file.tell() > self._pieces * PIECE_BYTES:
                self._persist_next_piece()
            self._await_pieces(leaving=0)
            self._is_committed = True

    def close(self) -> None:
        """Delete the blob, unless it was committed. What cannot be deleted is collected later."""
        with self._lock:
            self._persister.shutdown(cancel_futures=True)
            with suppress(OSError):
                self._file.close()
        if not self._is_committed:
            with suppress(Unavailable):
                self._backend.delete(self.name)

    def _append(self, data: memoryview) -> None:
        with self._lock, disk_errors():
            self._require_open()
            self._file.write(data)
            while self._file.tell() >= (self._pieces + 1) * PIECE_BYTES:
                self._persist_next_piece()
            self._await_pieces(leaving=_PIECES_AT_ONCE)

    def _persist_next_piece(self) -> None:
        self._file.flush()
        persist = self._backend.persist
        self._pending.append(self._persister.submit(persist, self.name, self._file, self._pieces))
        self._pieces += 1

    def _await_pieces(self, leaving: int) -> None:
        """Raise what any finished piece has raised, and wait until few enough are pending."""
        while self._pending and (len(self._pending) > leaving or self._pending[0].done()):
            self._pending.popleft().result()

    def _require_open(self) -> None:
        if self._file.closed:
            raise unavailable("the write was given up")
