"""What a clustering job gives besides its result: centroids, labels, profile, table and model."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query, Response

from bdca_jobs.records import Job
from bdca_service.requests import fitted
from bdca_service.requests.caller import Admitted, Caller
from bdca_service.responses import answers, downloads
from bdca_service.responses.problems import problems
from bdca_tabular.documents import Output
from bdca_tabular.messages import Invalid
from bdca_tabular.model import ModelDocument, Profile
from bdca_tabular.table import Table
from bdca_tabular.writers import TableFormat, write_table

IdColumn = Annotated[
    str | None,
    Query(max_length=1024, description="The column of keys for the CSV, in place of the job's."),
]

_REFUSALS = problems(404, 409, 410, 429)
_FILES = downloads.offered("csv", "npy") | _REFUSALS

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["results"])


class Centroids(Output):
    columns: list[str]
    centroids: list[list[float]]
    sizes: list[int]


class Labels(Output):
    """One entry for each row of the input, in its order; null for a row that was dropped."""

    labels: list[int | None]
    distances: list[float | None]
    """To the row's centroid, in the transformed space."""


@router.get("/centroids", response_model=Centroids, responses=_FILES)
async def get_centroids(
    job_id: str, caller: Admitted, format: downloads.Format = "json"
) -> Response:
    """In the input's units. A centroid's position is its label."""
    await fitted.clustering_job(caller, job_id)
    if format == "json":
        _, result = await caller.job_with_result(job_id)
        return answers.answer({name: result[name] for name in Centroids.model_fields})
    model = await fitted.job_model(caller, job_id)
    await caller.keep_while_answering(model.centres.nbytes)
    centroids = model.centroids
    if format == "csv":
        pieces = downloads.centroids_csv(model.columns, centroids)
    else:
        pieces = downloads.centroids_npy(centroids)
    return downloads.send(pieces, "centroids", format, values=centroids.size)


@router.get("/labels", response_model=Labels, responses=_FILES)
async def get_labels(
    job_id: str, caller: Admitted, format: downloads.Format = "json", id_column: IdColumn = None
) -> Response:
    """Each row's cluster and distance. The CSV starts with the row's key or its number."""
    refuse_ignored_key(id_column, format)
    job = await fitted.clustering_job(caller, job_id)
    key = job.request.get("id_column") if id_column is None else id_column
    # Keys come with the rest of the table.
    if format == "csv" and key is not None:
        size_bytes = await fitted.table_bytes(caller, job)
    else:
        size_bytes = 16 * (await fitted.job_data(caller, job, ())).document["rows"]
    await caller.keep_while_answering(size_bytes)
    assignment = await fitted.job_assignment(caller, job)
    keys = await _keys(caller, job, key) if format == "csv" else None
    return downloads.send_labels(assignment, format, keys)


@router.get("/profile", response_model=Profile, responses=_REFUSALS)
async def get_profile(job_id: str, caller: Admitted) -> Response:
    """What each cluster is, beside the whole table, and which columns made the clustering."""
    profile = await fitted.load_profile(caller, job_id)
    await caller.keep_while_answering(profile.size_bytes)
    return downloads.send(profile.as_json(), "profile", "json", values=profile.values)


@router.get(
    "/table", response_class=Response, responses=downloads.offered("csv", "parquet") | _REFUSALS
)
async def get_table(job_id: str, caller: Admitted, format: TableFormat = "csv") -> Response:
    """Every row and column of the input, and then `cluster` and `distance`."""
    job = await fitted.clustering_job(caller, job_id)
    await caller.keep_while_answering(await fitted.table_bytes(caller, job))
    table = Table.from_bundle(await fitted.job_data(caller, job))
    assignment = await fitted.job_assignment(caller, job)
    return downloads.send(write_table(table, assignment, format), "table", format)


@router.get("/model", response_model=ModelDocument, responses=_REFUSALS)
async def get_job_model(job_id: str, caller: Admitted) -> Response:
    """All that it takes to label new rows, here or on another server."""
    model = await fitted.job_model(caller, job_id)
    return await asyncio.to_thread(lambda: answers.answer(model.to_document()))


def refuse_ignored_key(id_column: str | None, format: str) -> None:
    if id_column is not None and format != "csv":
        raise Invalid("invalid_option", "id_column would be ignored: it needs format=csv")


async def _keys(caller: Caller, job: Job, key: str | int | None) -> downloads.Keys:
    if key is None:
        bundle = await fitted.job_data(caller, job, ("lines",))
        return downloads.row_numbers(bundle.arrays.get("lines"), bundle.document["rows"])
    return downloads.keys(Table.from_bundle(await fitted.job_data(caller, job)), key)
