"""Building and reading a matrix in blocks of rows, so that no temporary is as large as the data."""

import io
import math
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from bdca_solver.arrays import Floats, Points, Sparse

Positions = NDArray[np.intp]
"""Of rows or columns, as NumPy finds them. The solver's `Indices` have 32 bits."""

_BLOCK_VALUES = 1 << 16
_SAMPLE_VALUES, _FEWEST_SAMPLE_ROWS = 1 << 18, 256


class Matrix(Protocol):
    """An array, or something that makes its rows when they are asked for."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def size(self) -> int:
        """How many values it stores. SciPy counts those of a sparse matrix in the same way."""

    def __getitem__(self, rows: slice, /) -> Points | Sparse: ...


def blocks(matrix: Matrix, values: int = _BLOCK_VALUES) -> Iterator[tuple[slice, Points | Sparse]]:
    """Each block of about so many values, with the rows that it covers."""
    count, step = matrix.shape[0], max(1, values // row_values(matrix))
    for start in range(0, count, step):
        rows = slice(start, min(start + step, count))
        yield rows, matrix[rows]


def sample_of(matrix: Matrix, weights: Floats | None = None) -> Floats:
    """Evenly spaced rows of a dense matrix, less those of weight 0 unless that leaves none."""
    step = sample_step(*matrix.shape)
    sample = np.asarray(matrix[::step], np.float64)
    return sample if weights is None or not weights[::step].any() else sample[weights[::step] > 0]


def sample_step(rows: int, width: int) -> int:
    # An odd step is less likely to fall in with a pattern in the rows.
    return rows // max(_SAMPLE_VALUES // width, _FEWEST_SAMPLE_ROWS) | 1


def row_values(matrix: Matrix) -> int:
    """How many values a row stores on average, and at least 1."""
    return max(1, matrix.size // max(matrix.shape[0], 1))


def magnitude(matrix: Matrix) -> float:
    """The largest absolute value, or infinity if any value is not finite."""
    largest = 0.0
    for _, block in blocks(matrix):
        stored = block if isinstance(block, np.ndarray) else block.data
        low, high = float(stored.min(initial=0)), float(stored.max(initial=0))
        if not (math.isfinite(low) and math.isfinite(high)):
            return math.inf
        largest = max(largest, -low, high)
    return largest


# The sums below use einsum, because those of BLAS depend on its number of threads.


def column_means(matrix: Matrix, weights: Floats | None) -> Floats:
    """The weighted mean of each column, which is exact for a constant one."""
    shares = _shares(matrix, weights)
    heaviest = int(shares.argmax())
    origin = matrix[heaviest : heaviest + 1][0].astype(np.float64)
    sums = (np.einsum("i,ij->j", shares[rows], block - origin) for rows, block in blocks(matrix))
    return np.asarray(origin + sum(sums))


def column_means_despite_gaps(matrix: Matrix, weights: Floats | None) -> Floats:
    """The weighted mean of each column's finite values, or NaN where there is none."""
    shares, width = _shares(matrix, weights), matrix.shape[1]
    origin, sums, totals = np.zeros(width), np.zeros(width), np.zeros(width)
    with np.errstate(all="ignore"):
        for rows, block in blocks(matrix):
            counted = np.isfinite(block) & (shares[rows, None] > 0)
            # Measured from its first value, a constant column stays exactly constant.
            first = counted.any(axis=0) & (totals == 0)
            origin[first] = block[counted.argmax(axis=0), np.arange(width)][first]
            sums += np.einsum("i,ij->j", shares[rows], np.where(counted, block - origin, 0))
            totals += np.einsum("i,ij->j", shares[rows], counted)
        return origin + sums / totals


def column_deviations(matrix: Matrix, weights: Floats | None, means: Floats) -> Floats:
    """The weighted standard deviation of each column."""
    shares, largest = _shares(matrix, weights), np.zeros(len(means))
    for _, block in blocks(matrix):
        np.maximum(largest, np.abs(block).max(axis=0), out=largest)
    # The squares of tiny values would vanish. A power of two changes no digit.
    unit = np.ldexp(1.0, np.minimum(np.frexp(largest)[1], 0))
    variances = sum(
        np.einsum("i,ij->j", shares[rows], ((block - means) / unit) ** 2)
        for rows, block in blocks(matrix)
    )
    return np.asarray(np.sqrt(variances) * unit)


def _shares(matrix: Matrix, weights: Floats | None) -> Floats:
    count = matrix.shape[0]
    return np.full(count, 1 / count) if weights is None else weights / weights.sum()


class Storage(Protocol):
    """Where a matrix's bytes go. `io.BytesIO` is one; a service supplies a file that it maps."""

    def write(self, data: memoryview, /) -> object: ...

    def getbuffer(self) -> memoryview:
        """All that has been written."""


class MatrixBuilder:
    """Appends rows to a storage, and notes on the way what spares later checks a pass over them."""

    def __init__(self, storage: Storage | None = None) -> None:
        self._storage = io.BytesIO() if storage is None else storage
        self._rows = 0
        self._row_shape: tuple[int, ...] = (0,)
        self._dtype: np.dtype[Any] = np.dtype(np.float64)
        self.magnitude = 0.0
        """The largest absolute value so far; infinite once any value is not finite."""

    def append(self, block: NDArray[Any]) -> None:
        """Add some rows. All blocks must have the same dtype, and the same columns or none."""
        self._rows += len(block)
        self._row_shape, self._dtype = block.shape[1:], block.dtype
        if block.size:
            block = np.ascontiguousarray(block)
            # Integers are the indices of a sparse matrix, not its values.
            if block.dtype.kind == "f":
                self.magnitude = max(self.magnitude, magnitude(block.reshape(-1, 1)))
            self._storage.write(block.reshape(-1).view(np.uint8).data)

    def finish(self) -> NDArray[Any]:
        """The whole matrix, as a view of the storage."""
        values = np.frombuffer(self._storage.getbuffer(), self._dtype)
        return values.reshape(self._rows, *self._row_shape)
