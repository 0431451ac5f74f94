"""NumPy's own format, read as its bytes arrive. A plain array is taken whole."""

import io
import math
from dataclasses import dataclass, replace
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.lib.recfunctions import structured_to_unstructured
from numpy.typing import NDArray

from bdca_solver.arrays import Points
from bdca_tabular.blocks import MatrixBuilder
from bdca_tabular.limits import MIB, UNLIMITED, TableLimits, check_shape
from bdca_tabular.messages import Invalid, TooLarge, shown
from bdca_tabular.schema.column import Column, unique_names
from bdca_tabular.schema.kinds import settle_kinds
from bdca_tabular.table import Table

MAGIC = npy_format.MAGIC_PREFIX

_FIELDS_FOLLOW = b"{'descr': ["
_PREAMBLE_BYTES = 12 + len(_FIELDS_FOLLOW)
"""The magic string, the version, the length of the header, and enough of it to tell its kind."""
_LONGEST_PLAIN_HEADER = 10_000
_BYTES_PER_FIELD, _COMMAS_PER_FIELD = 160, 4
"""Generous averages. Python's parser takes far more time and memory than a header's size."""
_BLOCK_BYTES = MIB
_TRANSPOSED_BLOCK_BYTES = 16 * MIB


@dataclass(frozen=True, slots=True)
class Header:
    rows: int
    width: int
    """Elements in a row: 1 if `dtype` has fields, which are then the columns."""
    dtype: np.dtype[Any]
    by_column: bool
    """Whether the file holds one column after another."""
    names: tuple[str, ...]
    """Of a structured array's fields."""
    size: int
    """In bytes, and so where the values start."""

    @property
    def row_bytes(self) -> int:
        return self.width * self.dtype.itemsize

    @property
    def exact(self) -> type[np.floating]:
        """The precision that holds its values."""
        return np.float32 if not self.names and np.can_cast(self.dtype, np.float32) else np.float64

    def as_floats(self, block: NDArray[Any]) -> Points:
        with np.errstate(over="ignore", invalid="ignore"):
            if block.dtype.names:
                block = structured_to_unstructured(block[:, 0], np.dtype(np.float64))
            return np.ascontiguousarray(block, self.exact)


class NpyReader:
    """Give it the file's bytes in order. An unfit array is refused as soon as its header is in."""

    def __init__(self, limits: TableLimits, builder: MatrixBuilder) -> None:
        self._limits = limits
        self._builder = builder
        self._header: Header | None = None
        self._pending: list[bytes | memoryview] = []
        self._pending_bytes = 0
        self._value_bytes = 0
        # An array that is stored by column yields no row before its end, so it waits here.
        self._columns = SpooledTemporaryFile(MIB)  # noqa: SIM115

    @property
    def has_header(self) -> bool:
        return self._header is not None

    def write(self, data: bytes | bytearray) -> None:
        for start in range(0, len(data), _BLOCK_BYTES):
            self._write(memoryview(data)[start : start + _BLOCK_BYTES])

    def finish(self) -> Table:
        if (header := self._header) is None:
            raise _damaged_header()
        if self._value_bytes < header.rows * header.row_bytes:
            raise _wrong_length(header, f"{self._value_bytes:,}")
        if header.by_column:
            self._transpose(header)
        else:
            self._append_pending_rows(header)
        table = replace(Table.of_numbers(self._builder.finish()), magnitude=self._builder.magnitude)
        if names := list(header.names):
            columns = [Column(name) for name in unique_names(names)]
            return settle_kinds(replace(table, columns=columns, has_header=True), names)
        return table

    def close(self) -> None:
        self._columns.close()

    def _write(self, data: bytes | memoryview) -> None:
        if self._header is None:
            head = b"".join([*self._pending, data])
            if len(head) < _PREAMBLE_BYTES or len(head) < (end := _header_end(head, self._limits)):
                self._pending = [head]
                return
            self._header = _read_header(head[:end], self._limits)
            self._pending, data = [], head[end:]
        self._value_bytes += len(data)
        if self._value_bytes > self._header.rows * self._header.row_bytes:
            raise _wrong_length(self._header, "more")
        if self._header.by_column:
            self._columns.write(data)
            return
        self._pending.append(data)
        self._pending_bytes += len(data)
        if self._pending_bytes >= _BLOCK_BYTES:
            self._append_pending_rows(self._header)

    def _append_pending_rows(self, header: Header) -> None:
        data = b"".join(self._pending)
        rows, self._pending_bytes = divmod(len(data), header.row_bytes)
        self._pending = [data[rows * header.row_bytes :]]
        values = np.frombuffer(data, header.dtype, rows * header.width)
        self._builder.append(header.as_floats(values.reshape(rows, header.width)))

    def _transpose(self, header: Header) -> None:
        step = max(1, _TRANSPOSED_BLOCK_BYTES // header.row_bytes)
        values = replace(header, size=0)
        for start in range(0, header.rows, step):
            stop = min(start + step, header.rows)
            self._builder.append(read_rows(self._columns, values, start, stop))


def header_of(file: IO[bytes], limits: TableLimits) -> Header:
    """Of a whole file, whose rows may be any number."""
    file.seek(0)
    if len(head := file.read(_PREAMBLE_BYTES)) < _PREAMBLE_BYTES:
        raise _damaged_header()
    head += file.read(max(0, _header_end(head, limits) - len(head)))
    any_rows = UNLIMITED.model_copy(update={"max_columns": limits.max_columns})
    header = _read_header(head[: _header_end(head, limits)], any_rows)
    if (size := file.seek(0, io.SEEK_END) - header.size) != header.rows * header.row_bytes:
        raise _wrong_length(header, f"{size:,}")
    return header


def read_rows(file: IO[bytes], header: Header, start: int, stop: int) -> Points:
    def values(first: int, count: int) -> NDArray[Any]:
        file.seek(header.size + first * header.dtype.itemsize)
        return np.frombuffer(file.read(count * header.dtype.itemsize), header.dtype)

    rows, width = stop - start, header.width
    if not header.by_column:
        return header.as_floats(values(start * width, rows * width).reshape(rows, width))
    block = np.empty((width, rows), header.dtype)
    for position in range(width):
        block[position] = values(position * header.rows + start, rows)
    return header.as_floats(block.T)


def _header_start(head: bytes) -> int:
    """The header's length, which stands before it, takes 2 bytes in version 1, and else 4."""
    return 10 if head[len(MAGIC)] == 1 else 12


def _header_end(head: bytes, limits: TableLimits) -> int:
    """The offset of the first value."""
    start = _header_start(head)
    end = start + int.from_bytes(head[8:start], "little")
    if end <= _LONGEST_PLAIN_HEADER + start:
        return end
    if not head.startswith(_FIELDS_FOLLOW, start):
        raise _damaged_header()
    is_long = end > _LONGEST_PLAIN_HEADER + _BYTES_PER_FIELD * limits.max_columns
    if is_long or head.count(b",", start, end) > _COMMAS_PER_FIELD * limits.max_columns:
        raise TooLarge(
            "too_many_columns",
            f"The NPY array has too many fields, or their names are too long: its header takes "
            f"{end:,} bytes. The limit is {limits.max_columns:,} columns.",
        )
    return end


def _read_header(head: bytes, limits: TableLimits) -> Header:
    text = head[_header_start(head) :]
    try:
        if head[len(MAGIC)] >= 3:
            # NumPy offers no reader for version 3, which differs from 2 only in being UTF-8.
            text = text.decode().encode("ascii", "backslashreplace")
        file = io.BytesIO(len(text).to_bytes(4, "little") + text)
        shape, fortran_order, dtype = npy_format.read_array_header_2_0(
            file, max_header_size=len(text)
        )
    # NumPy hands the header to Python's tokenizer and parser, and lets all their errors through.
    except Exception:
        raise _damaged_header() from None
    kinds = [dtype[name].kind for name in dtype.names or ()]
    if not set(kinds or dtype.kind) <= set("fiu"):
        raise Invalid(
            "not_a_number", f"The NPY array holds {shown(dtype)}, where real numbers are needed."
        )
    if len(shape) not in ((1,) if kinds else (1, 2)):
        raise Invalid(
            "unreadable_file", f"The NPY array has {len(shape)} dimensions; a table has 1 or 2."
        )
    if min(shape) <= 0:
        raise Invalid("empty_data", f"The NPY array of shape {shown(shape)} holds no values.")
    rows, width = shape[0], math.prod(shape[1:])
    check_shape(rows, len(kinds) or width, limits)
    names, by_column = dtype.names or (), fortran_order and width > 1
    if names and dtype == np.dtype([(name, dtype[0]) for name in names]):
        # Fields of one type lie as a plain row does, which spares taking thousands apart.
        width, dtype = len(names), dtype[0]
    header = Header(rows, width, dtype, by_column, names, len(head))
    if rows * header.row_bytes > limits.max_body_bytes:
        raise TooLarge(
            "body_too_large",
            f"The NPY array has {rows * header.row_bytes:,} bytes; "
            f"the limit is {limits.max_body_bytes:,}.",
        )
    return header


def _damaged_header() -> Invalid:
    return Invalid("unreadable_file", "The NPY file's header is damaged.")


def _wrong_length(header: Header, found: str) -> Invalid:
    return Invalid(
        "unreadable_file",
        f"The NPY header promises {header.rows * header.row_bytes:,} bytes of values, but "
        f"{found} follow. Send one whole array, with curl's --data-binary.",
    )
