"""Clustering and DC optimization: a scikit-learn estimator, the solver and the service's client.

Each name is imported when it is first used, so that the `bdca` command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

import bdca_solver

if TYPE_CHECKING:
    from bdca.saved_model import load_model as load_model
    from bdca_client import Client as Client
    from bdca_solver import Clustering as Clustering
    from bdca_solver import KMeans as KMeans
    from bdca_solver import Params as Params
    from bdca_solver import Progress as Progress
    from bdca_solver import Solution as Solution
    from bdca_solver import SplitProblem as SplitProblem
    from bdca_solver import StepProblem as StepProblem
    from bdca_solver import cluster as cluster
    from bdca_solver import minimize as minimize

_MODULES = dict.fromkeys(bdca_solver.__all__, "bdca_solver")
_MODULES |= {"Client": "bdca_client", "load_model": "bdca.saved_model"}

__all__ = sorted(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'bdca' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
