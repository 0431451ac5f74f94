"""BDCA+ for difference-of-convex problems, and a tuned form of it for clustering."""

from bdca_solver.clustering import cluster
from bdca_solver.dc.functions import SplitProblem, StepProblem
from bdca_solver.dc.minimize import minimize
from bdca_solver.dc.params import Params
from bdca_solver.results import Clustering, Progress, Solution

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
