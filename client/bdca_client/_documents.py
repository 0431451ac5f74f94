"""The service's answers. docs/api.md describes each field."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, Protocol

if TYPE_CHECKING:
    from bdca_client._job import Job

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
StopReason = Literal["converged", "time_limit", "iteration_limit", "cancelled"]


class Document(dict[str, Any]):
    """A JSON object whose fields are attributes too, even those of a newer service."""

    # Hidden from type checkers, which would otherwise accept any misspelt field.
    if not TYPE_CHECKING:

        def __getattr__(self, name):
            try:
                return self[name]
            except KeyError:
                raise AttributeError(f"no field {name!r} among {', '.join(self)}") from None

        def __dir__(self):
            return [*super().__dir__(), *self]


class Notice(Protocol):
    code: str
    detail: str


class Progress(Protocol):
    fraction: float
    iteration: int
    objective: float | None


class JobState(Protocol):
    """A job as it stood at one moment. Times are in RFC 3339."""

    id: str
    kind: str
    status: Status
    attempts: int
    error: Notice | None
    progress: Progress
    created_at: str
    started_at: str | None
    finished_at: str | None
    expires_at: str | None
    request: dict[str, Any]
    result: dict[str, Any] | None


class TraceEntry(Protocol):
    seq: int
    iteration: int
    step: Literal["start", "dca", "boost", "poll", "search"]
    objective: float
    step_size: float | None
    seconds: float
    x: list[Any]
    """Only with `trace="full"`."""


class Assignment(Protocol):
    """Each row's nearest centroid and its distance, in input order; None for a dropped row."""

    labels: list[int | None]
    distances: list[float | None]


class Dataset(Document):
    """A table that the service holds. Pass it as `data` to use it without sending it again."""

    id: str
    rows: int
    columns: list[str]
    kinds: list[str]
    warnings: list[Notice]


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


class Result(Document):
    """What a job found. As a dict, it is the service's JSON."""

    job: Job[Any]
    """The job itself, for its labels, trace and plots."""
    stop_reason: StopReason
    seconds: float
    warnings: list[Notice]

    def __getstate__(self) -> None:
        """A copy or a pickle keeps the fields and leaves `job`, which holds open connections."""


class ClusteringResult(Result):
    centroids: list[list[float]]
    sizes: list[int]
    columns: list[str]
    sse: float
    objective: float
    d_stationary: bool
    iterations: int
    poll_moves: int
    seed: int


class SweepResult(Result):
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
