"""Dense arrays in the forms that the kernels take and give."""

import ctypes
import math
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from bdca_solver.arrays import Floats, Indices, Points
from bdca_solver.clustering.kernels.lanes import LANES

Array = TypeVar("Array", bound=NDArray[Any])

NO_WEIGHT = 2.0**-500
"""That of an outlier. The kernels divide by weights, so it is not 0; but no sum notices it."""


class Data(NamedTuple):
    """Contiguous read-only points of shape (n, d), and their weights."""

    points: Points
    weights: Floats

    @property
    def least_weight(self) -> float:
        return float(self.weights.min(where=self.weights != NO_WEIGHT, initial=self.weights.max()))


class Nearest(NamedTuple):
    """Each point's two nearest centres, and its squared distances to them."""

    labels: Indices
    runners_up: Indices
    squares: Floats
    second_squares: Floats


def read_only(array: Array) -> Array:
    """A view that cannot be written to. Numba would compile each kernel again for one that can."""
    view = array.view()
    view.setflags(write=False)
    return view


def whole_blocks(count: int) -> int:
    return -(-count // LANES)


def aligned(*shape: int) -> Floats:
    """An empty array that starts on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    spare = np.empty(size + 8)
    skip = -ctypes.addressof(ctypes.c_char.from_buffer(spare.data)) % 64 // 8
    return spare[skip : skip + size].reshape(shape)
