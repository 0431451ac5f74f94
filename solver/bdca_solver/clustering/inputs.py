"""The caller's arrays, in the forms that the solver takes."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from bdca_solver.arrays import Points, Sparse
from bdca_solver.directions import has_direction
from bdca_solver.errors import InputError, RowError
from bdca_solver.sparse_input import as_canonical

_BLOCK_VALUES = 1 << 16


def is_dask(values: object) -> bool:
    """Whether it is a Dask array, data frame or series. This does not import Dask."""
    return type(values).__module__.startswith("dask.") and hasattr(values, "ndim")


def as_numbers(values: ArrayLike, name: str, *, widen: bool = True) -> NDArray[Any]:
    """A contiguous array of float64; or, without `widen`, of float32 if that holds its type."""
    try:
        if np.ma.is_masked(values):
            raise TypeError("some are masked")
        array = np.asarray(values)
        if array.dtype.kind in "cmMSU":
            raise TypeError(f"its type is {array.dtype}")
        single = not widen and np.can_cast(array.dtype, np.float32)
        return np.asarray(array, np.float32 if single else np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from error


def as_matrix(values: ArrayLike, name: str, *, widen: bool = True) -> Points | Sparse:
    """An array of shape (n, d). A flat list stands for one column."""
    if sparse.issparse(values):
        return as_canonical(values, name)
    array = as_numbers(values, name, widen=widen)
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"{name} must have rows and columns, not shape {array.shape}")
    matrix = array.reshape(len(array), -1)
    return matrix if matrix.flags.aligned else matrix.copy()


def in_double_precision(matrix: Sparse) -> Sparse:
    """SciPy's `astype` would copy the indices too."""
    values = np.asarray(matrix.data, np.float64)
    return sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)


def magnitude(array: Points | Sparse, name: str) -> float:
    """The greatest size of a value. Raises `InputError` for one that is not finite."""
    if not isinstance(array, np.ndarray):
        values = array.data
        if math.isfinite(size := max(float(values.max(initial=0)), -float(values.min(initial=0)))):
            return size
        at = int(np.isfinite(values).argmin())
        row = np.searchsorted(array.indptr, at, "right") - 1
        raise RowError(name, int(row), array.indices[at], f"is {values[at]}")
    # Each block is read twice while it is in the cache.
    largest, step = 0.0, 1 + _BLOCK_VALUES // array.shape[1]
    for first in range(0, len(array), step):
        block = array[first : first + step]
        if not math.isfinite(size := max(float(block.max()), -float(block.min()))):
            row, column = np.argwhere(~np.isfinite(block))[0]
            raise RowError(name, first + row, column, f"is {block[row, column]}")
        largest = max(largest, size)
    return largest


def require_directions(rows: Points | Sparse, name: str) -> None:
    """Refuse what has no cosine with anything."""
    magnitude(rows, name)
    if not (found := has_direction(rows)).all():
        raise RowError(name, int(found.argmin()), None, "is all zeros, so it has no direction")
