"""Conversions between Arrow arrays, NumPy arrays and Python strings.

pyarrow's own (`pa.array`, `to_numpy`, a Python value as a kernel's argument) import pandas wherever
it is installed, which costs half a second and 50 MB. These work on the buffers instead.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bdca_solver.arrays import Flags, Floats
from bdca_tabular.table import CELL_END


def from_numpy(values: NDArray[Any]) -> pa.Array:
    if values.dtype == bool:
        kind, data = pa.bool_(), np.packbits(values, bitorder="little")
    else:
        kind, data = pa.from_numpy_dtype(values.dtype), np.ascontiguousarray(values)
    return pa.Array.from_buffers(kind, values.size, [None, pa.py_buffer(data)])


def to_numpy(numbers: pa.Array) -> NDArray[Any]:
    """A view of an array that has no nulls."""
    return np.from_dlpack(numbers)


def to_mask(booleans: pa.Array) -> Flags:
    return to_numpy(booleans.cast(pa.uint8())).view(bool)


def to_floats(numbers: pa.Array) -> Floats:
    """Numbers of any type, or strings that spell them, correctly rounded. A null becomes NaN."""
    doubles = numbers.cast(pa.float64(), safe=False)
    return to_numpy(doubles.fill_null(_NAN) if doubles.null_count else doubles)


def from_strings(cells: Iterable[str]) -> pa.Array:
    """No cell may hold `CELL_END`."""
    text = CELL_END.join([*cells, ""]).encode(errors="replace")
    return pc.split_pattern(cut(text, np.array([0, len(text)])), CELL_END).values[:-1]


def cut(text: bytes | NDArray[np.uint8], offsets: NDArray[Any]) -> pa.Array:
    """The strings between consecutive offsets into UTF-8 text."""
    buffers = map(pa.py_buffer, (offsets.astype(np.int32, copy=False), text))
    return pa.StringArray.from_buffers(len(offsets) - 1, *buffers)


def joined(strings: pa.Array) -> tuple[bytes, NDArray[np.int32]]:
    """The inverse of `cut`."""
    _, offsets, text = strings.buffers()
    offsets = np.frombuffer(offsets, np.int32, len(strings) + 1, 4 * strings.offset)
    return text[offsets[0] : offsets[-1]].to_pybytes(), offsets - offsets[0]


def without_nulls(strings: pa.Array) -> pa.Array:
    return strings.fill_null(_EMPTY)


def stored_form(strings: pa.Array) -> bytes:
    """Each cell followed by `CELL_END`, as a table keeps its text."""
    return joined(pc.binary_join_element_wise(strings, _EMPTY, _CELL_END))[0]


_NAN = from_numpy(np.array([np.nan]))[0]
_EMPTY, _CELL_END = cut(CELL_END.encode(), np.array([0, 0, 1]))
