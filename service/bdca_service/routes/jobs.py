"""Reading, listing, cancelling and deleting jobs."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from bdca_service.requests.caller import Admitted, After, Before, PageSize, Wait
from bdca_service.responses.answers import answer, describe_job
from bdca_service.responses.problems import problems
from bdca_service.schema.jobs import Job, JobPage, JobStatus, KindName, Result, Trace

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])


@router.get("", response_model=JobPage, responses=problems())
async def list_jobs(
    caller: Admitted,
    status: JobStatus | None = None,
    kind: KindName | None = None,
    before: Before = None,
    limit: PageSize = 50,
) -> Response:
    """Newest first."""
    page = await caller.store.jobs.page(
        caller.owner, status=status, kind=kind, before=before, limit=limit
    )
    jobs = [describe_job(job, caller.settings.root_path) for job in page.items]
    return answer({"jobs": jobs, "next": page.next})


@router.get("/{job_id}", response_model=Job, responses=problems(404, 410))
async def get_job(job_id: str, caller: Admitted, wait: Wait = 0) -> Response:
    """The job's status and progress, and its result once there is one."""
    if wait:
        job = await caller.store.jobs.wait(caller.owner, job_id, wait)
    else:
        job = await caller.job(job_id)
    return answer(describe_job(job, caller.settings.root_path))


@router.delete("/{job_id}", status_code=204, responses=problems(404, 410))
async def delete_job(job_id: str, caller: Admitted) -> None:
    """Stop the job if it has not ended, and forget it."""
    await caller.store.jobs.delete(caller.owner, job_id)


@router.post("/{job_id}/cancel", response_model=Job, responses=problems(404, 410))
async def cancel_job(job_id: str, caller: Admitted) -> Response:
    """Stop the job, and keep the best point so far as its result. An ended job is unchanged."""
    job = await caller.store.jobs.cancel(caller.owner, job_id)
    return answer(describe_job(job, caller.settings.root_path))


@router.get("/{job_id}/trace", response_model=Trace, responses=problems(404, 410))
async def get_trace(
    job_id: str,
    caller: Admitted,
    after: After = 0,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
) -> Response:
    """The iterates so far, oldest first."""
    return answer(await caller.store.jobs.trace(caller.owner, job_id, after=after, limit=limit))


@router.get("/{job_id}/result", response_model=Result, responses=problems(404, 409, 410))
async def get_result(job_id: str, caller: Admitted) -> Response:
    """The result alone; 409 while there is none."""
    _, result = await caller.job_with_result(job_id)
    return answer(result)
