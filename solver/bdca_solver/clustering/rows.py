"""All that `auto` knows of the data. Another kind of data needs only another `Rows`.

The rows also settle what a centre is, and in which form centres come: see centres.py.
"""

import copy
import math
from collections.abc import Callable
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from bdca_solver.arrays import Flags, Floats, Indices
from bdca_solver.clustering.centres import Centres
from bdca_solver.clustering.data import Data, Nearest
from bdca_solver.clustering.units import Units
from bdca_solver.monitor import Monitor

Watch = Callable[[bool], None]
"""Is called between the passes of a descent, with whether the last one was boosted."""


class Partition(Protocol):
    """Rows assigned to k centres. Its `descend` runs `take_passes` of descent.py.

    The search only proposes centres and compares the sums of squares that come back, so a partition
    may follow any rule: the nearest centre, or the best assignment that keeps limits.
    """

    tolerance: float
    """If positive, a descent ends short of a minimum, once a pass gains less than this share."""

    @property
    def centres(self) -> Centres:
        """A descent may overwrite this array."""

    @property
    def masses(self) -> Floats:
        """Shape (k,): the total weight of each cluster."""

    @property
    def work(self) -> int:
        """The cost of all calls so far. It is counted, not timed, in units of about 1 ns."""

    def sum_of_squares(self) -> float:
        """The weighted sum of squared distances from the rows to their centres."""

    def descend(
        self, start: Centres | None, goal: float = math.inf, watch: Watch | None = None
    ) -> float:
        """Go to a local minimum from the centres `start`, or from the present ones.

        Returns its sum of squares. Returns infinity, and may stand anywhere, if the run must stop
        or if the descent cannot be expected to get below `goal`.
        """

    def labels_at(self, centres: Centres) -> Indices:
        """Each row's cluster at those centres, which are a local minimum. It may move there."""


class Budget(NamedTuple):
    """How long a search goes on trying: for as long as its gains pay for the work."""

    patience: float
    """The most work that it does without a gain."""
    reward: float
    """A gain earns this much work, times its share of the sum of squares."""
    most: float

    def times(self, unit: float) -> "Budget":
        return Budget(self.patience * unit, self.reward * unit, self.most * unit)


class Tuning(NamedTuple):
    """How the search should spend its work on one kind of rows."""

    sample_rows: int
    """A sample needs this many rows for each centre to show where the centres belong."""
    sample_jumps: int
    """With few centres, a sample gets jumps for the work of this many reads of all rows."""
    exchanges_from: int
    """With fewer centres than this, jumps gain more for their work than batches of exchanges do."""
    exchange_tolerance: float
    """Where coming to rest costs much, descents have this tolerance until exchanges end."""
    late_exchanges: float
    """The work for further exchanges from `balanced` on, in units of one plain k-means run."""
    jumps: tuple[Budget, Budget, Budget]
    """For the jumps that each effort adds to those of the one below, in the same unit."""
    always_moves_seeds: bool
    """Whether seeds are so far from their clusters' means that they go there even if time is up."""
    partition_labellings: int
    """Making a partition cannot be cut short, and takes as long as this many labellings."""


class Prices(NamedTuple):
    """What it would gain to split each cluster, and what it would cost to merge it with another."""

    gains: Floats
    halves: Centres
    """2k centres: those of each cluster's first half, and then those of its second."""
    costs: Floats
    neighbours: Indices
    """The cluster with the nearest centre, which is the one that `costs` is for."""


class Rows(Protocol):
    """Weighted rows. No operation's result depends on the number of threads."""

    tuning: ClassVar[Tuning]
    shape: tuple[int, int]
    values: int
    """How many are stored."""
    weights: Floats
    on_sphere: bool
    """Whether rows and centres are unit vectors."""

    # Fetching rows.

    def fetch(self, rows: Indices | slice) -> Centres:
        """A few rows as a new array, in the form of centres."""

    def take(self, rows: Indices | Flags | slice) -> "Rows":
        """Any number of rows, with their weights."""

    def reweighted(self, weights: Floats) -> "Rows":
        """The same rows, not copied, with other weights."""
        other = copy.copy(self)
        other.weights = weights
        return other

    def dense(self) -> Data:
        """All rows as an array, for limits, for one column and for the published algorithms."""

    # Assigning rows to centres.

    def two_nearest(self, centres: Centres) -> Nearest:
        """The labels and their squares are exact, and so is a runner-up's square near a tie."""

    def labelling_work(self, k: int) -> int:
        """The cost of `two_nearest`, in the unit of `Partition.work`."""

    def labelling_seconds(self, k: int) -> float:
        """How long `two_nearest` will take at most, as timed on some of the rows."""

    def partition(self, centres: Centres, monitor: Monitor, *, rough: bool = False) -> Partition:
        """Give each row to its nearest centre. A `rough` descent ends once it gains little."""

    def centroids(self, labels: Indices, centres: Centres) -> tuple[Centres, bool]:
        """The best centre for each cluster, and whether every cluster has a row.

        Their bits depend on the labels alone. A cluster that has no best centre keeps its own.
        """

    # Pricing new centres.

    def seeds(self, k: int, random: np.random.Generator, monitor: Monitor) -> Centres:
        """A random start."""

    def price_exchanges(
        self, labels: Indices, centres: Centres, random: np.random.Generator
    ) -> Prices:
        """For the clusters of a local minimum."""

    # Checking a task.

    def magnitude(self) -> float:
        """The greatest size of a value. Raises `InputError` for one that is not finite."""

    def box(self) -> Floats:
        """Shape (2, d): each column's least and greatest value."""

    def converted(self, units: Units) -> "Rows": ...

    def count_distinct(self, enough: int) -> int:
        """The number of distinct rows, or any number from `enough` up if there are so many."""


def draw(chances: Floats, count: int, random: np.random.Generator) -> Indices:
    """Rows, each as likely as its share of `chances`."""
    running = chances.cumsum()
    goals = random.random(count) * running[-1]
    return np.asarray(running[:-1].searchsorted(goals, "right"), np.int32)
