"""Files as memory. Their pages are the kernel's cache, which all processes share."""

import gc
import mmap
import os
import threading
import time
import weakref
from pathlib import Path

from bdca_tabular.limits import MIB

# A map holds a file descriptor, and a table may have thousands of small arrays.
_SMALLEST_MAPPED_BYTES = 1 << 16
_SMALLEST_TRIMMED_BYTES = 64 * MIB
_TRIM_EVERY_S = 0.02

_is_trimming = threading.Event()
_open_maps: weakref.WeakSet[mmap.mmap] = weakref.WeakSet()


def trim_large_maps() -> None:
    """From now on, let this process keep only the pages of a large map that it has just read.

    That suits an API, which passes over a table once: its resident size then does not grow with
    the table. The pages stay in the kernel's cache.
    """
    _is_trimming.set()


def close_unused_maps() -> None:
    """Close the maps that only a reference cycle holds, as a plot or a broken download leaves.

    A deleted file keeps its disk space while it is mapped, and an idle process collects no cycles.
    """
    if _open_maps:
        gc.collect()


def map_file(path: Path) -> memoryview:
    """A file's content, read-only. It stays valid if the file is deleted."""
    with path.open("rb") as file:
        return map_descriptor(file.fileno())


def map_descriptor(descriptor: int) -> memoryview:
    size = os.fstat(descriptor).st_size
    if size < _SMALLEST_MAPPED_BYTES:
        return memoryview(os.pread(descriptor, size, 0))
    content = mmap.mmap(descriptor, size, access=mmap.ACCESS_READ)
    _open_maps.add(content)
    if size >= _SMALLEST_TRIMMED_BYTES and _is_trimming.is_set():
        threading.Thread(target=_trim, args=[weakref.ref(content)], daemon=True).start()
    return memoryview(content)


def _trim(reference: weakref.ref[mmap.mmap]) -> None:
    while (content := reference()) is not None:
        content.madvise(mmap.MADV_DONTNEED)
        del content
        time.sleep(_TRIM_EVERY_S)
