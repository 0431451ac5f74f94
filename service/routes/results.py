"""What a clustering job gives besides its result: centroids, labels, and labels for new rows."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from jobs.errors import Conflict
from jobs.records import Job
from service.requests.caller import Admitted, Caller
from service.requests.intake import read_json
from service.responses import answers, downloads
from service.responses.problems import BODY_REFUSALS, problems
from service.schema.reference import json_request
from tabular import model as models
from tabular.bundle import Bundle, Document
from tabular.errors import Invalid
from tabular.model import Assignment, Model
from tabular.options import Missing
from tabular.schemas import Notice, Output, Strict
from tabular.table import Table

Format = Literal["json", "csv", "npy"]
IdColumn = Annotated[
    str | None,
    Query(max_length=1024, description="The column of keys for the CSV, in place of the job's."),
]

_MEDIA_TYPES = {"json": "application/json", "csv": "text/csv", "npy": "application/octet-stream"}
_FILES: dict[int | str, dict[str, Any]] = {
    200: {"content": {_MEDIA_TYPES["csv"]: {}, _MEDIA_TYPES["npy"]: {}}}
}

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


class Prediction(Labels):
    warnings: list[Notice] | None = None
    """Present if rows were left out, or if reading the data set had to assume something."""


class PredictOptions(Strict):
    """New rows to label."""

    missing: Missing | None = None
    """By default, the job's."""


@router.get("/centroids", response_model=Centroids, responses=_FILES | problems(404, 409, 410))
async def get_centroids(job_id: str, caller: Admitted, format: Format = "json") -> Response:
    """In the input's units. A centroid's position is its label."""
    job, result = await _clustering(caller, job_id)
    if format == "json":
        return answers.answer({name: result[name] for name in Centroids.model_fields})
    centroids = (await _model(caller, job, result)).centroids
    if format == "csv":
        pieces = downloads.centroids_csv(result["columns"], centroids)
    else:
        pieces = downloads.centroids_npy(centroids)
    return _send(pieces, "centroids", format, centroids.size)


@router.get("/labels", response_model=Labels, responses=_FILES | problems(404, 409, 410))
async def get_labels(
    job_id: str, caller: Admitted, format: Format = "json", id_column: IdColumn = None
) -> Response:
    """Each row's cluster and distance. The CSV starts with the row's key or its number."""
    if id_column is not None and format != "csv":
        raise Invalid("invalid_option", "id_column would be ignored: it needs format=csv")
    job, result = await _clustering(caller, job_id)
    key = job.request.get("id_column") if id_column is None else id_column
    # Keys come with the rest of the table.
    values_per_row = 2 if key is None else 2 + len(result["columns"])
    async with caller.turn(8 * values_per_row * sum(result["sizes"])):
        arrays = await caller.store.jobs.artifacts(caller.owner, job.id, Assignment.ARRAYS)
        assignment = Assignment(**arrays)
        if format == "csv":
            pieces = downloads.labels_csv(assignment, *await _keys(caller, job, key))
        elif format == "npy":
            pieces = downloads.labels_npy(assignment)
        else:
            pieces = downloads.labels_json(assignment, [])
    return _send(pieces, "labels", format, len(assignment.labels))


@router.post(
    "/predict",
    response_model=Prediction,
    responses=problems(404, 409, 410, *BODY_REFUSALS),
    openapi_extra=json_request(PredictOptions, {"points": [[1, 1], [9, 9]]}, with_data=True),
)
async def predict(job_id: str, request: Request, caller: Admitted) -> Response:
    """Label new rows, with the job's columns and transform."""
    job, result = await _clustering(caller, job_id)
    model = await _model(caller, job, result)
    async with (
        read_json(request, caller, PredictOptions) as (options, source),
        source.table(caller) as table,
    ):
        assignment, warnings = await caller.compute(
            lambda: models.predict(model, table, options.missing),
            table.rows * model.centres.size,
        )
    pieces = downloads.labels_json(assignment, [*table.notices, *warnings])
    return _send(pieces, "labels", "json", table.rows)


async def _clustering(caller: Caller, job_id: str) -> tuple[Job, Document]:
    job, result = await caller.job_with_result(job_id)
    if job.kind != "clustering":
        raise Conflict("wrong_kind", f"this is a {job.kind} job; only a clustering job has these")
    return job, result


async def _model(caller: Caller, job: Job, result: Document) -> Model:
    arrays = await caller.store.jobs.artifacts(caller.owner, job.id, Model.ARRAYS)
    return Model.of_job(job.request, result, arrays, (await _data(caller, job, ())).document)


async def _data(caller: Caller, job: Job, names: tuple[str, ...] | None) -> Bundle:
    bundle = await caller.store.jobs.data(caller.owner, job.id, names)
    assert bundle is not None
    return bundle


async def _keys(caller: Caller, job: Job, key: str | int | None) -> tuple[str, Iterator[str]]:
    """The name and cells of the user's key column, or else the rows' numbers in their editor."""
    if key is None:
        bundle = await _data(caller, job, ("lines",))
        lines = bundle.arrays.get("lines", np.arange(1, bundle.document["rows"] + 1))
        return "row", map(str, lines)
    table = Table.from_bundle(await _data(caller, job, None))
    position = table.find(key, "id_column")
    return table.names[position], table.cells(position)


def _send(pieces: Iterator[bytes], name: str, format: Format, values: int) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}.{format}"'}
    kind, headers = _MEDIA_TYPES[format], {} if format == "json" else headers
    if values <= downloads.BLOCK_VALUES:
        return Response(b"".join(pieces), headers=headers, media_type=kind)
    return StreamingResponse(pieces, headers=headers, media_type=kind)
