"""All that the search of `auto` knows about the way in which points are assigned to centres.

    Run (auto.py) ── Search (search.py) ── Partition ── kernels
         └────────── Assigner ── makes ────────┘

A run has one `Assigner`, which `api.py` chooses. The search only proposes centres and compares the
sums of squares that come back, so a partition may follow any rule: the nearest centre, or the best
assignment that keeps limits on the clusters' sizes.
"""

import math
from collections.abc import Callable
from typing import Protocol

from bdca_solver.arrays import Floats, Indices
from bdca_solver.clustering.data import Data, Nearest
from bdca_solver.results import Clustering

Watch = Callable[[bool], None]
"""Is called after each pass of a descent but the last, with whether that pass was boosted."""


class Partition(Protocol):
    """Points assigned to k centres, with a descent that improves both."""

    @property
    def centres(self) -> Floats:
        """Shape (k, d). A descent may overwrite the array."""

    @property
    def masses(self) -> Floats:
        """Shape (k,): the total weight of each cluster."""

    @property
    def work(self) -> int:
        """The cost of all calls so far. It is counted, not timed, in units of about 1 ns."""

    def sum_of_squares(self) -> float:
        """The weighted sum of squared distances from the points to their centres."""

    def descend(
        self, start: Floats | None, goal: float = math.inf, watch: Watch | None = None
    ) -> float:
        """Go to a local minimum from the centres `start`, or from the present ones.

        Returns its sum of squares. Returns infinity, and may stand anywhere, if the run must stop
        or if the descent gains too slowly to get below `goal`.
        """

    def labels_at(self, centres: Floats) -> Indices:
        """Move to those centres, and return each point's cluster: shape (n,)."""

    def two_nearest(self, centres: Floats) -> Nearest:
        """Each point's two nearest centres. This guides random draws, so it may be approximate."""

    def sum_beyond(self, planes: Floats) -> Floats:
        """Σ w (a − centre) and then Σ w, over each cluster's points that lie beyond its plane.

        Both arrays have shape (k, d + 1). A plane is a normal and then a height: a point a lies
        beyond it if (a − centre) · normal > height. The centres are those of a local minimum.
        """


class Assigner(Protocol):
    """Makes the partitions of one run, and its answer."""

    def closing_seconds(self) -> float:
        """How long `answer` will take for a stopped run. It is kept back from the time limit."""

    def partition(self, centres: Floats) -> Partition | None:
        """Assign all points to those centres. None if the run must stop first."""

    def sample_partition(self, sample: Data, centres: Floats) -> Partition:
        """The same for a sample of the points. It yields only a start, so it may be rough."""

    def answer(self, centres: Floats, labels: Indices | None) -> Clustering:
        """The result for the best centres, with their labels if they are a local minimum."""
