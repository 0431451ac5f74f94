"""Local copies of the arrays that came from Redis or from S3.

All the processes of a worker map the same files: one fetch, and one copy in memory.
"""

import asyncio
import fcntl
import io
import os
import shutil
import tempfile
import time
from collections.abc import Awaitable, Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from bdca_jobs.blobs.mapping import map_file
from bdca_jobs.store.connection import Connection

Fetch = Callable[[IO[bytes]], Awaitable[None]]
"""Writes an array's bytes to a file."""

FOLDER_PREFIX = "bdca-cache-"
_IDLE_S = 3600


async def fetch_into_memory(fetch: Fetch) -> memoryview:
    memory = io.BytesIO()
    await fetch(memory)
    return memory.getbuffer()


class Cache:
    """A folder for each bundle, with a file for each array.

    It is only a short cut. Without a folder, or if a file cannot be written, the array is fetched
    into memory.
    """

    def __init__(self, connection: Connection, folder: Path | None, max_bytes: int) -> None:
        self._connection = connection
        self._folder = folder
        self._max_bytes = max_bytes

    async def get(self, bundle_id: str, name: str, fetch: Fetch) -> memoryview:
        if self._folder is not None:
            with suppress(OSError):
                return await _get(self._folder / bundle_id, name, fetch)
        return await fetch_into_memory(fetch)

    def link(self, bundle_id: str, name: str, descriptor: int) -> None:
        """Keep an open, nameless file that starts with this array. Only Linux can."""
        if self._folder is not None:
            with suppress(OSError):
                (entry := self._folder / bundle_id).mkdir(exist_ok=True)
                with _opened(entry) as folder:
                    os.link(f"/proc/self/fd/{descriptor}", name, dst_dir_fd=folder)

    def bundle_ids(self) -> list[str]:
        with suppress(OSError):
            return [entry.name for entry in self._folder.iterdir()] if self._folder else []
        return []

    async def evict(self) -> None:
        """Drop the bundles that are gone or idle, and the least recently used over the limit.

        The most recent one stays whatever its size. Open maps stay valid.
        """
        if ids := self.bundle_ids():
            gone = await self._connection.run("find_gone_bundles", ids=ids)
            await asyncio.to_thread(self._evict, {each.decode() for each in gone})

    def _evict(self, gone: Collection[str]) -> None:
        assert self._folder is not None
        with suppress(OSError):
            entries = sorted(((e.stat().st_mtime, e) for e in self._folder.iterdir()), reverse=True)
            kept_bytes = 0
            for used, entry in entries:
                size = sum(file.stat().st_size for file in entry.iterdir())
                is_over_limit = kept_bytes > 0 and kept_bytes + size > self._max_bytes
                if entry.name in gone or time.time() - used > _IDLE_S or is_over_limit:
                    _remove_unless_locked(entry)
                else:
                    kept_bytes += size


@contextmanager
def cache_folder() -> Iterator[Path]:
    """A folder that is locked while its owner lives, so the next one can clear up after a kill."""
    for folder in Path(tempfile.gettempdir()).glob(FOLDER_PREFIX + "*"):
        _remove_unless_locked(folder)
    folder = Path(tempfile.mkdtemp())
    with _opened(folder) as descriptor:
        _try_lock(descriptor)
        folder = folder.rename(folder.with_name(FOLDER_PREFIX + folder.name))
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


async def _get(entry: Path, name: str, fetch: Fetch) -> memoryview:
    entry.mkdir(exist_ok=True)
    with _opened(entry) as descriptor:
        while not _try_lock(descriptor):
            await asyncio.sleep(0.005)
        if not (entry / name).exists():
            # A file gets its name only when it is whole.
            partial = entry / ".partial"
            try:
                with partial.open("wb") as file:
                    await fetch(file)
                partial.rename(entry / name)
            finally:
                partial.unlink(missing_ok=True)
        os.utime(entry)
        return map_file(entry / name)


def _remove_unless_locked(folder: Path) -> None:
    with suppress(OSError), _opened(folder) as descriptor:
        if _try_lock(descriptor):
            shutil.rmtree(folder)


@contextmanager
def _opened(folder: Path) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
