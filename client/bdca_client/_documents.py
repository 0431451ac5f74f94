"""The service's answers, other than a job's result. docs/api.md describes each field."""

from typing import TYPE_CHECKING, Any, Literal, Protocol, TypedDict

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


class Webhook(Protocol):
    """How the call to a job's `webhook` stands."""

    url: str
    id: str
    status: str
    attempts: int
    last_error: str | None
    next_attempt_at: str | None


class JobState(Protocol):
    """A job as it stood at one moment. Times are in RFC 3339."""

    id: str
    name: str | None
    kind: str
    status: Status
    priority: Literal["low", "normal", "high"]
    jobs_ahead: int | None
    attempts: int
    error: Notice | None
    progress: Progress
    created_at: str
    started_at: str | None
    finished_at: str | None
    expires_at: str | None
    request: dict[str, Any]
    result: dict[str, Any] | None
    webhook: Webhook | None


class TraceEntry(Protocol):
    seq: int
    iteration: int
    step: Literal["start", "dca", "boost", "poll", "search"]
    objective: float
    step_size: float | None
    seconds: float
    x: list[Any]
    """Only with `trace="full"`."""


class SparseColumn(Protocol):
    name: str
    width: int
    stored_values: int


class Dataset(Document):
    """A table that the service holds. Pass it as `data` to use it without sending it again."""

    id: str
    name: str | None
    rows: int
    columns: list[str]
    kinds: list[str]
    sparse: list[SparseColumn]
    default_columns: list[str]
    coordinates: list[str]
    has_header: bool
    link: dict[str, Any] | None
    """For linked files: their `uri`, and how many `files` and `shards` they are."""
    warnings: list[Notice]


class ModelState(Protocol):
    """What a listing says about a kept model."""

    id: str
    name: str | None
    created_at: str
    k: int
    columns: list[str]
    """Those that a table needs in order to be labelled."""
    transform: str
    cluster_names: list[str] | None
    bytes: int


class ExampleRow(TypedDict):
    position: int
    distance: float
    outlier: bool
    """Present if the job had `outliers`."""
    values: dict[str, Any]


class CommonValue(Protocol):
    value: str
    share: float


class Group(Protocol):
    """Some rows of a table, described by column name and in the input's units."""

    size: int
    weight: float
    sse: float
    mean: dict[str, float | None]
    median: dict[str, float | None]
    std: dict[str, float | None]
    gaps: dict[str, int]
    """How many rows have no value. `mean` and `std` are those of the others."""
    commonest: dict[str, list[CommonValue]]


class Trait(Protocol):
    column: str
    mean: float
    overall: float
    difference: float
    """`mean` less `overall`, in standard deviations of the whole table."""
    used: bool
    measure: Literal["number", "share", "longitude"]


class ClusterProfile(Group, Protocol):
    cluster: int
    representative: int | None
    """The position, from 0, of the row nearest the centroid."""
    traits: list[Trait]
    heaviest: list[Trait] | None
    """Only for sparse data, like `distinctive` and the profile's `width`."""
    distinctive: list[Trait] | None


class ColumnProfile(Protocol):
    name: str
    explained: float
    """The share of the column's variance that lies between the clusters."""


class Profile(Protocol):
    overall: Group
    clusters: list[ClusterProfile]
    columns: list[ColumnProfile]
    width: int | None
    measures: dict[str, Literal["number", "share", "longitude"]]
    """What each column's mean is, unless it is a plain number."""
