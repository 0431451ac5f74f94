"""The former name of `bdca_solver`, for the programs and pickles that use it."""

import sys

from bdca_solver import (
    Clustering,
    Params,
    Progress,
    Solution,
    SplitProblem,
    StepProblem,
    cluster,
    minimize,
)
from bdca_solver.results import Notice as Notice

__all__ = [
    "Clustering",
    "Params",
    "Progress",
    "Solution",
    "SplitProblem",
    "StepProblem",
    "cluster",
    "minimize",
]

# A pickle names the module in which a class or a function was defined. This one stands in.
_MODULES = "results clustering clustering.api dc dc.functions dc.minimize dc.params"
for _name in _MODULES.split():
    sys.modules[f"{__name__}.{_name}"] = sys.modules[__name__]
