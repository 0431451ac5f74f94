"""What a finished clustering job or a kept model holds, loaded for the caller who owns it."""

import asyncio
from dataclasses import replace

import orjson

from bdca_jobs.errors import Conflict, NotFound
from bdca_jobs.records import Job
from bdca_service.requests.caller import Caller
from bdca_tabular.documents import Bundle, Document
from bdca_tabular.model import Model, Profiles, RowLabels, profile
from bdca_tabular.options import DataOptions
from bdca_tabular.table import Table

_BYTES_PER_COLUMN = 1000
"""About what the Python objects that describe one column take."""


async def clustering_job(caller: Caller, job_id: str) -> tuple[Job, Document]:
    """The job and its result."""
    job, result = await caller.job_with_result(job_id)
    if job.kind != "clustering":
        raise Conflict("wrong_kind", f"this is a {job.kind} job; only a clustering job has these")
    return job, result


async def job_data(caller: Caller, job: Job, names: tuple[str, ...] | None = None) -> Bundle:
    """The job's data set, with the named arrays or with all of them."""
    bundle = await caller.store.jobs.data(caller.owner, job.id, names)
    assert bundle is not None
    return bundle


async def job_assignment(caller: Caller, job: Job) -> RowLabels:
    return RowLabels(**await caller.store.jobs.artifacts(caller.owner, job.id, RowLabels.ARRAYS))


async def job_model(caller: Caller, job_id: str) -> Model:
    model: Model | None = caller.recent.get(("job", job_id))
    if model is None:
        return await _model_of(caller, *await clustering_job(caller, job_id))
    await caller.store.jobs.require(caller.owner, job_id)
    return model


async def _model_of(caller: Caller, job: Job, result: Document) -> Model:
    arrays = await caller.store.jobs.artifacts(caller.owner, job.id, Model.ARRAYS)
    # A model is cached, and a map would keep a deleted job's blob on the disk.
    arrays = {name: array.copy() for name, array in arrays.items()}
    data = await job_data(caller, job, ())
    model = Model.of_job(job.request, result, arrays, data.document)
    caller.recent.put(("job", job.id), model, _size(model))
    return model


async def kept_model(caller: Caller, model_id: str) -> Model:
    kept = await caller.store.models.get(caller.owner, model_id)
    if (model := caller.recent.get(("model", model_id))) is None:
        async with caller.memory_permit(kept.summary["bytes"]):
            content = await caller.store.models.content(kept)
            model = await asyncio.to_thread(lambda: Model.from_document(orjson.loads(content)))
        caller.recent.put(("model", model_id), model, _size(model))
    return model


async def any_model(caller: Caller, model_id: str) -> Model:
    """A kept model, or else the model of the job with this id."""
    try:
        return await kept_model(caller, model_id)
    except NotFound as no_model:
        try:
            return await job_model(caller, model_id)
        except NotFound:
            raise no_model from None


async def load_profile(caller: Caller, job_id: str) -> Profiles:
    """The first request for a profile takes a pass over the job's data."""
    found: Profiles | None = caller.recent.get(("profile", job_id))
    if found is not None:
        await caller.store.jobs.require(caller.owner, job_id)
        return found
    job, result = await clustering_job(caller, job_id)
    size_bytes = await table_bytes(caller, job)
    model = caller.recent.get(("job", job_id)) or await _model_of(caller, job, result)
    # As Python objects, many centroids take more memory than their whole profile.
    job = replace(job, result=None)
    del result
    # The model knows the other options, which the record may have left out for their length.
    options = DataOptions(
        weights=job.request.get("weights"), id_column=job.request.get("id_column")
    )
    async with caller.memory_permit(size_bytes):
        # The request that had the permit before may have been for the same profile.
        if (found := caller.recent.get(("profile", job_id))) is None:
            table = Table.from_bundle(await job_data(caller, job))
            assignment = await job_assignment(caller, job)
            found = await asyncio.to_thread(profile, model, table, assignment, options)
            caller.recent.put(("profile", job_id), found, found.size_bytes)
    return found


async def table_bytes(caller: Caller, job: Job) -> int:
    """About how much a finished job's table takes, with its labels and distances."""
    assert job.result is not None
    described = (await job_data(caller, job, ())).document
    # A vector is one column of the table, and many of the result.
    columns = max(len(described["columns"]), len(job.result["columns"]))
    return 8 * (2 + columns) * int(described["rows"])


def _size(model: Model) -> int:
    return 2 * model.centres.nbytes + _BYTES_PER_COLUMN * (len(model.intake.table.columns) + 10)
