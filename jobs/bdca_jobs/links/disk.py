"""Linked files on a disk. Below the operator's folder, no symbolic link is ever followed.

A path is opened one name at a time, each within the folder before it. So nothing that is swapped in
between a check and a read can lead elsewhere.
"""

import errno
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from bdca_jobs.errors import Unavailable
from bdca_jobs.links.source import ENTRIES_PER_FILE, Names, Source, changed, not_allowed
from bdca_jobs.store.cache import FOLDER_PREFIX
from bdca_tabular.messages import Invalid, shown_path
from bdca_tabular.readers.folders.files import File, too_many_files

# Without the second flag, opening a named pipe would wait for its writer.
_FLAGS = os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY
_UNSTORABLE = re.compile("[\\x00-\\x1f\\ud800-\\udfff]")
_ABSENT = (errno.ENOENT, errno.ENOTDIR, errno.ENAMETOOLONG)


@dataclass(frozen=True)
class DiskSource(Source):
    block_bytes = 0

    def read(self, file: File, start: int, stop: int) -> bytes:
        try:
            with self._opened(self.path_of(file)) as descriptor:
                is_same = _version(os.fstat(descriptor)) == file.version
                content = os.pread(descriptor, stop - start, start) if is_same else b""
                # A writer may have come in between.
                if is_same and _version(os.fstat(descriptor)) == file.version:
                    return content
        except OSError as error:
            if error.errno not in (*_ABSENT, errno.ELOOP):
                raise _unreadable(file.name, error) from error
        raise changed(file)

    def files(self, most: int) -> Iterator[File]:
        own = [found for folder in self.own if (found := _status(Path(folder)))]

        def is_own(name: str, status: os.stat_result | None) -> bool:
            is_known = status is not None and any(os.path.samestat(status, one) for one in own)
            return is_known or name.startswith(FOLDER_PREFIX) or name == "lost+found"

        start = Path(self.root).resolve().joinpath(*self.path)
        if any(is_own(folder.name, _status(folder)) for folder in (start, *start.parents)):
            raise not_allowed()
        waiting: list[Names] = [()]
        entries = 0
        while waiting:
            names = waiting.pop()
            with _listing((*self.path[-1:], *names)), self._opened((*self.path, *names)) as folder:
                if stat.S_ISREG((status := os.fstat(folder)).st_mode) and not (names or self.glob):
                    yield _file(start.name, status, replace(self, is_file=True))
                    return
                for name in os.listdir(folder):  # noqa: PTH208
                    if (entries := entries + 1) > ENTRIES_PER_FILE * most:
                        raise too_many_files(most)
                    if not self.leads_to(inner := (*names, name)):
                        continue
                    status = os.stat(name, dir_fd=folder, follow_symlinks=False)
                    if stat.S_ISLNK(status.st_mode):
                        raise not_allowed(f"holds the symbolic link {shown_path('/'.join(inner))}")
                    if stat.S_ISDIR(status.st_mode) and not is_own(name, status):
                        waiting.append(inner)
                    elif stat.S_ISREG(status.st_mode) and self.takes(inner):
                        yield _file("/".join(inner), status, self)

    @contextmanager
    def _opened(self, path: Names) -> Iterator[int]:
        descriptor = os.open(self.root, _FLAGS)
        try:
            for name in path:
                inner = os.open(name, _FLAGS | os.O_NOFOLLOW, dir_fd=descriptor)
                os.close(descriptor)
                descriptor = inner
            yield descriptor
        finally:
            os.close(descriptor)


def _file(name: str, status: os.stat_result, source: Source) -> File:
    if _UNSTORABLE.search(name):
        detail = f"The file name {name[-100:]!a} has a character that is not printable UTF-8."
        raise Invalid("unreadable_file", detail)
    return File(name, status.st_size, _version(status), source)


def _version(status: os.stat_result) -> str:
    """A program can set the first of the two times back, but not the second."""
    return f"{status.st_size}-{status.st_mtime_ns}-{status.st_ctime_ns}"


def _status(path: Path) -> os.stat_result | None:
    with suppress(OSError):
        return path.stat()
    return None


@contextmanager
def _listing(names: Names) -> Iterator[None]:
    """A link to nothing has no files. But a folder that changes meanwhile has no one listing."""
    try:
        yield
    except OSError as error:
        if error.errno == errno.ELOOP:
            raise not_allowed() from None
        if error.errno not in _ABSENT:
            raise _unreadable("/".join(names), error) from error
        raise Invalid("empty_data", "No Parquet or NPY file was found there.") from None


def _unreadable(name: str, error: OSError) -> Invalid | Unavailable:
    detail = f"{shown_path(name)} cannot be read: {error.strerror}"
    if isinstance(error, PermissionError):
        return Invalid("unreadable_file", detail)
    return Unavailable("source_unavailable", detail)
