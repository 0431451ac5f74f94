"""From the scripts' answers to records."""

import math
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
from bdca_jobs.store.connection import text_fields
from bdca_jobs.store.scripts import BUCKETS_S, FORMAT


def decode_job(answer: list[Any]) -> Job:
    flat, result = answer
    fields = text_fields(flat)
    if int(fields["format"]) > FORMAT:
        raise Unavailable("newer_format", "this job was stored by a later version of the service")

    def moment(name: str) -> datetime | None:
        return _moment(fields[name]) if name in fields else None

    failed = "error_code" in fields
    return Job(
        id=fields["id"],
        kind=fields["kind"],
        status=cast(Status, fields["status"]),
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
    model_id, summary, created = answer
    return KeptModel(
        id=model_id.decode(), summary=orjson.loads(summary), created_at=_moment(created)
    )


def decode_statistics(answer: list[Any]) -> Statistics:
    depth, workers, active, flat_totals, used, limit = answer
    totals = {tuple(name.split(":")): float(n) for name, n in text_fields(flat_totals).items()}
    return Statistics(
        queue_depth=depth,
        workers=workers,
        active={
            (kind, status): int(jobs)
            for name, jobs in text_fields(active).items()
            for kind, status in [name.split(":")]
        },
        finished={
            (name[1], name[2]): int(n) for name, n in totals.items() if name[0] == "finished"
        },
        retries=int(totals.get(("retries",), 0)),
        wait_seconds=_histograms(totals, "wait"),
        solve_seconds=_histograms(totals, "solve"),
        memory_bytes=used,
        memory_limit_bytes=limit,
    )


def _histograms(totals: dict[tuple[str, ...], float], histogram: str) -> dict[str, Histogram]:
    bounds = [*BUCKETS_S, math.inf]
    by_kind = {}
    for kind in sorted({name[1] for name in totals if name[0] == histogram}):
        counts = (int(totals.get((histogram, kind, str(i)), 0)) for i in range(len(bounds)))
        buckets = list(zip(bounds, accumulate(counts), strict=True))
        by_kind[kind] = Histogram(buckets, totals[histogram, kind, "sum"])
    return by_kind


def _decode_webhook(fields: dict[str, str]) -> Webhook:
    return Webhook(
        url=fields["webhook"],
        id=f"msg_{fields['id']}",
        status=cast(WebhookStatus, fields.get("webhook_status", "pending")),
        attempts=int(fields.get("webhook_attempts", 0)),
        last_error=fields.get("webhook_error"),
        next_attempt_at=_moment(fields["webhook_due"]) if "webhook_due" in fields else None,
    )


def _moment(milliseconds: str | bytes | int) -> datetime:
    return datetime.fromtimestamp(int(milliseconds) / 1000, UTC)
