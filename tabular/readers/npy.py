"""NumPy's own format. A plain array is taken whole, and as a view of the body where it can be."""

import io
import math
from typing import Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from tabular.columns.kinds import settle_kinds
from tabular.errors import Invalid
from tabular.limits import Limits, check_shape
from tabular.readers.names import unique_names
from tabular.table import Column, Table
from tabular.wording import shown

MAGIC = npy_format.MAGIC_PREFIX
_LONGEST_HEADER = 1 << 16


def read_npy(body: bytes | bytearray, limits: Limits) -> Table:
    shape, fortran_order, dtype, offset = _read_header(body)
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
    if len(body) - offset != rows * width * dtype.itemsize:
        raise Invalid(
            "unreadable_file",
            f"The NPY header promises {rows * width * dtype.itemsize:,} bytes of values, but "
            f"{len(body) - offset:,} follow. Send one whole array, with curl's --data-binary.",
        )
    array: NDArray[Any] = np.ndarray(
        (rows, width), dtype, body, offset, order="F" if fortran_order else "C"
    )
    if kinds:
        return _from_records(array[:, 0])
    exact = np.float32 if np.can_cast(dtype, np.float32) else np.float64
    with np.errstate(over="ignore", invalid="ignore"):
        numbers: NDArray[Any] = np.ascontiguousarray(array, exact)
    return Table.of_numbers(numbers)


def _from_records(records: NDArray[Any]) -> Table:
    """A structured array, whose fields name the columns."""
    header = list(records.dtype.names or ())
    columns = [Column(name) for name in unique_names(header, len(header))]
    numbers = np.empty((len(records), len(header)))
    for position, name in enumerate(header):
        numbers[:, position] = records[name]
    return settle_kinds(Table(columns, numbers, has_header=True), header)


def _read_header(body: bytes | bytearray) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    head = io.BytesIO(body[:_LONGEST_HEADER])
    try:
        major, _ = npy_format.read_magic(head)
        read = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
        return *read(head), head.tell()
    # NumPy hands the header to Python's tokenizer and parser, and lets all their errors through.
    except Exception:
        raise Invalid("unreadable_file", "The NPY file's header is damaged.") from None
