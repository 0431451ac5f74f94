"""All that `auto` knows of the data. Another kind of data needs only another `Rows`.

Centres are dense arrays of shape (k, d), in double precision, whatever the rows are.
"""

import math
from collections.abc import Callable
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from bdca_solver.arrays import Flags, Floats, Indices
from bdca_solver.clustering.data import Data, Nearest
from bdca_solver.monitor import Monitor

Watch = Callable[[bool], None]
"""Is called between the passes of a descent, with whether the last one was boosted."""


class Partition(Protocol):
    """Rows assigned to k centres. Its `descend` runs `take_passes` of descent.py.

    The search only proposes centres and compares the sums of squares that come back, so a partition
    may follow any rule: the nearest centre, or the best assignment that keeps limits.
    """

    @property
    def centres(self) -> Floats:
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
        self, start: Floats | None, goal: float = math.inf, watch: Watch | None = None
    ) -> float:
        """Go to a local minimum from the centres `start`, or from the present ones.

        Returns its sum of squares. Returns infinity, and may stand anywhere, if the run must stop
        or if the descent cannot be expected to get below `goal`.
        """

    def labels_at(self, centres: Floats) -> Indices:
        """Each row's cluster at those centres, which are a local minimum. It may move there."""


class Tuning(NamedTuple):
    """How the search should spend its work on one kind of rows."""

    seeding_rows: int
    """k-means++ looks at this many rows for each centre."""
    sample_rows: int
    """A sample needs this many rows for each centre to show where the centres belong."""
    sample_jumps: int
    """With few centres, a sample gets jumps for the work of this many reads of all rows."""
    late_exchanges: float
    """The work for further exchanges before the jumps, in units of one plain k-means run."""
    always_moves_seeds: bool
    """Whether seeds are so far from their clusters' means that they go there even if time is up."""
    partition_labellings: int
    """Making a partition cannot be cut short, and takes as long as this many labellings."""


class Rows(Protocol):
    """Weighted rows. No operation's result depends on the number of threads."""

    tuning: ClassVar[Tuning]
    shape: tuple[int, int]
    weights: Floats

    # Fetching rows.

    def fetch(self, rows: Indices | slice) -> Floats:
        """A few rows as a new array, in the form of centres."""

    def take(self, rows: Indices | Flags | slice) -> "Rows":
        """Any number of rows, with their weights."""

    def dense(self) -> Data:
        """All rows as an array, for limits, for one column and for the published algorithms."""

    # Assigning rows to centres.

    def two_nearest(self, centres: Floats) -> Nearest:
        """The labels and their squares are exact, and so is a runner-up's square near a tie."""

    def labelling_work(self, k: int) -> int:
        """The cost of `two_nearest`, in the unit of `Partition.work`."""

    def labelling_seconds(self, k: int) -> float:
        """How long `two_nearest` will take at most, as timed on some of the rows."""

    def partition(self, centres: Floats, monitor: Monitor, *, rough: bool = False) -> Partition:
        """Give each row to its nearest centre. A `rough` descent ends once it gains little."""

    def sums(self, labels: Indices, origins: Floats, planes: Floats | None = None) -> Floats:
        """Shape (k, d + 1): Σ w (a − origin) and then Σ w, over the rows a of each cluster.

        With `planes`, only the rows beyond their cluster's plane count, which prices a split. A
        plane is a normal and then a height: a lies beyond it if (a − origin) · normal > height.
        """

    # Pricing new centres. `sums` prices those of a split.

    def add_seeds(
        self, candidates: Indices, centres: Floats, random: np.random.Generator, monitor: Monitor
    ) -> None:
        """Choose all centres but the first from those rows, by greedy k-means++."""

    # Checking a task.

    def magnitude(self) -> float:
        """The greatest size of a value. Raises `InputError` for one that is not finite."""

    def box(self) -> Floats:
        """Shape (2, d): each column's least and greatest value."""

    def divided(self, unit: float) -> "Rows": ...

    def count_distinct(self, enough: int) -> int:
        """The number of distinct rows, or any number from `enough` up if there are so many."""


def draw(chances: Floats, count: int, random: np.random.Generator) -> Indices:
    """Rows, each as likely as its share of `chances`."""
    running = chances.cumsum()
    goals = random.random(count) * running[-1]
    return np.asarray(running[:-1].searchsorted(goals, "right"), np.int32)
