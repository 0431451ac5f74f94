"""Dask arrays and data frames as shards: one for each chunk of rows, or each partition."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
from dask import threaded
from dask.delayed import Delayed
from numpy.typing import ArrayLike

from bdca_solver.arrays import Points
from bdca_solver.clustering.inputs import as_numbers, is_dask, magnitude
from bdca_solver.clustering.shards.dask_graphs import graph_of
from bdca_solver.clustering.shards.runner import (
    Cancelled,
    LocalRunner,
    Recipe,
    Result,
    Runner,
    Shards,
    Slot,
    heed,
)
from bdca_solver.errors import InputError, RowError
from bdca_solver.results import ShardedClustering

_MEMORY = 2**31
"""Without a client, chunks are kept between rounds up to so many bytes."""
_CHUNKS_AT_ONCE = 256


class _Chunk(NamedTuple):
    """A `Recipe`, once Dask has put their outcomes in the place of its `Delayed` fields."""

    points: Any
    weights: list[Any] | None = None
    """The chunks that hold the weights of these points."""
    rows: slice | None = None
    """Where in those chunks they are."""

    def __call__(self) -> tuple[ArrayLike, ArrayLike | None]:
        if self.weights is None:
            return self.points, None
        pieces = [as_numbers(chunk, "weights").ravel() for chunk in self.weights]
        return self.points, np.concatenate([np.empty(0), *pieces])[self.rows].copy()


def as_array(data: Any, name: str) -> da.Array:
    """Of shape (rows, d), with whole rows in each chunk. The chunks' lengths may be unknown."""
    if not isinstance(data, da.Array):
        data = _from_frame(data.to_frame() if data.ndim == 1 else data, name)
    if data.ndim not in (1, 2) or data.dtype.kind in "cmMSU":
        raise InputError(
            f"{name} must be rows of real numbers, not {data.dtype} of shape {data.shape}"
        )
    if data.ndim == 1:
        return data[:, None]
    if math.isnan(data.shape[1]):
        data = data.copy().compute_chunk_sizes()
    return data if data.numblocks[1] == 1 else data.rechunk({1: -1})


def as_shards(
    points: da.Array, weights: Any, threads: int | Callable[[], int] | None, cancelled: Cancelled
) -> Shards:
    """On the current client, if there is one. Only that runner can load the recipes."""
    client = getattr(dask.base.get_scheduler(), "__self__", None)
    runner: Runner = _GraphRunner(threads, _MEMORY)
    if hasattr(client, "nthreads"):
        from bdca_solver.clustering.shards.dask_runner import DaskRunner

        runner = DaskRunner(client)
    chunks = _chunks(points)
    parts = [()] * len(chunks) if weights is None else _cut(weights, points, runner, cancelled)
    recipes: list[Any] = [_Chunk(chunk, *part) for chunk, part in zip(chunks, parts, strict=True)]
    return Shards(recipes, runner)


def with_labels(found: ShardedClustering, points: da.Array) -> ShardedClustering:
    """Labels and distances that are computed when they are asked for, in the points' chunks."""
    assign = found.assign
    labels = map_rows(lambda chunk: assign(chunk)[0], points, np.int32)
    distances = map_rows(lambda chunk: assign(chunk)[1], points, np.float64)
    return replace(found, labels=labels, distances=distances)


def map_rows(
    function: Callable[[Points], Any], points: da.Array, dtype: Any, width: int | None = None
) -> da.Array:
    """A value, or `width` of them, for each row. The function sees only finite rows."""
    rest = () if width is None else (width,)
    starts = [0, *itertools.accumulate(points.chunks[0])]

    def apply(chunk: Any, block_id: tuple[int, ...]) -> Any:
        try:
            if not len(chunk):
                return np.empty((0, *rest), dtype)
            magnitude(rows := as_numbers(chunk, "X", widen=False), "X")
            return function(rows)
        except RowError as error:
            if math.isnan(start := starts[block_id[0]]):
                raise InputError(f"in chunk {block_id[0]}, {error}") from None
            raise error.after(start) from None

    return points.map_blocks(
        apply,
        chunks=(points.chunks[0], *rest),
        drop_axis=() if rest else 1,
        meta=np.empty((0, *rest), dtype),
    )


def total(values: da.Array, weights: Any) -> float:
    """The weighted sum of one value for each row."""
    shards = as_shards(values[:, None], weights, None, None)
    found = sum(shards.runner.map(_weighted_sum, shards.recipes, small_results=True))
    if math.isnan(found):
        raise InputError("weights must be finite")
    return found


def _weighted_sum(recipe: Recipe) -> float:
    values, weights = recipe()
    return float(np.sum(values) if weights is None else np.dot(weights, np.ravel(values)))


def _from_frame(frame: Any, name: str) -> da.Array:
    """A gap becomes NaN, and is then refused with its row."""
    types = []
    for column, dtype in frame.dtypes.items():
        if getattr(dtype, "kind", "O") not in "biuf":
            raise InputError(f"{name} must hold real numbers, but column {column!r} is {dtype}")
        types.append(getattr(dtype, "numpy_dtype", dtype))
    dtype = np.float32 if all(np.can_cast(each, np.float32) for each in types) else np.float64
    # Dask's full optimizer joins partitions of which few columns are read. Labels in those chunks
    # could not be assigned to the frame.
    parts = frame.simplify().to_delayed(optimize_graph=False)
    name, convert = f"bdca-values-{dask.base.tokenize(frame)}", partial(_partition_values, dtype)
    graph = graph_of(((name, at, 0), convert, part) for at, part in enumerate(parts))
    return da.Array(graph, name, ((math.nan,) * len(parts), (len(types),)), dtype)


def _partition_values(dtype: Any, partition: Any) -> Any:
    return partition.to_numpy(dtype, na_value=np.nan)


def _chunks(array: da.Array) -> list[Delayed]:
    return list(array.to_delayed().ravel())


def _lengths(array: da.Array, runner: Runner, cancelled: Cancelled) -> list[int]:
    if not math.isnan(array.shape[0]):
        return list(array.chunks[0])
    return list(runner.map(len, _chunks(array), cancelled=cancelled, small_results=True))


def _cut(weights: Any, points: da.Array, runner: Runner, cancelled: Cancelled) -> list[Any]:
    """The `weights` and `rows` of each `_Chunk`. Rows are matched by position."""
    ends = np.cumsum([0, *_lengths(points, runner, cancelled)])
    weights = weights if is_dask(weights) else as_numbers(weights, "weights")
    if weights.ndim != 1:
        raise InputError(f"weights must have one dimension, not {weights.ndim}")
    if isinstance(weights, np.ndarray):
        own_ends = np.array([0, len(weights)])
    else:
        weights = as_array(weights, "weights")
        own_ends = np.cumsum([0, *_lengths(weights, runner, cancelled)])
    if own_ends[-1] != ends[-1]:
        raise InputError(f"weights must have shape ({ends[-1]},), not ({own_ends[-1]},)")
    if isinstance(weights, np.ndarray):
        return [([part], slice(None)) for part in np.split(weights, ends[1:-1])]
    chunks, parts = _chunks(weights), []
    for start, end in itertools.pairwise(ends):
        first, last = own_ends.searchsorted(start, "right") - 1, own_ends.searchsorted(end)
        rows = slice(int(start - own_ends[first]), int(end - own_ends[first]))
        parts.append((chunks[first:last], rows))
    return parts


class _GraphRunner(LocalRunner):
    """Lets Dask's threads compute many items in one graph, as they may share a mean or a file."""

    def map(
        self,
        function: Callable[[Any], Result],
        items: Sequence[Any],
        *,
        cancelled: Cancelled = None,
        small_results: bool = False,
    ) -> Iterator[Result]:
        def attempt(item: Any, computed: Any) -> Any:
            """Errors wait their turn, so that the first item's is the one that is raised."""
            try:
                return function(
                    self._loaded(item, computed) if isinstance(item, Slot) else computed
                )
            except InputError as error:
                return error

        def call(at: int) -> tuple[Any, Callable[[Any], Any], Any]:
            item = items[at]
            needed = item if not isinstance(item, Slot) else None if item.loaded else item.item
            return ("bdca-pass", at), partial(attempt, item), needed

        if all(isinstance(item, Slot) and item.loaded is not None for item in items):
            yield from super().map(function, items, cancelled=cancelled, small_results=True)
            return
        hooks = [(None, None, lambda *_: heed(cancelled), None, None)]
        for first in range(0, len(items), _CHUNKS_AT_ONCE):
            calls = list(map(call, range(len(items))[first : first + _CHUNKS_AT_ONCE]))
            keys = [key for key, _, _ in calls]
            with ThreadPoolExecutor(self._thread_count()) as pool:
                results = threaded.get(graph_of(calls), keys, pool=pool, callbacks=hooks)
            for result in results:
                if isinstance(result, InputError):
                    raise result
                yield result
