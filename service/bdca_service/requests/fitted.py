"""What a finished clustering job or a kept model holds, loaded for the caller who owns it."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial

import orjson

from bdca_jobs.errors import Conflict, NotFound
from bdca_jobs.links.record import is_linked
from bdca_jobs.records import Job
from bdca_jobs.settings import Settings
from bdca_service.requests.caller import Caller, no_result
from bdca_service.requests.links import SHARD_BYTES, load_link
from bdca_tabular.blocks import Positions
from bdca_tabular.documents import ORIGINAL, Bundle, Document
from bdca_tabular.messages import TooLarge
from bdca_tabular.model import MODEL_ARRAYS, Model, Profiles, RowLabels, model_of_job, profile
from bdca_tabular.model.examples import cells_by_row
from bdca_tabular.model.of_job import LABELS_ARRAYS, labels_of_job
from bdca_tabular.model.profiles.stored import PROFILE_ARRAYS, profile_from_arrays
from bdca_tabular.options import DataOptions
from bdca_tabular.table import Table
from bdca_tabular.writers import Cells

_BYTES_PER_COLUMN = 1000
"""About what the Python objects that describe one column take."""
_BYTES_PER_NAME = 80
_SHORTEST_VALUE_BYTES = len("0.0,")


async def clustering_job(caller: Caller, job_id: str) -> Job:
    """The job, which has a result. That is left unread: its centroids may take hundreds of MB."""
    job = await caller.store.jobs.require(caller.owner, job_id)
    if not job.has_result:
        raise no_result(job)
    if job.kind != "clustering":
        raise Conflict("wrong_kind", f"this is a {job.kind} job; only a clustering job has these")
    return job


async def job_data(caller: Caller, job: Job, names: tuple[str, ...] | None = None) -> Bundle:
    """The job's data set, with the named arrays or with all of them but its file."""
    bundle = await caller.store.jobs.data(caller.owner, job.id, names)
    assert bundle is not None
    return bundle


async def job_table(caller: Caller, job: Job) -> tuple[Table, Cells | None]:
    """The job's table with its file, for a download. It is held until the answer has been sent.

    A linked table holds no values, and comes with the cells of its files.
    """
    size_bytes, described = await _measure(caller, job)
    if link := await load_link(caller, described, partial(job_data, caller, job)):
        await caller.keep_while_answering(SHARD_BYTES)
        await asyncio.to_thread(link.verify)
        return link.linked.table, link.linked.cells()
    await caller.keep_while_answering(size_bytes + original_bytes(described))
    return await load_table(partial(job_data, caller, job), with_original=True), None


async def job_cells(caller: Caller, job: Job, rows: Positions) -> dict[int, Document]:
    """By position, the cells of a few rows of the job's table."""
    size_bytes, described = await _measure(caller, job)
    link = await load_link(caller, described, partial(job_data, caller, job))
    gaps = (await job_model(caller, job.id)).reading.missing_values

    def as_told(table: Table) -> Table:
        return table.with_missing_values(gaps).with_values(job.request.get("not_missing"))

    async with caller.memory_permit(SHARD_BYTES if link else size_bytes):
        if link:
            return await asyncio.to_thread(link.linked.cells_by_row, rows, as_told)
        table = Table.from_bundle(await job_data(caller, job))
        return await asyncio.to_thread(cells_by_row, as_told(table), rows)


async def load_table(
    load: Callable[[tuple[str, ...] | None], Awaitable[Bundle]], *, with_original: bool
) -> Table:
    table = Table.from_bundle(await load(None))
    if with_original and table.form:
        return replace(table, original=(await load((ORIGINAL,))).arrays.get(ORIGINAL))
    return table


def original_bytes(described: Document) -> int:
    """The size of a stored table's file, if that was kept."""
    return int(described.get("form", {}).get("bytes", 0))


async def job_assignment(caller: Caller, job: Job) -> RowLabels:
    return labels_of_job(await caller.store.jobs.artifacts(caller.owner, job.id, LABELS_ARRAYS))


async def job_model(caller: Caller, job_id: str) -> Model:
    job = await clustering_job(caller, job_id)
    if (model := caller.recent.get(("job", job_id))) is None:
        arrays = await caller.store.jobs.artifacts(caller.owner, job.id, MODEL_ARRAYS)
        # A model is cached, and a map would keep a deleted job's blob on the disk.
        arrays = {name: array.copy() for name, array in arrays.items()}
        data = await job_data(caller, job, ())
        # Format 1 names the columns only in the result.
        result = {} if "intake" in arrays else (await caller.job_with_result(job_id))[1]
        model = model_of_job(job.request, result, arrays, data.document)
        caller.recent.put(("job", job_id), model, _size(model))
    return model


async def kept_model(caller: Caller, model_id: str) -> Model:
    kept = await caller.store.models.get(caller.owner, model_id)
    if (model := caller.recent.get(("model", model_id))) is None:
        async with caller.memory_permit(kept.summary["bytes"]):
            content = await caller.store.models.content(kept)
            model = await asyncio.to_thread(lambda: Model.from_document(orjson.loads(content)))
        caller.recent.put(("model", model_id), model, _size(model))
    if (names := kept.summary.get("cluster_names")) != model.cluster_names:
        model = replace(model, cluster_names=names)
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


def require_writable(model: Model, settings: Settings) -> None:
    """Refuse to write as JSON the centroids that neither a result nor a kept model could hold."""
    limit = max(settings.max_centroid_values, settings.max_model_bytes // _SHORTEST_VALUE_BYTES)
    if (values := model.centres.size) > limit:
        raise TooLarge(
            "model_too_large",
            f"the model's centroids hold {values:,} values, and its document may have {limit:,}; "
            "the job can still predict, and gives its centroids with format=npz",
        )


async def load_profile(caller: Caller, job_id: str) -> Profiles:
    """The first request for a profile takes a pass over the job's data, unless that is linked."""
    job = await clustering_job(caller, job_id)
    found: Profiles | None = caller.recent.get(("profile", job_id))
    if found is not None:
        return found
    (size_bytes, described), model = await _measure(caller, job), await job_model(caller, job_id)
    if is_linked(described):
        arrays = await caller.store.jobs.artifacts(caller.owner, job.id, PROFILE_ARRAYS)
        found = await asyncio.to_thread(profile_from_arrays, arrays)
        caller.recent.put(("profile", job_id), found, found.size_bytes)
        return found
    # The model knows the other options, which the record may have left out for their length.
    options = DataOptions.model_validate(
        {name: job.request.get(name) for name in ("weights", "id_column", "not_missing")}
    )
    async with caller.memory_permit(size_bytes):
        # The request that had the permit before may have been for the same profile.
        if (found := caller.recent.get(("profile", job_id))) is None:
            table = Table.from_bundle(await job_data(caller, job))
            assignment = await job_assignment(caller, job)
            found = await asyncio.to_thread(profile, model, table, assignment, options)
            caller.recent.put(("profile", job_id), found, found.size_bytes)
    return found


async def _measure(caller: Caller, job: Job) -> tuple[int, Document]:
    """About how much a finished job's table takes with its labels, and the table's document."""
    described = (await job_data(caller, job, ())).document
    model = await job_model(caller, job.id)
    # A dense vector is one column of the table, and many of the model.
    columns = max(len(described["columns"]), 0 if model.intake.is_sparse else len(model.columns))
    stored = sum(one["stored_values"] + 4 * one["width"] for one in described.get("sparse", ()))
    return 8 * (2 + columns) * int(described["rows"]) + 12 * stored, described


def _size(model: Model) -> int:
    columns, names = model.intake.table.columns, model.intake.columns[0].names or ()
    objects = _BYTES_PER_COLUMN * (len(columns) + 10) + _BYTES_PER_NAME * len(names)
    return 2 * model.size_bytes + objects
