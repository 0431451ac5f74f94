"""Minimum sum-of-squares clustering, by the published algorithms and by the tuned `auto`."""

from bdca_solver.clustering.api import (
    Island,
    cluster,
    merge_islands,
    search_island,
    warm_up,
    warm_up_wide,
)
from bdca_solver.clustering.auto import ISLANDS
from bdca_solver.clustering.limits.capacity import Limits
from bdca_solver.clustering.limits.partition import Labelling
from bdca_solver.clustering.seeding import uniform_start

__all__ = [
    "ISLANDS",
    "Island",
    "Labelling",
    "Limits",
    "cluster",
    "merge_islands",
    "search_island",
    "uniform_start",
    "warm_up",
    "warm_up_wide",
]
