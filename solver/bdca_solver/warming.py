"""Small runs that between them use every kernel."""

from functools import partial

import numpy as np
from scipy import sparse

from bdca_solver.clustering.api import cluster
from bdca_solver.clustering.shards.runner import LocalRunner, Shards
from bdca_solver.dc.bdca import solve
from bdca_solver.dc.params import Params
from bdca_solver.monitor import Monitor
from bdca_solver.selection.scores import score
from bdca_solver.toy.basins import Multistart
from bdca_solver.toy.problem import Affine, Toy, absolute_value

_POINTS = np.random.default_rng(0).random((64, 2))


def warm_up() -> None:
    """Compile or load every kernel, and leave no thread behind."""
    for stage in STAGES:
        stage()


def warm_up_small_tables() -> None:
    """The kernels that a first job is most likely to need."""
    cluster(_POINTS, 3, threads=1)


def _narrow() -> None:
    cluster(_POINTS, 3, effort="thorough", threads=1)
    cluster(np.random.default_rng(0).random((2000, 32)), 2, max_iterations=2, threads=2)
    cluster(_POINTS.astype(np.float32), 3, effort="fast", threads=1)
    cluster(_POINTS, 3, algorithm="bdca_plus", threads=1)
    cluster(_POINTS, 3, outliers=0.1, threads=1)
    cluster(_POINTS[:, 0], 3, threads=1)
    score(np.arange(4.0).reshape(4, 1), np.array([0, 0, 1, 1], np.int32))
    cluster(_POINTS, 4, weights=_POINTS[:, 0], max_weight=_POINTS[:, 0].sum() / 3.9, threads=1)
    recipes = [lambda: (_POINTS, None)], [lambda: (_POINTS.astype(np.float32), None)]
    for each in recipes:
        cluster(Shards(each, LocalRunner(1)), 3, threads=1)


def _wide(dtype: type[np.float32 | np.float64]) -> None:
    points = np.random.default_rng(0).random((2500, 100), dtype)
    cluster(points, 2, max_iterations=2, threads=2)
    cluster(points, 2, metric="cosine", effort="fast", threads=1)


def _sparse() -> None:
    cluster(sparse.csr_array(_POINTS), 3, threads=1)


def _toy() -> None:
    toy = Toy([[2.0]], [1.0], [absolute_value(Affine([1.0], 0.0), 1.0)])
    multistart = Multistart(
        toy=toy,
        algorithm="bdca_plus",
        params=Params(),
        box=(-1.0, 1.0),
        seed=0,
        max_iterations=1000,
        max_basins=1,
    )
    basins = multistart.count(range(1), 0, Monitor(), lambda share: None)
    solve(toy, basins.points[0], multistart.algorithm, multistart.params, Monitor())


STAGES = (_narrow, partial(_wide, np.float32), partial(_wide, np.float64), _sparse, _toy)
"""They share few kernels, so each can have a process of its own."""
