"""The ways in: a whole run, or the islands of a thorough one and their merge."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, cast, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bdca_solver.clustering.assigner import NearestAssigner
from bdca_solver.clustering.auto import Minimum, Run
from bdca_solver.clustering.centres import Centres
from bdca_solver.clustering.inputs import is_dask
from bdca_solver.clustering.limits.partition import Labelling
from bdca_solver.clustering.limits.run import LimitedRun
from bdca_solver.clustering.one_column.optimum import SolvedRun, find_optimum
from bdca_solver.clustering.published import run_published
from bdca_solver.clustering.shards.run import run_on_shards
from bdca_solver.clustering.shards.runner import Shards
from bdca_solver.clustering.task import Init, Task
from bdca_solver.clustering.threads import ThreadPool, Threads
from bdca_solver.clustering.trimming.run import TrimmedRun
from bdca_solver.dc.params import ParamsLike, as_params
from bdca_solver.errors import InputError
from bdca_solver.feasibility import as_capacity
from bdca_solver.monitor import Callback, Monitor
from bdca_solver.options import (
    NO_LIMITS,
    Algorithm,
    ClusterLimits,
    Effort,
    Metric,
    count_outliers,
    refuse_ignored,
    refuse_inapplicable,
    whole_number,
)
from bdca_solver.results import Clustering, ShardedClustering, StopReason


def cluster(
    points: ArrayLike | Shards,
    k: int,
    *,
    metric: Metric = "euclidean",
    algorithm: Algorithm = "auto",
    effort: Effort | None = None,
    init: Init = None,
    weights: ArrayLike | None = None,
    seed: int = 0,
    time_limit_s: float | None = None,
    max_iterations: int | None = None,
    params: ParamsLike = None,
    min_size: int | None = None,
    max_size: int | None = None,
    equal_sizes: bool = False,
    max_weight: float | None = None,
    outliers: float = 0,
    sparse_centroids: bool = False,
    threads: Threads = None,
    callback: Callback | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Clustering:
    """Find k centroids that make the weighted sum of squared distances to the nearest one small.

    Args:
        points: shape (n, d). A flat list is one column. `auto` does not copy a contiguous
            array of float32 or float64, which may be a read-only memory map. It also takes
            a SciPy sparse matrix, and never makes that dense; and a Dask array or data frame, of
            which it fetches only a sample. `labels` and `distances` are then Dask arrays.
        k: at most the number of distinct points of positive weight.
        metric: for `auto`: under `cosine`, rows count as unit vectors, and centroids are such.
        algorithm: `auto` is tuned; `dca`, `bdca`, `dca_plus` and `bdca_plus` are as published.
        effort: for `auto`: `fast`, `balanced` (the default) or `thorough`.
        init: `kmeans++` (the default of `auto`), `uniform` (that of the others), or centres of
            shape (k, d). Centroids keep the order of given centres, and are otherwise sorted.
        weights: shape (n,), not negative. For Dask points they may be a Dask array or series.
        seed: the same call gives the same bits on any number of threads, if it has no time
            limit and is not cancelled.
        time_limit_s, max_iterations: end the run with the best centroids so far.
        params: for the published algorithms.
        min_size, max_size: for `auto`: the least and the greatest number of rows in a cluster.
            Under any limit, a row's label need not be its nearest centroid.
        equal_sizes: for `auto`: the sizes differ by one at most.
        max_weight: for `auto`: the greatest total of `weights` in a cluster.
        outliers: for `auto`: the share of the rows, below 0.5, that lie farthest from their
            centroids and move none. They keep their labels, and the result flags them.
        sparse_centroids: for sparse points: return the centroids as a sparse array.
        threads: how many to use, or a function that is asked as the run goes. By default, all.
        callback: receives each iterate, with the centres as `x`; returning True ends the run.
        cancelled: is asked often, also between iterates; returning True ends the run.

    Raises:
        InputError: a `ValueError`, for unfit input, limits that cannot be met, or an option that
            the algorithm would ignore.
        DaskError: a `RuntimeError`, if Dask's scheduler is lost or its workers are unfit.
        CancelledError: if a run on Dask is cancelled before it has measured any centres.
    """
    monitor = Monitor(time_limit_s, max_iterations, callback, cancelled)
    limits = ClusterLimits(min_size, max_size, equal_sizes, max_weight)
    _check_options(metric, algorithm, effort, params, limits, outliers, threads)
    is_sparse, is_sharded = sparse.issparse(points), isinstance(points, Shards) or is_dask(points)
    refuse_inapplicable(
        algorithm,
        init,
        limits,
        metric,
        is_sparse=is_sparse,
        is_sharded=is_sharded,
        outliers=outliers,
    )
    with ThreadPool(threads) as pool:
        if is_sharded:
            run_on = partial(
                run_on_shards,
                k=k,
                metric=metric,
                effort=effort or "balanced",
                init=init,
                seed=seed,
                pool=pool,
                monitor=monitor,
                cancelled=cancelled,
                new_run=_new_free_run,
            )
            return _on_shards(run_on, points, weights, threads, cancelled)
        published = algorithm != "auto"
        task = Task(
            cast(ArrayLike, points),
            k,
            init,
            weights,
            seed,
            pool,
            metric=metric,
            published=published,
        )
        if algorithm != "auto":
            return run_published(task, algorithm, as_params(params), monitor)
        run = _new_run(task, limits, outliers, monitor)
        run.search(effort or "balanced")
        return _in_form(run.answer(), sparse_centroids)


@dataclass(frozen=True, kw_only=True)
class Island:
    """The outcome of one of the independent searches of a thorough run."""

    centroids: Centres
    objective: float
    iterations: int
    poll_moves: int
    seconds: float
    stop_reason: StopReason
    limited: Labelling | None = None
    """The outcome under limits, in the solver's units. `centroids` are those without limits."""


def search_island(
    points: ArrayLike,
    k: int,
    island: int,
    *,
    metric: Metric = "euclidean",
    init: Init = None,
    weights: ArrayLike | None = None,
    limits: ClusterLimits = NO_LIMITS,
    outliers: float = 0,
    seed: int = 0,
    time_limit_s: float | None = None,
    max_iterations: int | None = None,
    threads: Threads = None,
    callback: Callback | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Island:
    """Run one of the `ISLANDS` searches of `cluster(effort="thorough")`, on any machine."""
    monitor = Monitor(time_limit_s, max_iterations, callback, cancelled)
    with ThreadPool(threads) as pool:
        task = Task(points, k, init, weights, seed, pool, metric=metric)
        run = _new_run(task, limits, outliers, monitor)
        run.explore("thorough", island)
    free, limited = (run.free, run.assigner.best) if isinstance(run, LimitedRun) else (run, None)
    return Island(
        centroids=task.units.outward(free.incumbent.centres),
        objective=free.incumbent.sse / task.mass,
        limited=limited,
        iterations=monitor.iterations,
        poll_moves=monitor.poll_moves,
        seconds=monitor.seconds,
        stop_reason=monitor.stop_reason,
    )


def merge_islands(
    points: ArrayLike,
    islands: Sequence[Island],
    *,
    metric: Metric = "euclidean",
    init: Init = None,
    weights: ArrayLike | None = None,
    limits: ClusterLimits = NO_LIMITS,
    outliers: float = 0,
    seed: int = 0,
    sparse_centroids: bool = False,
    threads: Threads = None,
    callback: Callback | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Clustering:
    """Recombine islands. All of them, in order, give the centroids of the run in one piece."""
    monitor = Monitor(callback=callback, cancelled=cancelled)
    with ThreadPool(threads) as pool:
        task = Task(points, islands[0].centroids.shape[0], init, weights, seed, pool, metric=metric)
        run = _new_run(task, limits, outliers, monitor)
        minima = [Minimum(task.units.inward(i.centroids), i.objective * task.mass) for i in islands]
        if isinstance(run, LimitedRun):
            run.merge(minima, [island.limited for island in islands])
        else:
            run.recombine(minima)
        merged = _in_form(run.answer(), sparse_centroids)
    reasons = [merged.stop_reason, *(island.stop_reason for island in islands)]
    return replace(
        merged,
        stop_reason=next((reason for reason in reasons if reason != "converged"), "converged"),
        iterations=merged.iterations + sum(island.iterations for island in islands),
        poll_moves=merged.poll_moves + sum(island.poll_moves for island in islands),
        seconds=merged.seconds + sum(island.seconds for island in islands),
    )


def _on_shards(
    run_on: Callable[[Shards], ShardedClustering],
    points: Any,
    weights: ArrayLike | None,
    threads: Threads,
    cancelled: Callable[[], bool] | None,
) -> Clustering:
    if isinstance(points, Shards):
        if weights is not None:
            raise InputError("weights must come from the shards' recipes")
        return run_on(points)
    from bdca_solver.clustering.shards import dask_input  # Only this needs Dask.

    array = dask_input.as_array(points, "points")
    found = run_on(dask_input.as_shards(array, weights, threads, cancelled))
    return dask_input.with_labels(found, array)


def _new_run(task: Task, limits: ClusterLimits, outliers: float, monitor: Monitor) -> Run:
    """A run of `auto`, with the way of assigning points that suits the task."""
    if outliers:
        return TrimmedRun(task, count_outliers(outliers, task.rows.shape[0], task.k), monitor)
    if capacity := as_capacity(limits, task.k, task.weights, unit=task.weight_unit):
        return LimitedRun(task, capacity, monitor, _new_free_run)
    return _new_free_run(task, monitor)


def _new_free_run(task: Task, monitor: Monitor) -> Run:
    assigner = NearestAssigner(task, monitor)
    is_line = task.rows.shape[1] == 1 and not (task.is_sparse or task.rows.on_sphere)
    is_solvable = is_line and task.start is None
    if is_solvable and (optimum := find_optimum(task.rows.dense(), task.k, monitor)):
        return SolvedRun(task, assigner, monitor, optimum)
    return Run(task, assigner, monitor)


def _in_form(answer: Clustering, sparse_centroids: bool) -> Clustering:
    centroids: Centres = answer.centroids
    if sparse_centroids or isinstance(centroids, np.ndarray):
        return answer
    return replace(answer, centroids=centroids.toarray())


def _check_options(
    metric: Metric,
    algorithm: Algorithm,
    effort: Effort | None,
    params: ParamsLike,
    limits: ClusterLimits,
    outliers: float,
    threads: Threads,
) -> None:
    if metric not in get_args(Metric):
        raise InputError(f"metric must be one of {get_args(Metric)}, not {metric!r}")
    if algorithm not in (algorithms := get_args(Algorithm)):
        raise InputError(f"algorithm must be one of {algorithms}, not {algorithm!r}")
    if effort is not None and effort not in get_args(Effort):
        raise InputError(f"effort must be one of {get_args(Effort)}, not {effort!r}")
    if algorithm == "auto" and params is not None:
        raise InputError("params belong to the published algorithms, and auto would ignore them")
    if not (isinstance(outliers, Real) and 0 <= outliers < 0.5):
        raise InputError(f"outliers must be a share from 0 to below 0.5, not {outliers!r}")
    refuse_ignored(algorithm, effort, limits, outliers)
    if threads is not None and not callable(threads):
        whole_number(threads, "threads", least=1)
