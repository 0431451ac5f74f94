"""What the specs and results of all kinds of job are built from."""

from typing import Annotated, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field

PublishedAlgorithm = Literal["dca", "bdca", "dca_plus", "bdca_plus"]
Algorithm = Literal["auto", "dca", "bdca", "dca_plus", "bdca_plus"]
StopReason = Literal["converged", "time_limit", "iteration_limit", "cancelled"]

# Every JSON reader holds integers up to 2**53 exactly.
Count = Annotated[int, Field(ge=1, lt=2**53)]
Seed = Annotated[
    int, Field(ge=0, lt=2**53, description="The same request and seed give the same bits.")
]
TraceDetail = Annotated[
    Literal["summary", "full"], Field(description="`full` adds each iterate to the trace, as `x`.")
]


class Strict(BaseModel):
    """Input from a user: no unknown field, no `true` or `"1"` for a number, no NaN."""

    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class Spec(Strict):
    """The options of one job, without its data. None stands for an option that is not in force."""

    kind: ClassVar[str]

    time_limit_s: Annotated[float, Field(gt=0)] | None = None
    """Stop after this many seconds of solving, with the best point so far."""
    max_iterations: Count | None = None
    """Stop after this many iterations, with the best point so far."""

    def largest_k(self) -> int:
        """The most clusters that the job asks for."""
        return 0


class Shape(BaseModel):
    """Output to a user."""

    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)


class Notice(Shape):
    """A warning: a stable code, and a sentence for people."""

    code: str
    detail: str


class Outcome(Shape):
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
