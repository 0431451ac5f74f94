"""A worker's data sets, as files that all its processes map: one fetch, and one copy in memory."""

import asyncio
import fcntl
import os
import shutil
import tempfile
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import orjson

from tabular.bundle import Bundle

_FOLDER_PREFIX = "bdca-cache-"
_IDLE_S = 300
_HEAD = "head.json"


class DataCache:
    """Only ever a short cut: if a file cannot be written or read, the data is fetched."""

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self._folder = folder
        self._max_bytes = max_bytes

    async def get(self, bundle_id: str, fetch: Callable[[], Awaitable[Bundle]]) -> Bundle:
        entry = self._folder / bundle_id
        bundle = None
        with suppress(OSError):
            entry.mkdir(exist_ok=True)
            with _opened(entry) as descriptor:
                while not _try_lock(descriptor):
                    await asyncio.sleep(0.005)
                if not (entry / _HEAD).exists():
                    bundle = await fetch()
                    await asyncio.to_thread(_write, entry, bundle)
                entry.touch()
                return _map(entry)
        return bundle or await fetch()

    def evict(self) -> None:
        """Drop idle entries, and the least recent ones over the limit. Open maps stay valid."""
        with suppress(OSError):
            entries = sorted(((e.stat().st_mtime, e) for e in self._folder.iterdir()), reverse=True)
            kept_bytes = 0
            for rank, (used, entry) in enumerate(entries):
                kept_bytes += sum(file.stat().st_size for file in entry.iterdir())
                if time.time() - used > _IDLE_S or (rank > 0 and kept_bytes > self._max_bytes):
                    _remove_unless_locked(entry)


@contextmanager
def cache_folder() -> Iterator[Path]:
    """A folder that is locked while its worker lives, so the next one can clear up after a kill."""
    for folder in Path(tempfile.gettempdir()).glob(_FOLDER_PREFIX + "*"):
        _remove_unless_locked(folder)
    folder = Path(tempfile.mkdtemp())
    with _opened(folder) as descriptor:
        _try_lock(descriptor)
        folder = folder.rename(folder.with_name(_FOLDER_PREFIX + folder.name))
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def _write(entry: Path, bundle: Bundle) -> None:
    for number, array in enumerate(bundle.arrays.values()):
        np.save(entry / f"{number}.npy", array, allow_pickle=False)
    # The head comes last and at once, as it is what says that the entry is whole.
    draft = entry / "draft"
    draft.write_bytes(orjson.dumps([bundle.document, list(bundle.arrays)]))
    draft.rename(entry / _HEAD)


def _map(entry: Path) -> Bundle:
    document, names = orjson.loads((entry / _HEAD).read_bytes())
    arrays = {
        name: np.asarray(np.load(entry / f"{number}.npy", mmap_mode="r", allow_pickle=False))
        for number, name in enumerate(names)
    }
    return Bundle(document, arrays)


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
