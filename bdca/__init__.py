"""Clustering and DC optimization: a scikit-learn estimator, the solver and the service's client.

Each name is imported when it is first used, so that the `bdca` command starts quickly and
scikit-learn stays optional.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bdca.estimator import KMeans as KMeans
    from bdca.saved_model import load_model as load_model
    from bdca_client import Client as Client
    from solver import Clustering as Clustering
    from solver import Params as Params
    from solver import Progress as Progress
    from solver import Solution as Solution
    from solver import SplitProblem as SplitProblem
    from solver import StepProblem as StepProblem
    from solver import cluster as cluster
    from solver import minimize as minimize

_MODULES = {
    "Client": "bdca_client",
    "Clustering": "solver",
    "KMeans": "bdca.estimator",
    "Params": "solver",
    "Progress": "solver",
    "Solution": "solver",
    "SplitProblem": "solver",
    "StepProblem": "solver",
    "cluster": "solver",
    "load_model": "bdca.saved_model",
    "minimize": "solver",
}

__all__ = list(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'bdca' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
