"""What the store hands out: jobs, data sets, pages of a trace, and its own vital signs."""

import secrets
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from typing import Generic, Literal, TypeVar

from bdca_tabular.documents import Document

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Priority = Literal["low", "normal", "high"]
WebhookStatus = Literal["pending", "delivered", "failed"]

Item = TypeVar("Item")


@dataclass(frozen=True, slots=True)
class Failure:
    """Why a job failed: a stable code, and a sentence for people."""

    code: str
    detail: str


@dataclass(frozen=True, slots=True)
class JobProgress:
    fraction: float
    iteration: int
    objective: float | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Webhook:
    """The call to the job's `webhook`."""

    url: str
    id: str
    """The `webhook-id` header of every attempt."""
    status: WebhookStatus
    """`pending` until the receiver has accepted the call or the retries are over."""
    attempts: int
    last_error: str | None
    """What went wrong in the latest attempt that failed."""
    next_attempt_at: datetime | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Job:
    id: str
    kind: str
    status: Status
    jobs_ahead: int | None
    """While it is queued: how many of its owner's jobs stand before it."""
    attempts: int
    """The most that any one part has needed; 0 until the job starts."""
    error: Failure | None
    progress: JobProgress
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None
    """None until the job ends, as retention counts from there."""
    request: Document
    """An option of over 16 KiB, such as a long `init`, reads "omitted"."""
    webhook: Webhook | None
    has_result: bool
    result: Document | None
    """Left out of listings, where it could be large."""

    @property
    def name(self) -> str | None:
        return self.request.get("name")

    @property
    def priority(self) -> Priority:
        priority: Priority = self.request.get("priority", "normal")
        return priority

    @property
    def is_final(self) -> bool:
        return self.finished_at is not None


@dataclass(frozen=True, slots=True, kw_only=True)
class Dataset:
    id: str
    document: Document
    created_at: datetime
    expires_at: datetime | None
    """None while an unfinished job needs it."""


@dataclass(frozen=True, slots=True, kw_only=True)
class KeptModel:
    id: str
    summary: Document
    created_at: datetime


@dataclass(frozen=True, slots=True)
class Page(Generic[Item]):
    """Newest first. `next` is the `before` of the following page, if there is one."""

    items: list[Item]
    next: int | None


@dataclass(frozen=True, slots=True)
class TracePage:
    """Oldest first. `next` is the `after` of the following page, if there is one by now."""

    entries: list[Document]
    next: int | None
    thinned: bool


@dataclass(frozen=True, slots=True, eq=False)
class Update:
    """A job as it stands, and its next trace entries. Followers at one place share one update."""

    job: Job
    entries: list[Document]
    behind: bool
    """Whether another update follows at once, as the entries filled a page."""


@dataclass(frozen=True, slots=True)
class Histogram:
    buckets: list[tuple[float, int]]
    """Upper bounds in seconds, the last one infinite, with cumulative counts."""
    total_s: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Statistics:
    """Figures for the whole deployment, whichever API process asks.

    An owner appears as the position of its API key, since a weak key could be guessed from a hash.
    """

    waiting: Counter[str]
    """Jobs with a part that waits for a worker, by key."""
    running: Counter[tuple[str, str]]
    """Parts, by priority and key."""
    workers: int
    active: dict[tuple[str, str], int]
    """Jobs that are queued or running now, by kind and status."""
    finished: dict[tuple[str, str], int]
    """Jobs that have ever ended, by kind and status."""
    retries: int
    histograms: dict[tuple[str, ...], Histogram]
    """By ("wait", kind), ("solve", kind) and ("queued", priority, key)."""
    memory_bytes: int
    memory_limit_bytes: int
    """0 where Redis has no `maxmemory`."""


def new_id() -> str:
    """A random id, for a job, a bundle, a claim or a worker."""
    return secrets.token_hex(12)
