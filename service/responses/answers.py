"""The documents that the API answers with, and their schemas."""

import functools
import operator
from collections.abc import Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal

import orjson
from starlette.responses import Response

from jobs import records
from jobs.records import Status
from service.schema.kinds import KINDS
from tabular.bundle import Document
from tabular.schemas import Output

if TYPE_CHECKING:
    Result = Output
    KindName = str
else:
    Result = functools.reduce(operator.or_, (shape for kind in KINDS for shape in kind.results))
    KindName = Literal[tuple(kind.name for kind in KINDS)]


class Failure(Output):
    """Why a job failed."""

    code: str
    detail: str


class Progress(Output):
    fraction: float
    iteration: int
    objective: float | None


class Job(Output):
    id: str
    name: str | None
    """As submitted, or else the name of the job's file, if it came with one."""
    kind: KindName
    status: Status
    """`succeeded`, `failed` and `cancelled` are final."""
    attempts: int
    error: Failure | None
    progress: Progress
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None
    """Retention counts from the job's end."""
    request: dict[str, Any]
    """The options in force, without the data."""
    result: Result | None
    """Once there is one, and not in a listing."""
    links: dict[str, str]


class JobPage(Output):
    jobs: list[Job]
    next: int | None
    """The `before` of the following page."""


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
    """The `after` of the following page, if there is one by now."""
    thinned: bool
    """Whether entries were left out to keep the trace within its bounds."""


def encode(document: object) -> bytes:
    return orjson.dumps(document, option=orjson.OPT_UTC_Z | orjson.OPT_SERIALIZE_NUMPY)


def answer(
    document: object, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    """Send what the store holds as it is: checking a large result again would stall the loop."""
    return Response(encode(document), status, headers, "application/json")


def job_path(job: records.Job) -> str:
    return f"/v1/jobs/{job.id}"


def describe_job(job: records.Job) -> Document:
    below = ["trace", "events"]
    if not job.is_final:
        below.append("cancel")
    if job.has_result:
        below += ["result", "centroids", "labels"] if job.kind == "clustering" else ["result"]
    links = {"self": job_path(job)} | {name: f"{job_path(job)}/{name}" for name in below}
    return {name: links if name == "links" else getattr(job, name) for name in Job.model_fields}
