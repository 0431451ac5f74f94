"""The schemas of a job and its trace. They describe answers; nothing is validated against them."""

import functools
import operator
from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, create_model
from typing_extensions import TypeAliasType

from bdca_jobs import records
from bdca_service.schema.codes import FailureCode
from bdca_service.schema.kinds import KINDS, JobKind
from bdca_tabular.documents import Output

JobStatus = TypeAliasType("JobStatus", records.Status)


class Failure(Output):
    """Why a job failed."""

    code: FailureCode
    detail: str


class Progress(Output):
    fraction: float
    iteration: int
    objective: float | None


class JobFields(Output):
    """What jobs of every kind have. `_job_of` gives `kind` and `result` their exact types."""

    id: str
    name: str | None
    """As submitted, or else the name of the job's file, if it came with one."""
    kind: str
    status: JobStatus
    """`succeeded`, `failed` and `cancelled` are final."""
    priority: records.Priority
    jobs_ahead: int | None
    """While the job is queued: how many jobs of the same API key stand before it."""
    attempts: int
    error: Failure | None
    progress: Progress
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None
    """When the job will be removed. Null until it has ended."""
    request: dict[str, Any]
    """The options in force, without the data."""
    webhook: records.Webhook | None
    result: Output | None
    links: dict[str, str]


def _union(members: Iterable[Any]) -> Any:
    return functools.reduce(operator.or_, members)


def _job_of(kind: JobKind) -> type[JobFields]:
    meaning = "Null until there is one, and in listings and webhooks."
    fields: dict[str, Any] = {
        "kind": Literal[kind.name],
        "result": (_union(kind.results) | None, Field(description=meaning)),
    }
    name, doc = f"{kind.name.title()}Job", f"A {kind.name} job."
    return create_model(name, __base__=JobFields, __doc__=doc, **fields)


JOB_OF_KIND = {kind.name: _job_of(kind) for kind in KINDS}

if TYPE_CHECKING:
    Job = JobFields
    Result = Output
    KindName = str
else:
    Job = TypeAliasType("Job", Annotated[_union(JOB_OF_KIND.values()), Field(discriminator="kind")])
    Result = TypeAliasType("Result", _union(result for kind in KINDS for result in kind.results))
    KindName = Literal[tuple(JOB_OF_KIND)]


class JobPage(Output):
    jobs: list[Job]
    next: int | None
    """The `before` that gives the next page. Null on the last page."""


class TraceEntry(Output):
    seq: int
    iteration: int
    step: Literal["start", "dca", "boost", "poll", "search"]
    objective: float
    step_size: float | None
    seconds: float
    x: list[float] | list[list[float]] | None = None
    """The iterate, if the job's `trace` is `full`."""


class Trace(Output):
    entries: list[TraceEntry]
    next: int | None
    """The `after` that gives the next page. Null if there are no more entries so far."""
    thinned: bool
    """Whether entries were left out to keep the trace within its bounds."""
