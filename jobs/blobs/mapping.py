"""Files as memory. Their pages are the kernel's cache, which all processes share."""

import mmap
import os
from pathlib import Path

# A map holds a file descriptor, and a table may have thousands of small arrays.
_SMALLEST_MAPPED_BYTES = 1 << 16


def map_file(path: Path) -> memoryview:
    """A file's content, read-only. It stays valid if the file is deleted."""
    with path.open("rb") as file:
        return map_descriptor(file.fileno())


def map_descriptor(descriptor: int) -> memoryview:
    size = os.fstat(descriptor).st_size
    if size < _SMALLEST_MAPPED_BYTES:
        return memoryview(os.pread(descriptor, size, 0))
    return memoryview(mmap.mmap(descriptor, size, access=mmap.ACCESS_READ))
