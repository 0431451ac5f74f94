"""Runs the contenders in turn, so that the machine's noise falls on all of them alike."""

import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np
from bkmeans import BKMeans
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

import bdca_solver
from bdca_solver.arrays import Floats, Points, Sparse
from bdca_solver.nearest import nearest
from bdca_solver.options import Metric
from benchmarks.clustering.blas import import_faiss
from benchmarks.clustering.data import Row

faiss = import_faiss()

EFFORTS = ["fast", "balanced", "thorough"]
_REST_S = 0.03
"""Idle OpenMP and BLAS threads spin for a while, and would take a core from the next run."""


def _ours(points, k, seed, threads, cluster=bdca_solver.cluster, **options):
    return cluster(points, k, seed=seed, threads=threads, **options).centroids


def _kmeans(points, k, seed, threads, runs):
    return KMeans(k, n_init=runs, random_state=seed).fit(points).cluster_centers_


def _bkmeans(points, k, seed, threads):
    return BKMeans(n_clusters=k, random_state=seed).fit(points).cluster_centers_


def _faiss(points, k, seed, threads):
    every_row = {"max_points_per_centroid": len(points), "min_points_per_centroid": 1}
    model = faiss.Kmeans(points.shape[1], k, seed=seed, **every_row)
    model.train(points.astype(np.float32))
    return model.centroids


CONTENDERS = {
    "KMeans": partial(_kmeans, runs=1),
    "KMeans ×10": partial(_kmeans, runs=10),
    "bkmeans": _bkmeans,
    "faiss": _faiss,
    "fast": partial(_ours, effort="fast"),
    "balanced": partial(_ours, effort="balanced"),
    "thorough": partial(_ours, effort="thorough"),
    "BDCA+": partial(_ours, algorithm="bdca_plus"),
}


def enter_release(checkout: Path) -> None:
    """Add each effort of a release whose package is `solver`, under the name `released(effort)`."""
    sys.path.insert(0, str(checkout))
    cluster = import_module("solver").cluster
    sys.path.remove(str(checkout))
    if cluster is bdca_solver.cluster:
        raise SystemExit(f"{checkout} has no package named solver")
    for effort in EFFORTS:
        CONTENDERS[released(effort)] = partial(_ours, cluster=cluster, effort=effort)


def released(effort: str) -> str:
    return f"released {effort}"


class Score(NamedTuple):
    """By seed."""

    sses: np.ndarray
    times: np.ndarray

    @property
    def sse(self) -> float:
        return float(self.sses.mean())

    @property
    def seconds(self) -> float:
        return geometric_mean(self.times)


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def sum_of_squares(points: Points | Sparse, centres: Floats, metric: Metric = "euclidean") -> float:
    """In double precision, by code that no contender ran."""
    return float((nearest(points, centres, metric)[1] ** 2).sum())


def warm_up() -> None:
    points = np.random.default_rng(0).random((3000, 20))
    for contender in CONTENDERS.values():
        contender(points, 3, 0, 2)


def measure(contender: Callable, row: Row, seed: int, threads: int) -> tuple[float, float]:
    """The sum of squares of one run's centres, and its seconds."""
    with threadpool_limits(threads):
        time.sleep(_REST_S)
        started = time.perf_counter()
        centres = contender(row.points, row.k, seed, threads)
        seconds = time.perf_counter() - started
    return sum_of_squares(row.points, centres, row.metric), seconds


def compete(
    row: Row,
    entries: Sequence[tuple[str, int]],
    seeds: int,
    contenders: Mapping[str, Callable] = CONTENDERS,
) -> dict[tuple[str, int], Score]:
    """Each entry is a contender and its number of threads."""
    scores = {entry: Score(np.empty(seeds), np.empty(seeds)) for entry in entries}
    for seed in range(seeds):
        for (name, threads), score in scores.items():
            score.sses[seed], score.times[seed] = measure(contenders[name], row, seed, threads)
    return scores
