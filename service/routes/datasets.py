"""Data sets: sent once, and named by any number of jobs."""

from datetime import datetime

from fastapi import APIRouter, Request, Response

from jobs import records
from jobs.data.table import Kind
from jobs.specs.base import Notice, Shape, Strict
from service.context import Context
from service.errors import BODY_REFUSALS, problems
from service.intake import read_file
from service.parameters import Before, PageSize
from service.reference import file_request

router = APIRouter(prefix="/v1/datasets", tags=["datasets"])


class Dataset(Shape):
    id: str
    rows: int
    columns: list[str]
    kinds: list[Kind]
    """One for each column. A job uses those of kind `number`, unless it names others."""
    warnings: list[Notice]
    created_at: datetime
    expires_at: datetime | None
    """Null while an unfinished job needs it."""


class DatasetPage(Shape):
    datasets: list[Dataset]
    next: int | None
    """The `before` of the following page."""


@router.post(
    "",
    status_code=201,
    responses=problems(*BODY_REFUSALS),
    openapi_extra=file_request(Strict, {"points": [["x", "y"], [0, 0], [0, 1], [9, 9]]}),
)
async def add_dataset(request: Request, response: Response, context: Context) -> Dataset:
    """Store the file that is the body. Its format is told from its content."""
    await context.store.jobs.check_room(queued=False)
    async with read_file(request, context, Strict) as (_, source), source.table(context) as table:
        dataset = await context.store.datasets.add(context.owner, table.to_bundle())
    response.headers["Location"] = f"{router.prefix}/{dataset.id}"
    return _describe(dataset)


@router.get("", responses=problems())
async def list_datasets(
    context: Context, before: Before = None, limit: PageSize = 50
) -> DatasetPage:
    """Newest first."""
    page = await context.store.datasets.page(context.owner, before=before, limit=limit)
    return DatasetPage(datasets=[_describe(dataset) for dataset in page.items], next=page.next)


@router.get("/{dataset_id}", responses=problems(404))
async def get_dataset(dataset_id: str, context: Context) -> Dataset:
    """Its size, its columns, and what reading it had to assume."""
    return _describe(await context.store.datasets.get(context.owner, dataset_id))


@router.delete("/{dataset_id}", status_code=204, responses=problems(404))
async def delete_dataset(dataset_id: str, context: Context) -> None:
    """Jobs that were already accepted still run."""
    await context.store.datasets.delete(context.owner, dataset_id)


def _describe(dataset: records.Dataset) -> Dataset:
    return Dataset(
        id=dataset.id,
        created_at=dataset.created_at,
        expires_at=dataset.expires_at,
        **dataset.document,
    )
