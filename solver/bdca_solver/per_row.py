"""The values that `KMeans` has for each row: an array at once, or for Dask data a lazy one."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdca_solver.arrays import Floats, Points, Sparse
from bdca_solver.clustering.inputs import is_dask, require_directions
from bdca_solver.nearest import all_distances, nearest
from bdca_solver.options import Metric


def dask_input() -> Any:
    """That module, which is imported only for Dask data."""
    return import_module("bdca_solver.clustering.shards.dask_input")


def labels(points: Points | Sparse, centres: Floats, metric: Metric) -> NDArray[np.int32]:
    return _map(lambda rows: nearest(rows, centres, metric)[0], points, metric, np.int32)


def squares(points: Points | Sparse, centres: Floats, metric: Metric) -> Floats:
    return _map(lambda rows: nearest(rows, centres, metric)[1] ** 2, points, metric, np.float64)


def distances(points: Points | Sparse, centres: Floats, metric: Metric) -> NDArray[Any]:
    """To every centre; in single precision if the points are."""
    dtype = np.float32 if points.dtype == np.float32 else np.float64

    def measure(rows: Points | Sparse) -> NDArray[Any]:
        table = np.empty((rows.shape[0], len(centres)), dtype)
        for some, part in all_distances(rows, centres, metric):
            table[some] = part
        return table

    return _map(measure, points, metric, dtype, len(centres))


def filled(points: Points | Sparse, value: Any) -> NDArray[Any]:
    return _map(lambda rows: np.full(rows.shape[0], value), points, "euclidean", np.float64)


def total(values: Floats, weights: Floats | None) -> float:
    if is_dask(values):
        return float(dask_input().total(values, weights))
    return float(values.sum() if weights is None else weights @ values)


def _map(
    function: Callable[[Any], Any],
    points: Points | Sparse,
    metric: Metric,
    dtype: Any,
    width: int | None = None,
) -> NDArray[Any]:
    apply = partial(_on_directions, function) if metric == "cosine" else function
    found: NDArray[Any] = (
        dask_input().map_rows(apply, points, dtype, width) if is_dask(points) else apply(points)
    )
    return found


def _on_directions(function: Callable[[Any], Any], rows: Points | Sparse) -> Any:
    require_directions(rows, "X")
    return function(rows)
