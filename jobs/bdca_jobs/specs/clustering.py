"""The clustering job: its options and its result."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from bdca_jobs.settings import Settings
from bdca_jobs.specs.base import (
    Count,
    DataSpec,
    Outcome,
    Preparation,
    Seed,
    Shape,
    TraceDetail,
    check_outliers,
)
from bdca_jobs.specs.params import Params
from bdca_solver.errors import InputError
from bdca_solver.options import (
    ISLANDS,
    NO_LIMITS,
    Algorithm,
    ClusterLimits,
    Effort,
    Seeding,
    refuse_ignored,
    refuse_inapplicable,
)
from bdca_tabular.documents import Document
from bdca_tabular.messages import Invalid
from bdca_tabular.model import Model
from bdca_tabular.options import ClusterNames, OutlierShare
from bdca_tabular.points.centres import SparseCentres, centres_as_json
from bdca_tabular.points.start import GivenCentres
from bdca_tabular.schema.column import folded


def _as_rows(values: Any) -> Any:
    """A flat list stands for a table of one column."""
    if isinstance(values, list) and not any(isinstance(value, list) for value in values):
        return [[value] for value in values]
    return values


def _form_of_init(value: Any) -> str:
    if isinstance(value, dict | SparseCentres):
        return "<sparse>"
    return "<rows>" if isinstance(value, list) else "<name>"


Row = Annotated[list[float], Field(min_length=1, fail_fast=True)]
Centres = Annotated[list[Row], Field(min_length=1, fail_fast=True), BeforeValidator(_as_rows)]
# The discriminator keeps an error to the form that the user meant.
Init = Annotated[
    Annotated[Seeding, Tag("<name>")]
    | Annotated[Centres, Tag("<rows>")]
    | Annotated[SparseCentres, Tag("<sparse>")],
    Discriminator(_form_of_init),
]


class ClusteringSpec(DataSpec):
    """Find k centroids with the least sum of squared distances."""

    kind = "clustering"
    takes_links = True

    min_size: Annotated[int, Field(ge=0, lt=2**53)] | None = None
    """For `auto`: the least number of rows in a cluster."""
    max_size: Count | None = None
    """For `auto`: the greatest number of rows in a cluster."""
    equal_sizes: bool | None = None
    """For `auto`: if true, the clusters' sizes differ by one at most."""
    max_weight: Annotated[float, Field(gt=0)] | None = None
    """For `auto`: the greatest total of `weights` in a cluster. Without them, a row weighs 1."""
    outliers: OutlierShare | None = None
    """For `auto`: the share of the rows that lie farthest from their centroids, and move none."""
    # A factory keeps the 0, which stands for a k that is still to come, out of the schema.
    k: Count = Field(default_factory=int)
    """The number of clusters: at most the number of distinct points. Needed without `model_id`."""
    algorithm: Algorithm = "auto"
    """`auto` is tuned; the others are as published."""
    effort: Effort | None = None
    """How much work `auto` does; `balanced` by default."""
    init: Init | None = None
    """`kmeans++` (`auto`'s default), `uniform` (the others'), or k centres, as rows or sparse."""
    init_columns: Annotated[list[str], Field(min_length=1, fail_fast=True)] | None = None
    """The names of the columns of `init`, as in a result's `columns`, to match them by name."""
    cluster_names: ClusterNames | None = None
    """A name for each centre of `init`. A warm start has its model's."""
    model_id: Annotated[str, Field(max_length=64)] | None = None
    """A kept model or an earlier job to start from. Its k and its data options are defaults."""
    seed: Seed = 0
    params: Params | None = None
    """For the published algorithms; those left out have the paper's values."""
    trace: TraceDetail = "summary"

    @property
    def limits(self) -> ClusterLimits:
        equal_sizes = bool(self.equal_sizes)
        return ClusterLimits(self.min_size or None, self.max_size, equal_sizes, self.max_weight)

    @property
    def centres(self) -> GivenCentres | None:
        """Those that `init` gives, if it gives any."""
        if isinstance(self.init, SparseCentres):
            return self.init.matrix
        return self.init if isinstance(self.init, list) else None

    def has_categories_in(self, name: str) -> bool:
        return any(folded(one).startswith(f"{folded(name)}=") for one in self.init_columns or ())

    def largest_k(self) -> int:
        return self.k

    def parts(self) -> int:
        # A limit must hold for the whole job, and independent parts cannot share one.
        limited = self.time_limit_s is not None or self.max_iterations is not None
        return ISLANDS if self.effort == "thorough" and not limited else 1

    def check_shape(self, shape: Shape, settings: Settings) -> None:
        if shape.is_sparse and self.trace == "full":
            raise Invalid("invalid_option", "trace full cannot be used with sparse data")
        try:
            refuse_inapplicable(
                self.algorithm,
                self.init,
                self.limits,
                self.metric,
                is_sparse=shape.is_sparse,
                is_sharded=shape.is_linked,
                outliers=self.outlier_share,
            )
        except InputError as error:
            raise Invalid("invalid_option", str(error)) from None
        super().check_shape(shape, settings)
        check_outliers(self.outliers, shape, self.k)

    def lists_centroids(self, columns: int, settings: Settings) -> bool:
        """Whether the result's JSON holds them."""
        return self.k * columns <= settings.max_centroid_values

    def expected_seconds(self, shape: Shape) -> float:
        # Parameters can make the published algorithms as slow as one likes.
        way = "unbounded" if self.params else self.effort or self.algorithm
        return self.run_seconds(shape, self.k, way) * (1 if self.limits == NO_LIMITS else 10)

    def result_bytes(self, shape: Shape, settings: Settings) -> int:
        # A label and a distance for each row; the centroids as numbers and as text.
        size = 12 * shape.rows + 28 * shape.centroid_values(self.k)
        if shape.is_sparse and self.lists_centroids(shape.columns, settings):
            # The text also has each zero, and each column's name.
            size += (4 * self.k + 20) * shape.columns
        return size

    @model_validator(mode="after")
    def _settle_options(self) -> Self:
        if not self.k and self.model_id is None:
            raise ValueError("k: field required")
        if self.init is None and self.model_id is None:
            self.init = "kmeans++" if self.algorithm == "auto" else "uniform"
        if self.init_columns is not None and self.centres is None:
            raise ValueError("init_columns would be ignored: it needs centres as init")
        if self.cluster_names and self.centres is None and self.model_id is None:
            raise ValueError("cluster_names needs centres as init; else name a kept model's")
        if self.cluster_names and self.k and len(self.cluster_names) != self.k:
            raise ValueError(f"cluster_names holds {len(self.cluster_names)}, but k is {self.k}")
        if self.params is not None:
            self.params.refuse_ignored([self.algorithm])
        if self.algorithm == "auto":
            self.effort = self.effort or "balanced"
            self.params = None
        if self.outliers and self.model_id and (self.limits.given or self.algorithm != "auto"):
            raise ValueError(
                "outliers, which a warm start inherits, needs auto and no limits; set it to 0"
            )
        refuse_ignored(self.algorithm, self.effort, self.limits, self.outlier_share)
        refuse_inapplicable(self.algorithm, self.init, self.limits, self.metric, is_sparse=False)
        if self.k and (centres := self.centres) is not None:
            count = self.init.shape[0] if isinstance(self.init, SparseCentres) else len(centres)
            if count != self.k:
                raise ValueError(f"init holds {count} centres, but k is {self.k}")
        return self


def start_from(model: Model, *, has_header: bool = True) -> Document:
    """The options of a job that takes its table as the model's job did, and starts at its end.

    `has_header` says whether the new table names its columns.
    """
    options, fitted = model.options(), model.intake.table
    is_sparse = model.intake.is_sparse
    is_bare_matrix = not fitted.has_header and (is_sparse or model.columns == fitted.columns)
    if is_bare_matrix or (fitted.has_header and not has_header):
        # One side has no names to match. The usual columns are taken, and must be as many.
        del options["columns"]
    if not is_sparse or model.intake.given_names is not None:
        options["init_columns"] = model.columns
    if model.cluster_names is not None:
        options["cluster_names"] = model.cluster_names
    if model.outliers is not None:
        options["outliers"] = model.outliers.share
    return options | {"init": centres_as_json(model.centroids), "k": model.k}


class ClusteringResult(Outcome, Preparation):
    """Every figure belongs to the returned centroids, over every row."""

    objective: float
    """The paper's φ: `sse` over the total weight."""
    sse: float
    """The weighted sum of squared distances, in the transformed space, without outliers."""
    centroids: list[list[float]] | None
    """In the input's units; in the order of `init` if that gave centres, else sorted. Null if
    k × columns is over `BDCA_MAX_CENTROID_VALUES`: ask for `centroids?format=npz`."""
    sizes: list[int]
    columns: list[str]
    """Where the `centroids` of sparse data are null, only the name of the sparse column."""
    seed: int
    optimal: bool = False
    """Whether it is proven that no clusters have a lower `sse`. Older results lack the field."""
    sparse: bool = False
    """Whether the rows were a sparse matrix. Older results lack the field."""
    outlier_count: int | None = None
    """Under `outliers`, how many rows were left out. `sizes` counts them too."""
