"""Data sets: sent or linked once, and named by any number of jobs."""

import asyncio
from datetime import datetime
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Request, Response
from pydantic import Field

from bdca_jobs import records
from bdca_jobs.links.guard import allowed_source
from bdca_jobs.links.record import link
from bdca_service.requests.caller import Admitted, Before, PageSize
from bdca_service.requests.intake import read_file, read_options
from bdca_service.requests.links import SHARD_BYTES
from bdca_service.requests.repeats import IdempotencyKey, check_room, identify
from bdca_service.responses.problems import BODY_REFUSALS, problems
from bdca_service.schema.reference import file_request, json_request
from bdca_tabular.columns.choice import coordinate_columns, require_usable_column
from bdca_tabular.documents import Document, Notice, Output, Strict
from bdca_tabular.schema.column import ColumnKind, ColumnSchema
from bdca_tabular.table import Table

router = APIRouter(prefix="/v1/datasets", tags=["datasets"])


class SparseColumn(Output):
    name: str
    width: int
    """How many columns its matrix has."""
    stored_values: int


class NewLink(Strict):
    """Files that are to be read where they lie."""

    uri: Annotated[str, Field(max_length=2048)]
    """A Parquet or NPY file, or a folder or glob of them, under one of `BDCA_SOURCE_URLS`."""


class DatasetLink(Output):
    uri: str
    files: int
    """How many of them hold rows."""
    shards: int


class Dataset(Output):
    id: str
    name: str | None = None
    """The name of its file, if it came with one. Jobs take it as their default name."""
    rows: int
    columns: list[str]
    kinds: list[ColumnKind]
    """One for each column."""
    schemas: list[ColumnSchema]
    """One for each column: how its cells were read."""
    sparse: list[SparseColumn]
    """The `vector` columns that are sparse. Empty for a dense table."""
    default_columns: list[str]
    """Those that a job uses unless it names others. Of several vectors, it must choose."""
    coordinates: list[str]
    """Those that `transform=lonlat` picks by their names instead. Empty if it cannot tell."""
    has_header: bool
    """Whether the file named its columns."""
    link: DatasetLink | None = None
    """Null for a data set that was uploaded."""
    warnings: list[Notice]
    created_at: datetime
    expires_at: datetime | None
    """Null while an unfinished job needs it."""


class DatasetPage(Output):
    datasets: list[Dataset]
    next: int | None
    """The `before` of the following page."""


@router.post(
    "",
    status_code=201,
    responses=problems(*BODY_REFUSALS),
    openapi_extra=file_request(Strict, {"points": [["x", "y"], [0, 0], [0, 1], [9, 9]]}),
)
async def add_dataset(
    request: Request, response: Response, caller: Admitted, idempotency_key: IdempotencyKey = None
) -> Dataset:
    """Store the file that is the body. Its format is told from its content."""
    datasets = caller.store.datasets
    await check_room(caller, datasets.repeats, idempotency_key, queued=False)
    async with read_file(request, caller, Strict) as (_, source), source.table(caller) as table:
        require_usable_column(table)
        bundle = table.to_bundle()
        idempotency = await identify(idempotency_key, "dataset", {}, bundle)
        bundle.document["name"] = source.filename
        add = partial(datasets.add, caller.owner, bundle, idempotency)
        dataset = await datasets.repeats.once(caller.owner, idempotency, add)
    response.headers["Location"] = f"{router.prefix}/{dataset.id}"
    return _describe(dataset)


@router.post(
    "/link",
    status_code=201,
    responses=problems(410, *BODY_REFUSALS),
    openapi_extra=json_request(NewLink, {"uri": "s3://bucket/events/"}, with_data=False),
)
async def link_dataset(
    request: Request, response: Response, caller: Admitted, idempotency_key: IdempotencyKey = None
) -> Dataset:
    """Make a data set of files that stay where they are."""
    datasets, settings = caller.store.datasets, caller.settings
    uri = (await read_options(request, caller, NewLink)).uri
    source = allowed_source(uri, settings, request.app.state.data_dir)
    idempotency = await identify(idempotency_key, "link", {"uri": uri})

    async def add() -> records.Dataset:
        async with caller.memory_permit(SHARD_BYTES):
            bundle = await asyncio.to_thread(link, uri, source, settings)
        return await datasets.add(caller.owner, bundle, idempotency)

    dataset = await datasets.repeats.once(caller.owner, idempotency, add)
    response.headers["Location"] = f"{router.prefix}/{dataset.id}"
    return _describe(dataset)


@router.get("", responses=problems())
async def list_datasets(
    caller: Admitted, before: Before = None, limit: PageSize = 50
) -> DatasetPage:
    """Newest first."""
    page = await caller.store.datasets.page(caller.owner, before=before, limit=limit)
    return DatasetPage(datasets=[_describe(dataset) for dataset in page.items], next=page.next)


@router.get("/{dataset_id}", responses=problems(404))
async def get_dataset(dataset_id: str, caller: Admitted) -> Dataset:
    """Its size, its columns, and what reading it had to assume."""
    return _describe(await caller.store.datasets.get(caller.owner, dataset_id))


@router.delete("/{dataset_id}", status_code=204, responses=problems(404))
async def delete_dataset(dataset_id: str, caller: Admitted) -> None:
    """Jobs that were already accepted still run. Linked files are never deleted."""
    await caller.store.datasets.delete(caller.owner, dataset_id)


def _describe(dataset: records.Dataset) -> Dataset:
    table = Table.outline(dataset.document)
    sparse = [
        SparseColumn(name=table.names[one["position"]], **one)
        for one in dataset.document.get("sparse", ())
    ]
    fields: Document = dataset.document | {"sparse": sparse, "has_header": table.has_header}
    return Dataset(
        default_columns=[table.names[at] for at in table.default_columns()],
        coordinates=[table.names[at] for at in coordinate_columns(table)],
        schemas=[column.schema for column in table.columns],
        id=dataset.id,
        created_at=dataset.created_at,
        expires_at=dataset.expires_at,
        **fields,
    )
