"""From the scripts' answers to records."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from datetime import UTC, datetime
from itertools import accumulate
from typing import Any, cast

import orjson

from bdca_jobs.errors import Unavailable
from bdca_jobs.records import (
    Dataset,
    Failure,
    Histogram,
    Job,
    JobProgress,
    KeptModel,
    Statistics,
    Status,
    Webhook,
    WebhookStatus,
)
from bdca_jobs.store.scripts import BUCKETS_S, FORMAT


def decode_job(answer: list[Any]) -> Job:
    record, result, jobs_ahead = answer
    fields = orjson.loads(record)
    if int(fields["format"]) > FORMAT:
        raise Unavailable("newer_format", "this job was stored by a later version of the service")

    def moment(name: str) -> datetime | None:
        return _moment(fields[name]) if name in fields else None

    failed = "error_code" in fields
    return Job(
        id=fields["id"],
        kind=fields["kind"],
        status=cast(Status, fields["status"]),
        jobs_ahead=jobs_ahead,
        attempts=int(fields["attempts"]),
        error=Failure(fields["error_code"], fields["error_detail"]) if failed else None,
        progress=JobProgress(
            fraction=round(float(fields["fraction"]), 6),
            iteration=int(fields["iteration"]),
            objective=float(fields["objective"]) if "objective" in fields else None,
        ),
        created_at=_moment(fields["created"]),
        started_at=moment("started"),
        finished_at=moment("finished"),
        expires_at=moment("expires"),
        request=orjson.loads(fields["request"]),
        webhook=_decode_webhook(fields) if "webhook" in fields else None,
        has_result="result" in fields,
        result=orjson.loads(result) if result else None,
    )


def decode_dataset(answer: list[Any]) -> Dataset:
    dataset_id, document, created, expires = answer
    return Dataset(
        id=dataset_id.decode(),
        document=orjson.loads(document),
        created_at=_moment(created),
        expires_at=_moment(expires) if expires > 0 else None,
    )


def decode_model(answer: list[Any]) -> KeptModel:
    model_id, summary, created, *later = answer
    names = zip(("name", "cluster_names"), later, strict=True)
    fields = orjson.loads(summary) | {field: orjson.loads(text) for field, text in names if text}
    return KeptModel(id=model_id.decode(), summary=fields, created_at=_moment(created))


def decode_statistics(answer: list[Any], key_of: Callable[[str], str]) -> Statistics:
    """`key_of` gives the name under which an owner appears."""
    lines, running, workers, active, flat_totals, used, limit = answer
    totals: dict[tuple[str, ...], float] = defaultdict(float)
    for field, amount in _text_fields(flat_totals).items():
        name = field.split(":")
        if name[0] == "queued":
            name[2] = key_of(name[2])
        totals[tuple(name)] += float(amount)
    waiting: Counter[str] = Counter()
    for owner, jobs in lines:
        waiting[key_of(owner.decode())] += jobs
    return Statistics(
        waiting=waiting,
        running=Counter((priority.decode(), key_of(owner.decode())) for priority, owner in running),
        workers=workers,
        active={
            (kind, status): int(jobs)
            for name, jobs in _text_fields(active).items()
            for kind, status in [name.split(":")]
        },
        finished={
            (name[1], name[2]): int(n) for name, n in totals.items() if name[0] == "finished"
        },
        retries=int(totals.get(("retries",), 0)),
        histograms={name[:-1]: _histogram(totals, name[:-1]) for name in totals if "sum" in name},
        memory_bytes=used,
        memory_limit_bytes=limit,
    )


def _histogram(totals: dict[tuple[str, ...], float], name: tuple[str, ...]) -> Histogram:
    bounds = [*BUCKETS_S, math.inf]
    counts = (int(totals.get((*name, str(i)), 0)) for i in range(len(bounds)))
    return Histogram(list(zip(bounds, accumulate(counts), strict=True)), totals[*name, "sum"])


def _decode_webhook(fields: dict[str, Any]) -> Webhook:
    return Webhook(
        url=fields["webhook"],
        id=f"msg_{fields['id']}",
        status=cast(WebhookStatus, fields.get("webhook_status", "pending")),
        attempts=int(fields.get("webhook_attempts", 0)),
        last_error=fields.get("webhook_error"),
        next_attempt_at=_moment(fields["webhook_due"]) if "webhook_due" in fields else None,
    )


def _text_fields(flat: list[bytes]) -> dict[str, str]:
    """A hash as a script returns it."""
    return {flat[i].decode(): flat[i + 1].decode() for i in range(0, len(flat), 2)}


def _moment(milliseconds: str | bytes | int) -> datetime:
    return datetime.fromtimestamp(int(milliseconds) / 1000, UTC)
