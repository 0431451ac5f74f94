"""Data in several files. Local ones travel as one tar archive, and an address is linked."""

import glob
import os
import tarfile
import uuid
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from bdca_client._arrays import PIECE_BYTES
from bdca_client._documents import Dataset
from bdca_client._encoding import as_json
from bdca_client._transport import JSON, SLOW_ANSWER, Transport

_TABLE_LOGS = ("_delta_log", ".hoodie")

Members = dict[str, Path]
"""Files by their names in the archive."""


def is_address(data: Any) -> bool:
    return isinstance(data, str) and data.startswith(("s3://", "file://"))


def link(transport: Transport, uri: str, key: str | None = None) -> Dataset:
    headers = JSON | {"Idempotency-Key": key or uuid.uuid4().hex}
    request = {"content": as_json({"uri": uri}), "headers": headers, "timeout": SLOW_ANSWER}
    return Dataset(transport.document("POST", "/v1/datasets/link", **request))


def members(data: Any) -> Members | None:
    """What a folder, a glob or a list of paths holds. None for any other data."""
    is_list = isinstance(data, list | tuple) and _lists_paths(data)
    if any(map(is_address, data if is_list else [data])):
        raise ValueError("an address can only be linked, by a service and one at a time")
    if is_list:
        found = [_expanded(Path(one).expanduser()) for one in data]
    elif isinstance(data, str | PathLike):
        path = Path(data).expanduser()
        if not (path.is_dir() or _is_glob(path)):
            return None
        found = [_expanded(path)]
    else:
        return None
    if not any(path.is_file() for _, paths in found for path in paths):
        raise FileNotFoundError(2, "No file with data was found", str(data[0] if is_list else data))
    # The service refuses a table with such a log, however its files were picked.
    folders = {one for top, paths in found for one in (top, *(path.parent for path in paths))}
    logs = {name: log for one in folders for name in _TABLE_LOGS if (log := one / name).is_dir()}
    top = os.path.commonpath([os.path.abspath(top) for top, _ in found])  # noqa: PTH100
    # The service sorts by name, so a number keeps the order of a list.
    return logs | {
        f"{number}/" * (len(found) > 1) + _name_below(top, path): path
        for number, (_, paths) in enumerate(found, 1)
        for path in paths
    }


def only_file(files: Members) -> Path | None:
    """One file needs no archive, and so may be of any format, unless its folder is a column."""
    (name, path), *others = files.items()
    return None if others or "=" in name or path.is_dir() else path


class Archive:
    """A tar archive that is never held: its pieces are made as they are sent."""

    def __init__(self, files: Members) -> None:
        self._entries = []
        for name, path in files.items():
            entry = tarfile.TarInfo(name)
            if path.is_dir():
                entry.type = tarfile.DIRTYPE
            else:
                entry.size = path.stat().st_size
            self._entries.append((entry.tobuf(), path, entry.size))
        sizes = (len(header) + size + _padding(size) for header, _, size in self._entries)
        self.size = sum(sizes) + 2 * tarfile.BLOCKSIZE

    def pieces(self) -> Iterator[bytes]:
        for header, path, size in self._entries:
            yield header
            if size:
                with path.open("rb") as file:
                    yield from file_pieces(file, size, str(path))
                yield bytes(_padding(size))
        yield bytes(2 * tarfile.BLOCKSIZE)


def file_pieces(file: Any, size: int, name: str) -> Iterator[bytes]:
    while size:
        if not (piece := file.read(min(size, PIECE_BYTES))):
            raise OSError(f"{name or 'the file'} became shorter while it was being sent")
        size -= len(piece)
        yield piece


def _name_below(top: str, path: Path) -> str:
    """A file that the caller has named must not look hidden, or the service would pass it over."""
    parts = Path(os.path.relpath(path, top)).parts
    return "/".join("-" * (path.is_file() and _is_hidden(part)) + part for part in parts)


def _padding(size: int) -> int:
    return -size % tarfile.BLOCKSIZE


def _lists_paths(items: list[Any] | tuple[Any, ...]) -> bool:
    """A list of strings may also be a column of cells."""
    if not (items and all(isinstance(one, str | PathLike) for one in items)):
        return False
    first = items[0]
    is_named = isinstance(first, PathLike) or first.endswith((".parquet", ".npy"))
    return is_named or is_address(first) or os.path.isfile(first)  # noqa: PTH113


def _is_glob(path: Path) -> bool:
    return glob.has_magic(str(path)) and not path.exists()


def _expanded(path: Path) -> tuple[Path, list[Path]]:
    """The folder below which `key=value` is a column, and the files."""
    if _is_glob(path):
        top = next(folder for folder in path.parents if not glob.has_magic(str(folder)))
        matches = map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
        visible = (one for one in matches if not any(map(_is_hidden, one.relative_to(top).parts)))
        if not (paths := [file for match in visible for file in _within(match)]):
            raise FileNotFoundError(2, "No file with data was found", str(path))
    else:
        top, paths = path if path.is_dir() else path.parent, list(_within(path))
    return top, sorted(set(paths))


def _within(path: Path) -> Iterator[Path]:
    """A hidden folder is named without its content, since it may show what wrote the files."""
    if not path.is_dir():
        yield from [path] if path.stat().st_size else ()
        return
    for entry in path.iterdir():
        if not _is_hidden(entry.name):
            yield from _within(entry)
        elif entry.is_dir():
            yield entry


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or (name.startswith("_") and "=" not in name)
