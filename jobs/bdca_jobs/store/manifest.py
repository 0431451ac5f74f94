"""A bundle's manifest, which says how to turn stored bytes back into its arrays."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdca_tabular.documents import Arrays


class Entry(NamedTuple):
    """One array in a manifest. Only an array in a blob has the last two fields."""

    dtype: str
    shape: Sequence[int]
    offset: int = 0
    checksum: str = ""

    @property
    def size_bytes(self) -> int:
        return np.dtype(self.dtype).itemsize * math.prod(self.shape)

    def view(self, content: memoryview) -> NDArray[Any]:
        """The read-only array whose bytes `content` starts with."""
        values = np.frombuffer(content[: self.size_bytes].toreadonly(), self.dtype)
        return values.reshape(self.shape)


def describe(arrays: Arrays) -> dict[str, tuple[str, tuple[int, ...]]]:
    return {name: (array.dtype.str, array.shape) for name, array in arrays.items()}


def size_bytes(arrays: Arrays) -> int:
    return sum(array.nbytes for array in arrays.values())


def raw_bytes(array: NDArray[Any]) -> memoryview:
    """An array's bytes, shared with it if it is contiguous. NumPy refuses this for objects."""
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
