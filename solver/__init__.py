"""BDCA+ for difference-of-convex problems, and a tuned form of it for clustering."""

from solver.clustering import cluster
from solver.functions import SplitProblem, StepProblem
from solver.general import minimize
from solver.params import Params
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
