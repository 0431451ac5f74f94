"""The sweep job: its options and its result."""

from typing import Self

from pydantic import model_validator

from bdca_jobs.settings import Settings
from bdca_jobs.specs.base import Count, DataSpec, Preparation, Seed, Shape, check_outliers
from bdca_solver.options import Effort
from bdca_solver.results import StopReason
from bdca_tabular.documents import Notice, Output
from bdca_tabular.options import OutlierShare

_MOST_KS = 200


class SweepSpec(DataSpec):
    """Cluster for each k of a range, score the results, and suggest a k.

    `time_limit_s` and `max_iterations` hold for each k.
    """

    kind = "sweep"
    k_field = "k_max"

    k_min: Count = 2
    k_max: Count = 10
    """At most the number of distinct points."""
    effort: Effort = "balanced"
    outliers: OutlierShare | None = None
    """The share of the rows that each k leaves out, of its centroids and of its scores."""
    seed: Seed = 0

    def largest_k(self) -> int:
        return self.k_max

    def parts(self) -> int:
        return self.k_max - self.k_min + 1

    def check_shape(self, shape: Shape, settings: Settings) -> None:
        super().check_shape(shape, settings)
        check_outliers(self.outliers, shape, self.k_max)

    def expected_seconds(self, shape: Shape) -> float:
        run_s = self.run_seconds(shape, (self.k_min + self.k_max) // 2, self.effort)
        silhouette_s = 1e-9 * shape.rows**2 * (shape.row_values + 4)
        return self.parts() * (run_s + silhouette_s)

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.k_min > self.k_max:
            raise ValueError(f"k_min is {self.k_min}, which is more than k_max, {self.k_max}")
        if self.parts() > _MOST_KS:
            raise ValueError(
                f"k_min to k_max spans {self.parts()} values of k; the limit is {_MOST_KS}"
            )
        return self


class Score(Output):
    """One k. A score is null where it is undefined: for one cluster, or one for each row."""

    k: int
    sse: float
    """It never rises with k."""
    silhouette: float | None
    """From -1 to 1; higher is better."""
    calinski_harabasz: float | None
    """Higher is better."""
    davies_bouldin: float | None
    """Lower is better."""
    deciding_silhouette: float | None = None
    """The one that `rule` compares: without extreme rows, if those took clusters at this k."""
    weakest_silhouette: float | None = None
    """Likewise, the lowest of the clusters' own. Older results lack these two."""


class SweepResult(Preparation):
    scores: list[Score]
    suggested_k: int | None
    """Null if no k has a silhouette."""
    rule: str
    """How `suggested_k` was chosen."""
    columns: list[str]
    """For sparse data of more than `BDCA_MAX_COLUMNS`, only the name of the sparse column."""
    stop_reason: StopReason
    seconds: float
    """The work of all parts together."""
    seed: int
    warnings: list[Notice]
