"""Weighted points in the forms that the kernels take."""

import math
from typing import NamedTuple

import numpy as np

from bdca_solver.arrays import Floats, Indices, Points
from bdca_solver.clustering.kernels.lanes import LANES
from bdca_solver.clustering.kernels.narrow.blocks import find_two_nearest, gather
from bdca_solver.clustering.threads import ThreadPool


class Data(NamedTuple):
    """Contiguous read-only points of shape (n, d), and their positive weights."""

    points: Points
    weights: Floats


class Nearest(NamedTuple):
    """Each point's two nearest centres, and its squared distances to them."""

    labels: Indices
    runners_up: Indices
    squares: Floats
    second_squares: Floats


def read_only(array: Points) -> Points:
    """A view that cannot be written to. Numba would compile each kernel again for one that can."""
    view = array.view()
    view.flags.writeable = False
    return view


def whole_blocks(count: int) -> int:
    return -(-count // LANES)


def aligned(*shape: int) -> Floats:
    """An empty array that starts on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    spare = np.empty(size + 8)
    skip = -spare.__array_interface__["data"][0] % 64 // 8
    return spare[skip : skip + size].reshape(shape)


def in_blocks(data: Data, rows: Indices, pool: ThreadPool) -> tuple[Floats, Indices, Floats]:
    """Those rows as blocks of shape (blocks, d, 32), and each slot's row and weight.

    The spare slots of the last block have weight 0.
    """
    count, columns = whole_blocks(len(rows)), data.points.shape[1]
    slots = np.concatenate([rows, np.full(count * LANES - len(rows), rows[-1])], dtype=np.int32)
    blocks, weights = aligned(count, columns, LANES), aligned(count * LANES)
    pool.share(gather, count, 2 * blocks.size + 8 * len(slots), *data, slots, blocks, weights)
    weights[len(rows) :] = 0
    return blocks, slots, weights


def two_nearest(points: Points, centres: Floats, pool: ThreadPool) -> Nearest:
    """Compare each point with every centre exactly, in memory that is linear in n."""
    count, columns = whole_blocks(len(points)), points.shape[1]
    slots = count * LANES
    found = Nearest(np.empty(slots, np.int32), np.empty(slots, np.int32), *np.empty((2, slots)))
    points = read_only(points)

    def find(first: int, last: int) -> None:
        find_two_nearest(first, last, points, centres, aligned(1, columns, LANES), *found)

    pool.share(find, count, len(points) * len(centres) * (columns + 4) // 4)
    return Nearest._make(array[: len(points)] for array in found)
