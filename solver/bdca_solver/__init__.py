"""BDCA+ for difference-of-convex problems, and a tuned form of it for clustering.

Each name is imported when it is first used, so that the options and their checks can be had
without Numba, and all but `KMeans` without scikit-learn.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bdca_solver.clustering.api import cluster as cluster
    from bdca_solver.dc.minimize import minimize as minimize
    from bdca_solver.dc.params import Params as Params
    from bdca_solver.dc.problem import SplitProblem as SplitProblem
    from bdca_solver.dc.problem import StepProblem as StepProblem
    from bdca_solver.estimator import KMeans as KMeans
    from bdca_solver.results import Clustering as Clustering
    from bdca_solver.results import Progress as Progress
    from bdca_solver.results import Solution as Solution

_MODULES = {
    "Clustering": "results",
    "KMeans": "estimator",
    "Params": "dc.params",
    "Progress": "results",
    "Solution": "results",
    "SplitProblem": "dc.problem",
    "StepProblem": "dc.problem",
    "cluster": "clustering.api",
    "minimize": "dc.minimize",
}

__all__ = list(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
