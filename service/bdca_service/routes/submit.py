"""Submitting jobs. Each kind's routes are made from its entry in `schema.kinds`."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager, suppress
from dataclasses import replace
from functools import partial

from fastapi import APIRouter, Request, Response

from bdca_jobs import logs
from bdca_jobs.errors import Lost
from bdca_jobs.records import Job
from bdca_jobs.specs.base import DataSpec, Shape, Spec
from bdca_jobs.specs.clustering import ClusteringSpec, start_from
from bdca_jobs.store.idempotency import Idempotency, fingerprint
from bdca_service.bodies.documents import validate
from bdca_service.requests.caller import Admitted, Caller, Wait
from bdca_service.requests.data_checks import check_data, check_linked, check_stored
from bdca_service.requests.fitted import any_model, require_writable
from bdca_service.requests.intake import Source, read_file, read_json, read_options
from bdca_service.requests.repeats import IdempotencyKey, check_room, identify
from bdca_service.responses import answers
from bdca_service.responses.problems import BODY_REFUSALS, problems
from bdca_service.schema.jobs import JOB_OF_KIND
from bdca_service.schema.kinds import KINDS, JobKind
from bdca_service.schema.reference import file_request, json_request
from bdca_tabular.documents import ORIGINAL, Bundle, Document
from bdca_tabular.limits import MIB
from bdca_tabular.messages import Invalid, Refusal
from bdca_tabular.model.sparse_layout import with_models_indices

Accept = Callable[[Request, Caller, str, str | None], Awaitable[Job]]
"""Takes the id for the new job, and the idempotency key."""
Queue = Callable[..., Awaitable[Job]]
"""`_queue`, from its `spec` on."""
Reader = Callable[
    [Request, Caller, type[DataSpec]], AbstractAsyncContextManager[tuple[DataSpec, Source]]
]

_NO_POINTS = Shape()

router = APIRouter(prefix="/v1/jobs", tags=["submit"])


async def _accept_options(
    model: type[Spec], request: Request, caller: Caller, job_id: str, key: str | None
) -> Job:
    spec = await read_options(request, caller, model)
    idempotency = await identify(key, spec.kind, spec.model_dump(exclude_none=True))
    create = partial(_queue, caller, job_id, idempotency, spec)
    return await caller.store.jobs.repeats.once(caller.owner, idempotency, create)


async def _accept_data(
    read: Reader,
    model: type[DataSpec],
    request: Request,
    caller: Caller,
    job_id: str,
    key: str | None,
) -> Job:
    async with read(request, caller, model) as (spec, source):
        # What a warm start leaves unset comes from its model, and so differs from the default.
        is_warm = isinstance(spec, ClusteringSpec) and spec.model_id is not None
        options = spec.model_dump(exclude_none=True, exclude_unset=is_warm)
        idempotency = await identify(key, spec.kind, options, source.as_sent() if key else None)
        queue = partial(_queue, caller, job_id, idempotency)
        create = partial(_check_and_queue, caller, spec, source, queue)
        return await caller.store.jobs.repeats.once(caller.owner, idempotency, create)


async def _check_and_queue(caller: Caller, spec: DataSpec, source: Source, queue: Queue) -> Job:
    if isinstance(spec, ClusteringSpec):
        spec, source = await _with_model(caller, spec, source)
    spec.name = spec.name or await _file_name(caller, source)
    # A stored data set is shared, unless the request adds weights of its own.
    if isinstance(source.data, str) and source.weights is None:
        return await _accept_stored(caller, spec, source.data, queue)
    async with source.table(caller, with_original=True) as table:
        bundle = table.to_bundle()
        size_bytes = sum(array.nbytes for name, array in bundle.arrays.items() if name != ORIGINAL)
        passed = await caller.compute(partial(check_data, spec, table, caller.settings), size_bytes)
        return await queue(spec, bundle, passed.shape)


async def _with_model(
    caller: Caller, spec: ClusteringSpec, source: Source
) -> tuple[ClusteringSpec, Source]:
    """The spec with its model's centroids and options, so that the job needs the model no more."""
    if spec.model_id is None:
        return spec, source
    if spec.init is not None:
        raise Invalid("invalid_option", "give either init or model_id")
    model = await any_model(caller, spec.model_id)
    if spec.k and spec.k != model.k:
        detail = f"the model has {model.k} centroids, but k is {spec.k}"
        raise Invalid("invalid_option", detail)
    require_writable(model, caller.settings)
    given = spec.model_dump(exclude_unset=True, exclude_none=True)
    outline = await source.outline(caller)
    # A stored data set is shared, unless its rows must be laid out anew.
    if await asyncio.to_thread(with_models_indices, model.intake, outline) is not outline:
        async with source.table(caller, with_original=True) as table:
            table = await asyncio.to_thread(with_models_indices, model.intake, table)
        source = replace(source, data=table, filename=await _file_name(caller, source))
    spec = await asyncio.to_thread(
        lambda: validate(ClusteringSpec, start_from(model, has_header=outline.has_header) | given)
    )
    return spec, source


async def _file_name(caller: Caller, source: Source) -> str | None:
    if isinstance(source.data, str):
        return (await caller.store.datasets.get(caller.owner, source.data)).document.get("name")
    return source.filename


async def _accept_stored(caller: Caller, spec: DataSpec, dataset_id: str, queue: Queue) -> Job:
    if link := await Source(dataset_id, None).link(caller):
        shape = await asyncio.to_thread(check_linked, spec, link.linked, caller.settings)
        return await queue(spec, dataset_id, shape)
    try:
        passed = await check_stored(caller, spec, dataset_id)
    except Lost:
        # The job fails with this error in its worker, as it does when the check is skipped.
        return await queue(spec, dataset_id)
    return await queue(spec, dataset_id, passed.shape)


async def _queue(
    caller: Caller,
    job_id: str,
    idempotency: Idempotency | None,
    spec: Spec,
    data: Bundle | str | None = None,
    shape: Shape = _NO_POINTS,
) -> Job:
    spec.check_limits(caller.settings)
    request = spec.model_dump(exclude_none=True)
    if idempotency and idempotency.is_taken:
        idempotency.former = await fingerprint(spec.kind, request, data, by_values=True)
    return await caller.store.jobs.submit(
        caller.owner,
        spec.kind,
        request,
        # Linked data is spread by its shards instead.
        parts=1 if shape.is_linked else spec.parts(),
        result_bytes=spec.result_bytes(shape, caller.settings),
        expected_s=spec.expected_seconds(shape),
        working_bytes=spec.working_bytes(shape),
        data=data,
        idempotency=idempotency,
        job_id=job_id,
    )


def _add_route(verb: str, path: str, kind: JobKind, accept: Accept, body: Document) -> None:
    async def submit(
        request: Request, caller: Admitted, wait: Wait = 0, idempotency_key: IdempotencyKey = None
    ) -> Response:
        jobs = caller.store.jobs
        if int(request.headers.get("content-length", MIB)) >= MIB:
            await check_room(caller, jobs.repeats, idempotency_key, queued=True)
        with jobs.expect() as (job_id, ended):
            job = await accept(request, caller, job_id, idempotency_key)
            logs.job_id.set(job.id)
            if wait:
                # A repeat is answered with an earlier job, which nothing has watched.
                seen = job if job.id == job_id and not ended.is_set() else None
                # The job is accepted: whatever happens to the wait, its caller must learn the id.
                with suppress(Refusal):
                    job = await jobs.wait(caller.owner, job.id, wait, seen)
        status = 200 if wait and job.is_final else 202
        described = answers.describe_job(job, caller.settings.root_path)
        return answers.answer(described, status, {"Location": answers.job_path(job)})

    router.add_api_route(
        path,
        submit,
        methods=["POST"],
        name=f"{verb}_{kind.name}",
        description=kind.spec.__doc__,
        status_code=202,
        response_model=JOB_OF_KIND[kind.name],
        response_description="Accepted. `Location` names the job.",
        responses={
            200: {"model": JOB_OF_KIND[kind.name], "description": "The job ended within `wait`."},
            **problems(404, *BODY_REFUSALS),
        },
        openapi_extra=body,
    )


def _add_routes(kind: JobKind) -> None:
    spec, path = kind.spec, f"/{kind.name}"
    body = json_request(spec, kind.example, with_data=issubclass(spec, DataSpec))
    if issubclass(spec, DataSpec):
        _add_route("submit", path, kind, partial(_accept_data, read_json, spec), body)
        file = file_request(spec, kind.example)
        _add_route("upload", f"{path}/upload", kind, partial(_accept_data, read_file, spec), file)
    else:
        _add_route("submit", path, kind, partial(_accept_options, spec), body)


for _kind in KINDS:
    _add_routes(_kind)
