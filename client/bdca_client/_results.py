"""The result of each kind of job. docs/api.md describes each field."""

from typing import Protocol

from bdca_client._documents import StopReason
from bdca_client._job import Result


class Basin(Protocol):
    x: list[float]
    objective: float
    count: int
    d_stationary: bool


class Score(Protocol):
    k: int
    sse: float
    silhouette: float | None
    calinski_harabasz: float | None
    davies_bouldin: float | None
    deciding_silhouette: float | None
    weakest_silhouette: float | None


class Run(Protocol):
    k: int
    start: int
    algorithm: str
    objective: float
    seconds: float
    iterations: int
    poll_moves: int
    empty_clusters: int
    stop_reason: StopReason


class Standing(Protocol):
    k: int
    algorithm: str
    runs: int
    best: float
    mean: float
    worst: float
    empty_clusters: float
    wins: int
    ties: int
    seconds: float
    time_ratio: float


class _OfTable(Result):
    @property
    def scaling(self) -> dict[str, str] | None:
        """By column, what `transform="auto"` or `log_columns` did to it."""
        return self.get("scaling")

    @property
    def as_of(self) -> str | None:
        """The day before which dates were counted."""
        return self.get("as_of")


class ClusteringResult(_OfTable):
    centroids: list[list[float]]
    """None if they are too many, as only those of `sparse` data can be: use `save_centroids`."""
    sizes: list[int]
    columns: list[str]
    sse: float
    objective: float
    d_stationary: bool
    iterations: int
    poll_moves: int
    seed: int

    @property
    def optimal(self) -> bool:
        """Whether it is proven that no clusters have a lower `sse`. Older results do not say."""
        return bool(self.get("optimal"))

    @property
    def sparse(self) -> bool:
        """Whether the rows were a sparse matrix."""
        return bool(self.get("sparse"))

    @property
    def outlier_count(self) -> int | None:
        """Under `outliers`, how many rows were left out. `sizes` counts them too."""
        return self.get("outlier_count")


class SweepResult(_OfTable):
    scores: list[Score]
    suggested_k: int | None
    rule: str
    seed: int
    columns: list[str]


class ToyResult(Result):
    """From `start`, the fields of one run; from `starts`, `basins`."""

    x: list[float]
    objective: float
    d_stationary: bool
    iterations: int
    poll_moves: int
    basins: list[Basin]
    unlisted: int
    unfinished: int
    seed: int


class ComparisonResult(Result):
    runs: list[Run]
    summary: list[Standing]
    columns: list[str]
    seed: int


RESULT_TYPES: dict[str, type[Result]] = {
    "clustering": ClusteringResult,
    "comparison": ComparisonResult,
    "sweep": SweepResult,
    "toy": ToyResult,
}
