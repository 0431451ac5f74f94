"""Reading a file in a process of its own, under a limit on memory and time.

The readers of Parquet, workbooks and SciPy's formats are native code, which aborts when a damaged
file asks for too much memory, and the JSON parser holds the GIL. Neither may happen to the API's
process.

A child takes far longer to start than to read a small file. So one that has made a small table of a
small file is kept for the next. After any other outcome it ends, with all that the file did to it.

This is the parent's side, and `child` is the other. The child writes messages: each is a line of
JSON, followed by the bytes of an array if it has a `dtype`. With `read`, it asks for some bytes
of a file in a folder.
"""

import atexit
import contextlib
import math
import mmap
import os
import pickle
import subprocess
import sys
import tempfile
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any, Literal, TypeVar

import numpy as np
import orjson
import pyarrow as pa
from numpy.typing import NDArray

from bdca_solver.arrays import Indices
from bdca_tabular.blocks import MatrixBuilder
from bdca_tabular.documents import Bundle, Document
from bdca_tabular.limits import MIB, UNLIMITED, TableLimits
from bdca_tabular.messages import Invalid, TooLarge
from bdca_tabular.options import FileOptions
from bdca_tabular.readers.cells.assembly import NewBuilder, RawTable
from bdca_tabular.readers.folders.files import File
from bdca_tabular.readers.folders.layout import outline
from bdca_tabular.readers.folders.stretches import Stretch
from bdca_tabular.table import Table

Format = Literal["JSON", "Parquet", "a workbook", "NPZ", "Matrix Market"]

_Answer = TypeVar("_Answer")
_Body = bytes | bytearray | memoryview
_Message = tuple[Document, NDArray[Any]]

_SMALL_BYTES = MIB
_MOST_IDLE = 2
_MOST_FILES = 1000
"""After so many a child is replaced, in case a native reader leaks."""
_LOGGED_BYTES = 4000
_SERVED_BYTES = 8 * MIB
# Arrow's own allocator reserves a gigabyte at once, which would count against the limit.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}


@dataclass(frozen=True)
class _Parent:
    """The `Origin` of a child's files. The child itself opens no file and no connection."""

    own_origin: str
    block_bytes: int

    def read(self, file: File, start: int, stop: int) -> bytes:
        sys.stdout.buffer.write(orjson.dumps({"read": [file.name, start, stop]}) + b"\n")
        sys.stdout.buffer.flush()
        return sys.stdin.buffer.read(stop - start)


class _Child:
    def __init__(self, descriptors: list[int]) -> None:
        self.files = 0
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            pass_fds=descriptors,
            env=os.environ | _ENVIRONMENT | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )

    def ask(self, request: bytes, body: _Body, files: Sequence[File]) -> Iterator[_Message]:
        """The messages of the answer, for as long as the child lives."""
        assert self.process.stdout is not None
        self.files += 1
        self._write(request, b"\n", body)
        by_name = {file.name: file for file in files}
        for message, array in _messages(self.process.stdout):
            if "read" not in message:
                yield message, array
                continue
            name, start, stop = message["read"]
            file = by_name[name]
            for first in range(start, stop, _SERVED_BYTES):
                self._write(file.origin.read(file, first, min(first + _SERVED_BYTES, stop)))

    def _write(self, *pieces: _Body) -> None:
        assert self.process.stdin is not None
        with contextlib.suppress(BrokenPipeError):
            self.process.stdin.writelines(pieces)
            self.process.stdin.flush()

    def last_words(self) -> str | None:
        """None after a signal, since those of a native reader may quote the data."""
        if self.process.wait() < 0:
            return None
        self._errors.seek(0)
        return self._errors.read()[-_LOGGED_BYTES:].decode(errors="replace")

    def close(self) -> None:
        with self._errors, contextlib.suppress(BrokenPipeError), self.process:
            self.process.kill()
        self.process.wait()


_idle: deque[_Child] = deque()
os.register_at_fork(after_in_child=_idle.clear)


def _idle_child() -> _Child | None:
    with contextlib.suppress(IndexError):
        while (child := _idle.pop()).process.poll() is not None:
            child.close()
        return child
    return None


@atexit.register
def _close_idle() -> None:
    while child := _idle_child():
        child.close()


def read_isolated(
    form: Format,
    source: IO[bytes] | bytes | bytearray,
    options: FileOptions,
    limits: TableLimits,
    new_builder: NewBuilder = MatrixBuilder,
) -> RawTable:
    request = {"options": options.model_dump()}
    return _ask(form, source, request, limits, partial(_receive_table, new_builder))


def cells_isolated(
    form: Format, body: memoryview, layout: Document, lines: Indices
) -> list[pa.RecordBatch]:
    """The cells on these `lines` of a file that has been read before. They wait on the disk."""
    runs = np.split(lines, np.flatnonzero(np.diff(lines) > 1) + 1)
    cells = {"form": layout, "runs": [(int(run[0]), int(run[-1])) for run in runs]}
    return _ask(form, body, {"options": {}, "cells": cells}, UNLIMITED, _receive_cells)


def outline_isolated(file: File, limits: TableLimits) -> Document:
    """What `folders.layout.outline` says about the file."""

    def receive(messages: Iterator[_Message]) -> tuple[Document, int] | None:
        return next(((message, 0) for message, _ in messages), None)

    call = pickle.dumps(partial(outline, _served(file), limits))
    return _ask("Parquet", call, {"options": {}, "call": "outline"}, limits, receive, [file])


def stretches_isolated(
    read: Callable[[Sequence[Stretch], NewBuilder], RawTable],
    stretches: Sequence[Stretch],
    limits: TableLimits,
    new_builder: NewBuilder = MatrixBuilder,
) -> RawTable:
    """Call `read` in a child, which gets the files' bytes from this process."""
    call = pickle.dumps(partial(read, [one._replace(file=_served(one.file)) for one in stretches]))
    request, files = {"options": {}, "call": "table"}, [stretch.file for stretch in stretches]
    return _ask("Parquet", call, request, limits, partial(_receive_table, new_builder), files)


def _served(file: File) -> File:
    return replace(file, origin=_Parent(repr(file.origin), file.origin.block_bytes))


def _ask(
    form: Format,
    source: IO[bytes] | _Body,
    request: Document,
    limits: TableLimits,
    receive: Callable[[Iterator[_Message]], tuple[_Answer, int] | None],
    files: Sequence[File] = (),
) -> _Answer:
    """`receive` gives the answer and its size, or None if the child stopped before its end."""
    body, descriptors = (source, []) if isinstance(source, _Body) else (b"", [source.fileno()])
    is_small = not descriptors and len(body) <= _SMALL_BYTES
    request = request | {
        "form": form,
        "size": len(body),
        "descriptors": descriptors,
        "limits": limits.model_dump(include=set(TableLimits.model_fields)),
    }
    child = (_idle_child() if is_small else None) or _Child(descriptors)
    is_kept = False
    try:
        if received := receive(child.ask(orjson.dumps(request), body, files)):
            answer, size_bytes = received
            # After one shard comes another.
            is_kept = is_small and (size_bytes <= 4 * _SMALL_BYTES or len(files) == 1)
            return answer
        if (trace := child.last_words()) is not None:
            raise RuntimeError(f"The process that reads {form} failed:\n{trace}")
    finally:
        if is_kept and child.files < _MOST_FILES and len(_idle) < _MOST_IDLE:
            _idle.append(child)
        else:
            child.close()
    stray = " A stray cell far from the table does that." if form == "a workbook" else ""
    advice = "" if form in ("NPZ", "Matrix Market") else " Send the table as CSV or NPY."
    raise TooLarge(
        "body_too_large",
        f"The file takes too much memory or time to read as {form}: it is damaged, or it swells "
        f"past the limits.{stray}{advice}",
    )


def _messages(pipe: IO[bytes]) -> Iterator[_Message]:
    while (line := pipe.readline()).endswith(b"\n"):
        message = orjson.loads(line)
        if "refusal" in message:
            raise (TooLarge if message["too_large"] else Invalid)(*message["refusal"])
        dtype, shape = np.dtype(message.get("dtype", "u1")), message.get("shape", [0])
        data = pipe.read(size := dtype.itemsize * math.prod(shape))
        if len(data) < size:
            return
        yield message, np.frombuffer(data, dtype).reshape(shape)


def _receive_table(
    new_builder: NewBuilder, messages: Iterator[_Message]
) -> tuple[RawTable, int] | None:
    builders: dict[int, MatrixBuilder] = defaultdict(new_builder)
    arrays: dict[str, NDArray[Any]] = {}
    for message, array in messages:
        if "document" in message:
            built = {name: builders[number] for name, number in message["built"].items()}
            arrays |= {name: builder.finish() for name, builder in built.items()}
            table = Table.from_bundle(Bundle(message["document"], arrays))
            if built:
                table = replace(table, magnitude=max(one.magnitude for one in built.values()))
            return RawTable(table, message["header"]), sum(one.nbytes for one in arrays.values())
        if "builder" in message:
            builders[message["builder"]].append(array)
        else:
            arrays[message["name"]] = array
    return None


def _receive_cells(messages: Iterator[_Message]) -> tuple[list[pa.RecordBatch], int] | None:
    with tempfile.TemporaryFile() as file:
        for message, array in messages:
            file.write(array.data)
            if "is_complete" in message:
                file.flush()
                content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
                return list(pa.ipc.open_stream(pa.py_buffer(content))), len(content)
    return None
