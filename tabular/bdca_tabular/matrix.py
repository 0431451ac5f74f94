"""Building a matrix a block of rows at a time, in memory or in a file that the caller supplies."""

import io
import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray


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
        self._columns = 0
        self._dtype: np.dtype[Any] = np.dtype(np.float64)
        self.magnitude = 0.0
        """The largest absolute value so far; infinite once any value is not finite."""

    def append(self, block: NDArray[np.floating[Any]]) -> None:
        """Add a block of shape (rows, columns). All blocks must have the same columns and dtype."""
        self._rows += len(block)
        self._columns, self._dtype = block.shape[1], block.dtype
        if block.size:
            block = np.ascontiguousarray(block)
            magnitude = max(float(block.max()), -float(block.min()))
            self.magnitude = math.inf if math.isnan(magnitude) else max(self.magnitude, magnitude)
            self._storage.write(block.reshape(-1).view(np.uint8).data)

    def finish(self) -> NDArray[np.floating[Any]]:
        """The whole matrix, as a view of the storage."""
        values = np.frombuffer(self._storage.getbuffer(), self._dtype)
        return values.reshape(self._rows, self._columns)
