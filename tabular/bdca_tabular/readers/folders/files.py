"""The files of a folder, wherever it lies, and which of them hold its table."""

import io
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import IO, Protocol, cast
from urllib.parse import unquote

from bdca_tabular.documents import Notice
from bdca_tabular.messages import Invalid, TooLarge, list_some, shown_path

_ENDINGS = (".parquet", ".parq", ".pq", ".npy")
_TABLE_LOGS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi"}
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_BLOCKS_KEPT = 16


class Origin(Protocol):
    """Where files lie. It can be hashed and pickled, and holds nothing open."""

    @property
    def block_bytes(self) -> int:
        """How much is worth fetching at once. 0 if a small read costs little."""

    def read(self, file: "File", start: int, stop: int) -> bytes:
        """Exactly these bytes. Raises if the file is no longer that version."""


@dataclass(frozen=True, slots=True)
class File:
    name: str
    """Its path below the folder."""
    size: int
    version: str
    origin: Origin

    def open(self, *, reads_ahead: bool = True) -> IO[bytes]:
        return cast(IO[bytes], _Reader(self, self.origin.block_bytes if reads_ahead else 0))

    @property
    def partition(self) -> dict[str, str | None]:
        """The columns that its folders stand for, such as `year=2024/`."""
        pairs = (folder.partition("=") for folder in self.name.split("/")[:-1])
        return {
            unquote(key): None if value == _NULL_PARTITION else unquote(value)
            for key, equals, value in pairs
            if key and equals
        }


class _Reader(io.RawIOBase):
    def __init__(self, file: File, block_bytes: int) -> None:
        self._file, self._block_bytes, self._position = file, block_bytes, 0
        # Parquet is read a little of each column at a time.
        self._block = lru_cache(_BLOCKS_KEPT)(
            lambda start: file.origin.read(file, start, min(start + block_bytes, file.size))
        )

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._file.size)[whence])
        return self._position

    def read(self, size: int = -1) -> bytes:
        start, step = self._position, self._block_bytes
        stop = self._file.size if size < 0 else min(start + size, self._file.size)
        if stop <= start:
            return b""
        self._position = stop
        if stop - start >= step:
            return self._file.origin.read(self._file, start, stop)
        firsts = range(start - start % step, stop, step)
        return b"".join(self._block(at)[max(0, start - at) : stop - at] for at in firsts)


def is_hidden(name: str) -> bool:
    """Whether a file or a folder is a writer's own, as `_SUCCESS` and `.part-0.crc` are."""
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


def refuse_table_log(name: str) -> None:
    """Beside such a log lie the files of deleted rows too, and only the log tells them apart."""
    if name in _TABLE_LOGS:
        raise Invalid(
            "unsupported_format",
            f"The folder is a {_TABLE_LOGS[name]} table, whose files may hold rows that were "
            "deleted. Write its rows to a folder of plain Parquet.",
        )


def data_files(files: Collection[File], most: int) -> tuple[list[File], list[Notice]]:
    """Those that hold the table, with `part.2` before `part.10`. No hidden file may be given."""
    filled = sorted((file for file in files if file.size), key=_natural_order)
    # Hive and Athena give their files no ending.
    chosen = [file for file in filled if file.name.lower().endswith(_ENDINGS)] or filled
    if not chosen:
        raise Invalid("empty_data", "No Parquet or NPY file was found there.")
    if len(chosen) > most:
        raise too_many_files(most)
    taken = {file.name for file in chosen}
    if not (others := [shown_path(file.name) for file in filled if file.name not in taken]):
        return chosen, []
    detail = f"Left out, as not named `.parquet` or `.npy`: {list_some(others, len(others), 5)}."
    return chosen, [Notice(code="files_left_out", detail=detail)]


def too_many_files(most: int) -> Invalid:
    return Invalid("limit_exceeded", f"There are too many files; the limit is {most:,}.")


@contextmanager
def naming(file: File) -> Iterator[None]:
    """Say which file a refusal is about."""
    try:
        yield
    except (Invalid, TooLarge) as refusal:
        if (name := shown_path(file.name)) in refusal.detail:
            raise
        raise type(refusal)(refusal.code, f"In {name}: {refusal.detail}") from None


def _natural_order(file: File) -> tuple[list[list[str | int]], str]:
    def pieces(name: str) -> list[str | int]:
        parts = re.split(r"([0-9]{1,18})", name)
        return [int(part) if at % 2 else part for at, part in enumerate(parts)]

    return list(map(pieces, file.name.split("/"))), file.name
