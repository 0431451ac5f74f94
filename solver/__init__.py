"""BDCA+ for difference-of-convex problems, and a tuned form of it for clustering."""

from solver.clustering import cluster
from solver.dc.functions import SplitProblem, StepProblem
from solver.dc.minimize import minimize
from solver.dc.params import Params
from solver.results import Clustering, Progress, Solution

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
