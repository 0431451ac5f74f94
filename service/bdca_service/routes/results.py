"""What a clustering job gives besides its result: centroids, labels, profile, table and model."""

import asyncio
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal, get_args

from fastapi import APIRouter, Query, Response

from bdca_jobs.records import Job
from bdca_service.requests import fitted
from bdca_service.requests.caller import Admitted, Caller
from bdca_service.responses import answers, downloads
from bdca_service.responses.problems import problems
from bdca_tabular.documents import Output
from bdca_tabular.messages import Invalid
from bdca_tabular.model import ModelDocument, Profile
from bdca_tabular.model.examples import Order, ranked_rows
from bdca_tabular.writers import Cells, Keys, TableFormat, write_labels, write_table

LabelsFormat = Literal["json", "csv", "npy", "parquet", "xlsx"]
IdColumn = Annotated[
    str | None,
    Query(max_length=1024, description="The column of keys for the labels, in place of the job's."),
]
NamingModel = Annotated[
    str | None,
    Query(max_length=1024, description="A model kept from this job, for its `cluster_names`."),
]

_REFUSALS = problems(404, 409, 410, 429)
_FILES = downloads.offered("csv", "npy", "npz") | _REFUSALS

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["results"])


class Centroids(Output):
    columns: list[str]
    centroids: list[list[float]] | None
    """Null where the result's are. The other formats always have them."""
    sizes: list[int]


class Labels(Output):
    """One entry for each row of the input, in its order; null for a row that was dropped."""

    labels: list[int | None]
    distances: list[float | None]
    """To the row's centroid, in the transformed space."""
    names: list[str | None] | None = None
    """Of each row's cluster. Present if the model has `cluster_names`."""
    outliers: list[bool | None] | None = None
    """Whether each row is an outlier. Present if the job had `outliers`."""


class ExampleRow(Output):
    position: int
    """In the input, from 0."""
    distance: float
    outlier: bool | None = None
    """Present if the job had `outliers`."""
    values: dict[str, Any]
    """Its cells by column; null for a gap. A sparse vector is an object of its stored values."""


class ExampleRows(Output):
    rows: list[ExampleRow]


@router.get("/centroids", response_model=Centroids, responses=_FILES)
async def get_centroids(
    job_id: str, caller: Admitted, format: downloads.Format = "json"
) -> Response:
    """In the input's units. A centroid's position is its label. `npz` is a SciPy sparse matrix."""
    await fitted.clustering_job(caller, job_id)
    if format == "json":
        _, result = await caller.job_with_result(job_id)
        return answers.answer({name: result[name] for name in Centroids.model_fields})
    model = await fitted.job_model(caller, job_id)
    await caller.keep_while_answering(model.size_bytes)
    centroids, values = model.centroids, model.k * len(model.columns)
    if format == "npz":
        return downloads.send(downloads.centroids_npz(centroids), "centroids", format)
    if format == "npy":
        pieces = downloads.centroids_npy(centroids)
        return downloads.send(pieces, "centroids", format, values=values)
    write = partial(downloads.centroids_csv, model.columns, centroids)
    return await downloads.send_written(write, "centroids", format, values=values)


@router.get(
    "/labels",
    response_model=Labels,
    responses=downloads.offered("csv", "npy", "parquet", "xlsx") | _REFUSALS,
)
async def get_labels(
    job_id: str, caller: Admitted, format: LabelsFormat = "json", id_column: IdColumn = None
) -> Response:
    """Each row's cluster and distance. CSV, Parquet and XLSX start with its key or its number."""
    refuse_ignored_key(id_column, format)
    job = await fitted.clustering_job(caller, job_id)
    if format == "json" or format == "npy":
        await _keep_labels(caller, job)
        return downloads.send_labels(await fitted.job_assignment(caller, job), format)
    keys, file = await _keys(
        caller, job, job.request.get("id_column") if id_column is None else id_column
    )
    assignment = await fitted.job_assignment(caller, job)
    write = partial(write_labels, keys, assignment, format, file)
    return await downloads.send_written(write, "labels", format, values=len(assignment.labels))


@router.get("/rows", response_model=ExampleRows, responses=_REFUSALS)
async def get_rows(
    job_id: str,
    caller: Admitted,
    cluster: Annotated[int, Query(ge=0, lt=2**31)],
    order: Order = "nearest",
    limit: Annotated[int, Query(ge=1, le=1000)] = 10,
) -> Response:
    """A cluster's most or least typical rows, by their distance from its centroid."""
    job = await fitted.clustering_job(caller, job_id)
    if cluster >= (k := (await fitted.job_model(caller, job_id)).k):
        raise Invalid("invalid_option", f"cluster is {cluster}, but the job has only 0 to {k - 1}")
    assignment = await fitted.job_assignment(caller, job)
    ranked = await asyncio.to_thread(ranked_rows, assignment, cluster, order, limit)
    cells = await fitted.job_cells(caller, job, ranked)
    rows = [
        {"position": row, "distance": float(assignment.distances[row]), "values": cells[row]}
        | ({} if assignment.outliers is None else {"outlier": bool(assignment.outliers[row])})
        for row in ranked.tolist()
    ]
    return await asyncio.to_thread(answers.answer, {"rows": rows})


@router.get("/profile", response_model=Profile, responses=_REFUSALS)
async def get_profile(job_id: str, caller: Admitted) -> Response:
    """What each cluster is, beside the whole table, and which columns made the clustering."""
    profile = await fitted.load_profile(caller, job_id)
    await caller.keep_while_answering(profile.size_bytes)
    return downloads.send(profile.as_json(), "profile", "json", values=profile.values)


@router.get(
    "/table",
    response_class=Response,
    responses=downloads.offered("csv", "parquet", "xlsx") | _REFUSALS,
)
async def get_table(
    job_id: str, caller: Admitted, format: TableFormat = "csv", model_id: NamingModel = None
) -> Response:
    """Every row and column of the input, and then `cluster` and `distance`."""
    job = await fitted.clustering_job(caller, job_id)
    naming = None if model_id is None else await fitted.kept_model(caller, model_id)
    if naming and not naming.has_centres_of(await fitted.job_model(caller, job_id)):
        raise Invalid("invalid_option", "that model_id has other centroids than this job")
    table, file = await fitted.job_table(caller, job)
    assignment = await fitted.job_assignment(caller, job)
    if naming:
        assignment = replace(assignment, cluster_names=naming.cluster_names)
    write = partial(write_table, table, assignment, format, file)
    return await downloads.send_written(write, "table", format)


@router.get("/model", response_model=ModelDocument, responses=_REFUSALS | problems(413))
async def get_job_model(job_id: str, caller: Admitted) -> Response:
    """All that it takes to label new rows, here or on another server."""
    model = await fitted.job_model(caller, job_id)
    fitted.require_writable(model, caller.settings)
    return await asyncio.to_thread(lambda: answers.answer(model.to_document()))


def refuse_ignored_key(id_column: str | None, format: str) -> None:
    if id_column is not None and format not in get_args(TableFormat):
        raise Invalid(
            "invalid_option", "id_column would be ignored: it needs format=csv, parquet or xlsx"
        )


async def _keys(caller: Caller, job: Job, key: str | int | None) -> tuple[Keys, Cells | None]:
    if key is not None:
        table, file = await fitted.job_table(caller, job)
        return (table, table.find(key, "id_column")), file
    rows = await _keep_labels(caller, job)
    lines = (await fitted.job_data(caller, job, ("lines",))).arrays.get("lines")
    return range(1, rows + 1) if lines is None else lines, None


async def _keep_labels(caller: Caller, job: Job) -> int:
    """Wait until the job's labels may be held, and return how many they are."""
    rows: int = (await fitted.job_data(caller, job, ())).document["rows"]
    await caller.keep_while_answering(16 * rows)
    return rows
