"""What the specs and results of all kinds of job are built from."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from bdca_jobs.settings import Settings
from bdca_solver.results import StopReason
from bdca_tabular.documents import Notice, Output, Strict
from bdca_tabular.messages import Invalid
from bdca_tabular.options import DataOptions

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


class Spec(Strict):
    """The options of one job, without its data. None stands for an option that is not in force."""

    kind: ClassVar[str]
    k_field: ClassVar[str] = "k"
    """The field that a message about `largest_k` names."""

    name: Name | None = None
    """What listings call the job. By default, the name of its file."""
    webhook: Annotated[str, Field(max_length=2048)] | None = None
    """A URL that gets a POST when the job ends. Its host must be in `BDCA_WEBHOOK_HOSTS`."""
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

    def result_bytes(self, rows: int, columns: int) -> int:
        """About how much the result takes, for data of this shape, if that can be much."""
        return 0

    def check_limits(self, settings: Settings, columns: int = 0) -> None:
        """Refuse what goes beyond this deployment's limits, and again once `columns` is known."""
        for name, value, limit in (
            (self.k_field, self.largest_k(), settings.max_k),
            (f"{self.k_field} × columns", self.largest_k() * columns, settings.max_centroid_values),
            ("time_limit_s", self.time_limit_s, settings.max_time_limit_s),
            ("max_iterations", self.max_iterations, settings.max_iterations),
        ):
            if value is not None and value > limit:
                raise Invalid("limit_exceeded", f"{name} is {value}; the limit is {limit}")


class DataSpec(DataOptions, Spec):
    """The options of a job that works on a table of points."""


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
