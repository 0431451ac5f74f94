"""What the specs and results of all kinds of job are built from."""

import math
from typing import Annotated, ClassVar, Literal, NamedTuple

from pydantic import Field

from bdca_jobs.records import Priority
from bdca_jobs.settings import Settings
from bdca_solver.errors import InputError
from bdca_solver.options import count_outliers
from bdca_solver.results import StopReason
from bdca_tabular.documents import Notice, Output, Strict
from bdca_tabular.messages import Invalid
from bdca_tabular.options import DataOptions, Scaling

STOP_REASONS: tuple[StopReason, ...] = ("converged", "iteration_limit", "time_limit", "cancelled")
"""A job of several runs gives the last of these that any of its runs gives."""

# Every JSON reader holds integers up to 2**53 exactly.
Count = Annotated[int, Field(ge=1, lt=2**53)]
Seed = Annotated[
    int, Field(ge=0, lt=2**53, description="A seed gives the same bits, short of a time limit.")
]
MAX_NAME_LENGTH = 200
Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH)]
TraceDetail = Annotated[
    Literal["summary", "full"], Field(description="`full` adds each iterate to the trace, as `x`.")
]
_STREAMING_BYTES = 3 << 29
_TIME_OVER_BALANCED = {"fast": 0.3, "balanced": 1, "thorough": 20, "unbounded": math.inf}


class Shape(NamedTuple):
    """Of a job's points."""

    rows: int = 0
    columns: int = 0
    stored_values: int | None = None
    """None unless they are sparse."""
    is_linked: bool = False

    @property
    def is_sparse(self) -> bool:
        return self.stored_values is not None

    @property
    def row_values(self) -> int:
        """How many values a row stores, on average."""
        return self.columns if self.stored_values is None else -(-self.stored_values // self.rows)

    def centroid_values(self, k: int) -> int:
        """The most that k centroids store. A sparse one has only the columns of its own rows."""
        dense = k * self.columns
        return dense if self.stored_values is None else min(dense, self.stored_values)


class Spec(Strict):
    """The options of one job, without its data. None stands for an option that is not in force."""

    kind: ClassVar[str]
    k_field: ClassVar[str] = "k"
    """The field that a message about `largest_k` names."""

    name: Name | None = None
    """What listings call the job. By default, the name of its file."""
    webhook: Annotated[str, Field(max_length=2048)] | None = None
    """A URL that gets a POST when the job ends. Its host must be in `BDCA_WEBHOOK_HOSTS`."""
    priority: Priority = "normal"
    """Orders the jobs of one API key. It gives no advantage over other keys."""
    time_limit_s: Annotated[float, Field(gt=0)] | None = None
    """Stop after this many seconds of solving, with the best point so far."""
    max_iterations: Count | None = None
    """Stop after this many iterations, with the best point so far."""

    def largest_k(self) -> int:
        """The most clusters that the job asks for."""
        return 0

    def parts(self) -> int:
        """How many independent parts the job has. Only the request may decide this."""
        return 1

    def result_bytes(self, shape: Shape, settings: Settings) -> int:
        """About how much the result takes, for data of this shape, if that can be much."""
        return 0

    def working_bytes(self, shape: Shape) -> int:
        """A generous guess at a part's memory: two copies of the data, and the solver's arrays."""
        if shape.is_linked:
            return _STREAMING_BYTES
        k, rows = self.largest_k(), shape.rows
        data = rows * (16 * shape.row_values + 400)
        # A sparse value has an index, and the solver keeps a few numbers for each column.
        indices = 0 if shape.stored_values is None else 16 * (shape.stored_values + shape.columns)
        return data + indices + min(rows * k // 4, 1 << 26) + 200 * shape.centroid_values(k)

    def expected_seconds(self, shape: Shape) -> float:
        """A rough guess at all the job's work on one core. It only decides which jobs are small."""
        return math.inf

    def run_seconds(self, shape: Shape, k: int, way: str) -> float:
        """The same for one clustering, where `way` is an effort of `auto` or another algorithm."""
        balanced_s = 0.003 + 2e-8 * k * (
            shape.rows * (shape.row_values + 4) + shape.is_sparse * shape.columns
        )
        # Even a run that is out of time labels every row.
        stopped_s = balanced_s / 10 + (self.time_limit_s or math.inf)
        return min(balanced_s * _TIME_OVER_BALANCED.get(way, 10), stopped_s)

    def check_limits(self, settings: Settings) -> None:
        """Refuse what goes beyond this deployment's limits."""
        for name, value, limit in (
            (self.k_field, self.largest_k(), settings.max_k),
            ("time_limit_s", self.time_limit_s, settings.max_time_limit_s),
            ("max_iterations", self.max_iterations, settings.max_iterations),
        ):
            if value is not None and value > limit:
                raise Invalid("limit_exceeded", f"{name} is {value}; the limit is {limit}")


class DataSpec(DataOptions, Spec):
    """The options of a job that works on a table of points."""

    takes_links: ClassVar[bool] = False

    def check_shape(self, shape: Shape, settings: Settings) -> None:
        """Refuse what cannot be done with points of this shape, here."""
        if shape.is_linked and not self.takes_links:
            detail = f"a {self.kind} job cannot use a linked data set; upload a sample of it"
            raise Invalid("invalid_option", detail)
        values, limit = (
            shape.centroid_values(self.largest_k()),
            settings.most_stored_centroid_values,
        )
        if values > limit:
            name = f"{self.k_field} × columns"
            name = f"the lesser of {name} and the stored values" if shape.is_sparse else name
            raise Invalid("limit_exceeded", f"{name} is {values}; the limit is {limit}")


def check_outliers(share: float | None, shape: Shape, k: int) -> None:
    """Refuse a share that keeps too few rows. Too few rows in all have a refusal of their own."""
    try:
        if share and k <= shape.rows:
            count_outliers(share, shape.rows, k)
    except InputError as error:
        raise Invalid("too_few_points", str(error)) from None


class Preparation(Output):
    """What a job did to its columns. Older results lack these fields."""

    scaling: dict[str, Scaling] | None = None
    """By column, under `transform=auto` or with `log_columns`."""
    as_of: str | None = None
    """The day before which dates were counted, if there were any."""


class Outcome(Output):
    """What every single run of the solver says about itself."""

    objective: float
    stop_reason: StopReason
    d_stationary: bool
    """Whether no direction leads downhill from the point that is returned."""
    iterations: int
    poll_moves: int
    seconds: float
    """All of the solver's work."""
    warnings: list[Notice]
