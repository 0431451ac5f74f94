"""Reading a stretch of one file's rows, in the columns and types of its folder."""

import threading
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from bdca_solver.arrays import Points
from bdca_tabular.limits import MIB, UNLIMITED
from bdca_tabular.readers import npy
from bdca_tabular.readers.cells import arrow
from bdca_tabular.readers.folders.files import File, naming
from bdca_tabular.readers.folders.layout import Layout
from bdca_tabular.readers.parquet.opening import blaming_the_file, open_parquet
from bdca_tabular.readers.parquet.reading import plain_batches
from bdca_tabular.readers.unsupported import damaged

_MOST_CURSORS = 4
_NPY_BLOCK_BYTES = 8 * MIB


class Stretch(NamedTuple):
    file: File
    start: int
    stop: int

    @property
    def rows(self) -> int:
        return self.stop - self.start


@dataclass(slots=True, eq=False)
class _Cursor:
    """A place within some row groups, which can only be read from their start."""

    file: File
    names: tuple[str, ...]
    batches: Iterator[pa.RecordBatch]
    row: int
    end: int
    rest: pa.RecordBatch | None = None


_cursors: deque[_Cursor] = deque(maxlen=_MOST_CURSORS)
"""Where stretches ended within a row group. The next ones need not decode that far again."""
_cursors_lock = threading.Lock()


def batches_of(stretch: Stretch, layout: Layout, wanted: Sequence[int]) -> Iterator[pa.RecordBatch]:
    """The columns at these positions of the layout."""
    schema = pa.schema([layout.schema.field(at) for at in wanted])
    if layout.format == "npy":
        for block in npy_blocks(stretch, layout):
            yield pa.record_batch([arrow.from_numpy(block[:, at]) for at in wanted], schema)
        return
    partition = stretch.file.partition

    def column(batch: pa.RecordBatch, field: pa.Field) -> pa.Array:
        if field.name in batch.schema.names:
            # A whole number beyond 2**53 is rounded, if another file has fractions there.
            return batch[field.name].cast(field.type, safe=not pa.types.is_floating(field.type))
        if (value := partition[field.name]) is None:
            return pa.nulls(len(batch), field.type)
        return pa.repeat(arrow.from_strings([value])[0], len(batch)).cast(field.type)

    with naming(stretch.file), blaming_the_file():
        for batch in _parquet_batches(stretch, tuple(schema.names)):
            if batch.schema != schema:
                batch = pa.record_batch([column(batch, field) for field in schema], schema)
            yield batch


def npy_blocks(stretch: Stretch, layout: Layout) -> Iterator[Points]:
    """All the columns, in the layout's order and precision."""
    content = stretch.file.open()
    dtype: Any = np.float32 if layout.schema.types[0] == pa.float32() else np.float64
    with naming(stretch.file):
        header = npy.header_of(content, UNLIMITED)
        places = {name: at for at, name in enumerate(header.names)}
        order = [places[name] for name in layout.schema.names] if places else slice(None)
        step = max(1, _NPY_BLOCK_BYTES // header.row_bytes)
        for start in range(stretch.start, stretch.stop, step):
            block = npy.read_rows(content, header, start, min(start + step, stretch.stop))
            yield block[:, order].astype(dtype, copy=False)


def _parquet_batches(stretch: Stretch, names: tuple[str, ...]) -> Iterator[pa.RecordBatch]:
    _, start, stop = stretch
    cursor = _take_cursor(stretch, names) or _open_cursor(stretch, names)
    while cursor.row < stop:
        if (batch := cursor.rest or next(cursor.batches, None)) is None:
            raise damaged("Parquet")
        first, taken = max(0, start - cursor.row), min(len(batch), stop - cursor.row)
        cursor.row, cursor.rest = cursor.row + taken, batch[taken:]
        if first < taken:
            yield batch[first:taken]
    if cursor.row < cursor.end:
        with _cursors_lock:
            _cursors.append(cursor)


def _take_cursor(stretch: Stretch, names: tuple[str, ...]) -> _Cursor | None:
    """Files are read in turn, so the cursors in a folder's other files only take up memory."""
    with _cursors_lock:
        for one in list(_cursors):
            if one.file != stretch.file and one.file.origin == stretch.file.origin:
                _cursors.remove(one)
        alike = (one for one in _cursors if (one.file, one.names) == (stretch.file, names))
        fitting = [one for one in alike if one.row <= stretch.start and stretch.stop <= one.end]
        if nearest := max(fitting, key=lambda one: one.row, default=None):
            _cursors.remove(nearest)
        return nearest


def _open_cursor(stretch: Stretch, names: tuple[str, ...]) -> _Cursor:
    parquet = open_parquet(stretch.file.open())
    sizes = (parquet.metadata.row_group(at).num_rows for at in range(parquet.num_row_groups))
    edges = list(accumulate(sizes, initial=0))
    groups = [
        at
        for at in range(parquet.num_row_groups)
        if edges[at] < stretch.stop and edges[at + 1] > stretch.start
    ]
    if not groups:
        raise damaged("Parquet")
    own = parquet.schema_arrow.names
    # Even the columns that only the folders' names give need the file's rows.
    stored = [name for name in names if name in own] or own[:1]
    batches = plain_batches(parquet, stored, groups)
    return _Cursor(stretch.file, names, batches, edges[groups[0]], edges[groups[-1] + 1])
