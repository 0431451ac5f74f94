"""What a finished clustering job or a kept model holds, loaded for the caller who owns it."""

import asyncio

import orjson

from bdca_jobs.errors import Conflict, NotFound
from bdca_jobs.records import Job
from bdca_service.requests.caller import Caller
from bdca_tabular.documents import Bundle, Document
from bdca_tabular.model import Model, RowLabels, profile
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
    if (model := caller.recent.get(("job", job_id))) is None:
        job, result = await clustering_job(caller, job_id)
        arrays = await caller.store.jobs.artifacts(caller.owner, job.id, Model.ARRAYS)
        # A model is cached, and a map would keep a deleted job's blob on the disk.
        arrays = {name: array.copy() for name, array in arrays.items()}
        data = await job_data(caller, job, ())
        model = Model.of_job(job.request, result, arrays, data.document)
        caller.recent.put(("job", job_id), model, _size(model))
    else:
        await caller.store.jobs.require(caller.owner, job_id)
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


async def load_profile(caller: Caller, job_id: str) -> Document:
    """The first request for a profile takes a pass over the job's data."""
    document: Document | None = caller.recent.get(("profile", job_id))
    if document is not None:
        await caller.store.jobs.require(caller.owner, job_id)
        return document
    job, result = await clustering_job(caller, job_id)
    model = await job_model(caller, job_id)
    # The model knows the other options, which the record may have left out for their length.
    options = DataOptions(
        weights=job.request.get("weights"), id_column=job.request.get("id_column")
    )
    async with caller.memory_permit(table_bytes(result)):
        table = Table.from_bundle(await job_data(caller, job))
        assignment = await job_assignment(caller, job)
        document = await asyncio.to_thread(
            lambda: profile(model, table, assignment, options).model_dump()
        )
    values = len(document["clusters"]) * (len(document["overall"]["mean"]) + len(table.columns))
    caller.recent.put(("profile", job_id), document, 200 * values + 10 * _BYTES_PER_COLUMN)
    return document


def table_bytes(result: Document) -> int:
    """About how much the clustered columns of a job's table take, with its labels and distances."""
    return 8 * (2 + len(result["columns"])) * int(sum(result["sizes"]))


def _size(model: Model) -> int:
    return 2 * model.centres.nbytes + _BYTES_PER_COLUMN * (len(model.intake.table.columns) + 10)
