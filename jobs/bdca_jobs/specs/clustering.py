"""The clustering job: its options and its result."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from bdca_jobs.specs.base import Count, DataSpec, Outcome, Seed, TraceDetail
from bdca_jobs.specs.params import Params
from bdca_solver.options import (
    ISLANDS,
    NO_LIMITS,
    Algorithm,
    ClusterLimits,
    Effort,
    Seeding,
    refuse_ignored,
)
from bdca_tabular.documents import Document
from bdca_tabular.model import Model


def _as_rows(values: Any) -> Any:
    """A flat list stands for a table of one column."""
    if isinstance(values, list) and not any(isinstance(value, list) for value in values):
        return [[value] for value in values]
    return values


Row = Annotated[list[float], Field(min_length=1, fail_fast=True)]
Centres = Annotated[list[Row], Field(min_length=1, fail_fast=True), BeforeValidator(_as_rows)]
# The discriminator keeps an error to the form that the user meant.
Init = Annotated[
    Annotated[Seeding, Tag("<name>")] | Annotated[Centres, Tag("<rows>")],
    Discriminator(lambda value: "<rows>" if isinstance(value, list) else "<name>"),
]


class ClusteringSpec(DataSpec):
    """Find k centroids with the least sum of squared distances."""

    kind = "clustering"

    min_size: Annotated[int, Field(ge=0, lt=2**53)] | None = None
    """For `auto`: the least number of rows in a cluster."""
    max_size: Count | None = None
    """For `auto`: the greatest number of rows in a cluster."""
    equal_sizes: bool | None = None
    """For `auto`: if true, the clusters' sizes differ by one at most."""
    max_weight: Annotated[float, Field(gt=0)] | None = None
    """For `auto`: the greatest total of `weights` in a cluster. Without them, a row weighs 1."""
    # A factory keeps the 0, which stands for a k that is still to come, out of the schema.
    k: Count = Field(default_factory=int)
    """The number of clusters: at most the number of distinct points. Needed without `model_id`."""
    algorithm: Algorithm = "auto"
    """`auto` is tuned; the others are as published."""
    effort: Effort | None = None
    """How much work `auto` does; `balanced` by default."""
    init: Init | None = None
    """`kmeans++` (the default of `auto`), `uniform` (of the others), or k centres."""
    init_columns: Annotated[list[str], Field(min_length=1, fail_fast=True)] | None = None
    """The names of the columns of `init`, as in a result's `columns`, to match them by name."""
    model_id: Annotated[str, Field(max_length=64)] | None = None
    """A kept model or an earlier job to start from. Its k, columns and transform are defaults."""
    seed: Seed = 0
    params: Params | None = None
    """For the published algorithms; those left out have the paper's values."""
    trace: TraceDetail = "summary"

    @property
    def limits(self) -> ClusterLimits:
        equal_sizes = bool(self.equal_sizes)
        return ClusterLimits(self.min_size or None, self.max_size, equal_sizes, self.max_weight)

    def largest_k(self) -> int:
        return self.k

    def parts(self) -> int:
        # A limit must hold for the whole job, and independent parts cannot share one.
        limited = self.time_limit_s is not None or self.max_iterations is not None
        return ISLANDS if self.effort == "thorough" and not limited else 1

    def expected_seconds(self, rows: int, columns: int) -> float:
        # Parameters can make the published algorithms as slow as one likes.
        way = "unbounded" if self.params else self.effort or self.algorithm
        return self.run_seconds(rows, columns, self.k, way) * (
            1 if self.limits == NO_LIMITS else 10
        )

    def result_bytes(self, rows: int, columns: int) -> int:
        # A label and a distance for each row; the centroids as numbers and as text.
        return 12 * rows + 28 * self.k * columns

    @model_validator(mode="after")
    def _settle_options(self) -> Self:
        if not self.k and self.model_id is None:
            raise ValueError("k: field required")
        if self.init is None and self.model_id is None:
            self.init = "kmeans++" if self.algorithm == "auto" else "uniform"
        if self.init_columns is not None and not isinstance(self.init, list):
            raise ValueError("init_columns would be ignored: it needs centres as init")
        if self.params is not None:
            self.params.refuse_ignored([self.algorithm])
        if self.algorithm == "auto":
            self.effort = self.effort or "balanced"
            self.params = None
        refuse_ignored(self.algorithm, self.effort, self.limits)
        if self.k and isinstance(self.init, list) and len(self.init) != self.k:
            raise ValueError(f"init holds {len(self.init)} centres, but k is {self.k}")
        return self


def start_from(model: Model, *, has_header: bool = True) -> Document:
    """The options of a job that takes its table as the model's job did, and starts at its end.

    `has_header` says whether the new table names its columns.
    """
    options, fitted = model.options(), model.intake.table
    is_bare_matrix = not fitted.has_header and model.columns == fitted.columns
    if is_bare_matrix or (fitted.has_header and not has_header):
        # One side has no names to match. The usual columns are taken, and must be as many.
        del options["columns"]
    start = {"init": model.centroids.tolist(), "init_columns": model.columns}
    return options | start | {"k": len(model.centres)}


class ClusteringResult(Outcome):
    """Every figure belongs to the returned centroids, over every row."""

    objective: float
    """The paper's φ: `sse` over the total weight."""
    sse: float
    """The weighted sum of squared distances, in the transformed space."""
    centroids: list[list[float]]
    """In the input's units; in the order of `init` if that gave centres, else sorted."""
    sizes: list[int]
    columns: list[str]
    seed: int
    optimal: bool = False
    """Whether it is proven that no clusters have a lower `sse`. Older results lack the field."""
