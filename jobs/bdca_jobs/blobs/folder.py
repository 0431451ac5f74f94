"""Blobs as the files of a folder, which the APIs and the workers all mount."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from bdca_jobs.blobs.backend import Pace, disk_errors, disk_full, missing
from bdca_tabular.limits import MIB

# Blobs leave this much of the disk free. Redis may share it, and must be able to record a deletion.
_SPARE_BYTES, _SPARE_SHARE = 256 * MIB, 0.05


class Folder:
    """A `Backend`. A blob is written where it will stay, so it is never copied."""

    pace = Pace(marker_s=1, idle_marker_s=1, listing_s=0)

    def __init__(self, root: Path) -> None:
        self._root = root

    def read_marker(self, name: str) -> str | None:
        with disk_errors():
            try:
                return (self._root / name).read_bytes().decode(errors="replace")
            except FileNotFoundError:
                return None

    def write_marker(self, name: str, text: str) -> None:
        path = self._root / name
        with disk_errors():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
            for each in (path, path.parent, self._root, self._root.parent):
                _sync(each)

    def create(self, name: str, expected_bytes: int) -> IO[bytes]:
        with disk_errors():
            self.require_room(expected_bytes)
            return (self._root / name).open("x+b")

    def persist(self, name: str, file: IO[bytes], piece: int) -> None:
        path = self._root / name
        with disk_errors():
            self.require_room(0)
            os.fsync(file.fileno())
            if piece == 0:
                _sync(path.parent)
            # Writing goes on without an error when a file's folder has been removed.
            path.stat()

    def read(self, name: str, start: int, stop: int) -> Iterator[memoryview]:
        buffer = memoryview(bytearray(min(MIB, stop - start)))
        with disk_errors():
            try:
                file = (self._root / name).open("rb", buffering=0)
            except FileNotFoundError:
                raise missing(name) from None
            with file:
                file.seek(start)
                while size := file.readinto(buffer[: stop - file.tell()]):
                    yield buffer[:size]

    def local_path(self, name: str) -> Path:
        return self._root / name

    def names(self, namespace: str) -> set[str]:
        with disk_errors():
            return {f"{namespace}/{path.name}" for path in (self._root / namespace).iterdir()}

    def delete(self, name: str) -> None:
        with disk_errors():
            (self._root / name).unlink(missing_ok=True)

    def require_room(self, size_bytes: int) -> None:
        with disk_errors():
            disk = shutil.disk_usage(self._root)
        if disk.total and disk.free - size_bytes < spare_bytes(disk.total):
            raise disk_full()


def spare_bytes(disk_bytes: int) -> int:
    return min(_SPARE_BYTES, int(_SPARE_SHARE * disk_bytes))


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
