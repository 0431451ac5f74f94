"""A job's progress as server-sent events."""

from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing
from functools import lru_cache
from typing import Annotated

from fastapi import APIRouter, Header, Response
from fastapi.responses import StreamingResponse

from bdca_jobs.records import Update
from bdca_service.requests.caller import MAX_POSITION, Admitted, After
from bdca_service.responses.answers import describe_job, encode
from bdca_service.responses.problems import problems
from bdca_tabular.messages import Refusal

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

_MEDIA_TYPE = "text/event-stream"
_UNBUFFERED = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
_END_ID = MAX_POSITION - 1
"""The id of every `end` event, which is beyond the `seq` of any trace entry."""


@router.get(
    "/{job_id}/events",
    response_class=StreamingResponse,
    responses={
        200: {"content": {_MEDIA_TYPE: {}}},
        204: {"description": "`Last-Event-ID` is the id of the `end` event, so nothing follows."},
        **problems(404, 410),
    },
)
async def follow_job(
    job_id: str,
    caller: Admitted,
    after: After = 0,
    last_event_id: Annotated[int | None, Header(ge=0, le=MAX_POSITION)] = None,
) -> Response:
    """A `trace` event for each entry, `status` when the job changes, and `end` when it is final."""
    # Once the stream has begun it is too late for a 404. Unlike `get`, `wait` shares its read
    # between all the clients of one job.
    job = await caller.store.jobs.wait(caller.owner, job_id, 0)
    if job.is_final and last_event_id == _END_ID:
        # An EventSource reconnects whenever its stream closes, until it gets this status.
        return Response(status_code=204, headers=_UNBUFFERED)
    after = after if last_event_id is None else last_event_id
    updates = caller.store.jobs.follow(caller.owner, job_id, after=after)
    events = _events(updates, caller.settings.root_path)
    return StreamingResponse(events, headers=_UNBUFFERED, media_type=_MEDIA_TYPE)


async def _events(updates: AsyncGenerator[Update], root_path: str) -> AsyncIterator[bytes]:
    sent = None
    try:
        async with aclosing(updates):
            async for update in updates:
                # A final job is held back while entries remain, so that `end` comes last.
                with_job = update.job != sent and not (update.job.is_final and update.behind)
                sent = update.job if with_job else sent
                yield _describe(update, with_job, root_path)
    except Refusal as refusal:
        yield _event("error", {"code": refusal.code, "detail": refusal.detail})


@lru_cache(maxsize=4)
def _describe(update: Update, with_job: bool, root_path: str) -> bytes:
    """The events of an update. They are cached, because many streams may share one update."""
    events = [_event("trace", entry, entry["seq"]) for entry in update.entries]
    if with_job:
        job = describe_job(update.job, root_path)
        events.append(_event("end", job, _END_ID) if update.job.is_final else _event("status", job))
    return b"".join(events) or b": alive\n\n"


def _event(name: str, document: object, event_id: int | None = None) -> bytes:
    id_line = b"" if event_id is None else b"id: %d\n" % event_id
    return b"%bevent: %b\ndata: %b\n\n" % (id_line, name.encode(), encode(document))
