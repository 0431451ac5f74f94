"""What a run reports while it goes, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from bdca_solver.arrays import Counters, Flags, Floats, Indices, Points

Step = Literal["start", "dca", "boost", "poll", "search"]
StopReason = Literal["converged", "time_limit", "iteration_limit", "cancelled"]


# A frozen dataclass takes four times as long to create, and some runs create 50,000 a second.
@dataclass(slots=True)
class Progress:
    """One iterate. `objective` never rises from one to the next."""

    iteration: int
    step: Step
    objective: float
    step_size: float | None
    """λ of a boost or μ of a poll move; None for the other steps."""
    seconds: float
    fraction: float | None
    """The share of the planned work that is done, where the algorithm knows it."""
    x: Floats
    """The iterate, read-only. The run never writes to it again, so a callback may keep it.

    For sparse data, it is a sparse array.
    """


@dataclass(frozen=True, slots=True)
class Notice:
    """A warning about a result: a stable code, and a sentence for people."""

    code: str
    detail: str


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The fields that every result has."""

    objective: float
    stop_reason: StopReason
    d_stationary: bool
    iterations: int
    poll_moves: int
    seconds: float
    warnings: tuple[Notice, ...]


@dataclass(frozen=True, kw_only=True)
class Solution(Outcome):
    """The end of a `minimize` run."""

    x: Floats


@dataclass(frozen=True, kw_only=True)
class Clustering(Outcome):
    """The end of a `cluster` run. Every field belongs to the returned centroids."""

    centroids: Floats
    """Shape (k, d). With `sparse_centroids`, those of sparse data are a sparse array."""
    labels: Indices
    """Shape (n,): each row's nearest centroid, the first on a tie; under limits, its cluster."""
    distances: Floats
    """Shape (n,): each row's Euclidean distance to that centroid."""
    sizes: Indices | Counters
    """Shape (k,): how many rows carry each label."""
    sse: float
    """The weighted sum of squared distances; `objective` is this over the total weight."""
    seed: int
    optimal: bool = False
    """Whether it is proven that no other clusters have a lower `sse`."""
    outliers: Flags | None = None
    """Shape (n,), under `outliers`: the rows that moved no centroid, and are not in `sse`."""

    @property
    def cutoff(self) -> float | None:
        """The distance beyond which a new row is an outlier: just past all rows that were kept."""
        if self.outliers is None:
            return None
        return float(self.distances[~self.outliers].max()) * (1 + 1e-9)


@dataclass(frozen=True, kw_only=True)
class ShardedClustering(Clustering):
    """The end of a run on shards. `labels` and `distances` are empty, unless they are Dask's."""

    assign: Callable[[Points], tuple[Indices, Floats]]
    """Gives one shard's labels and distances, which agree with `sizes` and `sse`. It pickles."""
