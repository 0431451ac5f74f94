"""Labels for new rows, from a finished job or a kept model."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import AsyncExitStack
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal, get_args

from fastapi import APIRouter, Depends, Query, Request, Response

from bdca_jobs.links.record import Link
from bdca_service.errors import Malformed
from bdca_service.requests import fitted
from bdca_service.requests.caller import Admitted, Caller
from bdca_service.requests.intake import read_file, read_json
from bdca_service.requests.links import SHARD_BYTES
from bdca_service.responses import downloads
from bdca_service.responses.problems import BODY_REFUSALS, problems
from bdca_service.routes.results import IdColumn, Labels, refuse_ignored_key
from bdca_service.schema.reference import file_request, json_request
from bdca_tabular.blocks import MatrixBuilder
from bdca_tabular.documents import Notice
from bdca_tabular.model import Model, RowLabels
from bdca_tabular.model import predict as predict_rows
from bdca_tabular.options import PredictOptions
from bdca_tabular.shards.labelling import predict_shards
from bdca_tabular.table import Table
from bdca_tabular.writers import Keys, TableFormat, write_labels, write_table

Format = Annotated[
    Literal["json", "csv", "npy", "parquet", "xlsx", "table_csv", "table_parquet", "table_xlsx"],
    Query(description="The labels alone, or the whole table with `cluster` and `distance` added."),
]

_LABELS_FORMATS: dict[str, TableFormat] = {name: name for name in get_args(TableFormat)}
_TABLE_FORMATS = {f"table_{name}": format for name, format in _LABELS_FORMATS.items()}
_SMALL_WORK = 1 << 16
"""Rows × centroids × columns that take less time than handing them to a thread."""
_WORK_PER_BYTE = 1 << 10
"""Long work counts as large data: about a second of it as a mebibyte."""


class Prediction(Labels):
    warnings: list[Notice] | None = None
    """Present if rows were dropped or filled, or if reading them had to assume something."""


router = APIRouter(prefix="/v1", tags=["predict"])

_EXAMPLE = {"points": [[1, 1], [9, 9]]}
_ANSWERS: dict[str, Any] = {
    "response_model": Prediction,
    "responses": downloads.offered("csv", "npy", "parquet", "xlsx")
    | problems(404, 409, 410, *BODY_REFUSALS),
}
_FROM_JSON: dict[str, Any] = _ANSWERS | {
    "openapi_extra": json_request(PredictOptions, _EXAMPLE, with_data=True)
}
_FROM_FILE: dict[str, Any] = _ANSWERS | {"openapi_extra": file_request(PredictOptions, _EXAMPLE)}


@dataclass(frozen=True, slots=True)
class _Call:
    request: Request
    caller: Caller
    format: Format
    id_column: str | None


async def _call(
    request: Request,
    caller: Admitted,
    format: Format = "json",
    id_column: IdColumn = None,
) -> _Call:
    refuse_ignored_key(id_column, format)
    return _Call(request, caller, format, id_column)


Call = Annotated[_Call, Depends(_call)]


@router.post("/jobs/{job_id}/predict", **_FROM_JSON)
async def predict(job_id: str, call: Call) -> Response:
    """Label new rows, with the job's columns and transform."""
    model = await fitted.job_model(call.caller, job_id)
    return await _answer(call, model, is_upload=False)


@router.post("/jobs/{job_id}/predict/upload", **_FROM_FILE)
async def predict_upload(job_id: str, call: Call) -> Response:
    """Label the rows of the file that is the body. The file is not kept."""
    model = await fitted.job_model(call.caller, job_id)
    return await _answer(call, model, is_upload=True)


@router.post("/models/{model_id}/predict", **_FROM_JSON)
async def predict_by_model(model_id: str, call: Call) -> Response:
    """Label new rows, with the model's columns and transform."""
    model = await fitted.kept_model(call.caller, model_id)
    return await _answer(call, model, is_upload=False)


@router.post("/models/{model_id}/predict/upload", **_FROM_FILE)
async def predict_upload_by_model(model_id: str, call: Call) -> Response:
    """Label the rows of the file that is the body. The file is not kept."""
    model = await fitted.kept_model(call.caller, model_id)
    return await _answer(call, model, is_upload=True)


async def _answer(call: _Call, model: Model, *, is_upload: bool) -> Response:
    request, caller, format = call.request, call.caller, call.format
    if is_upload:
        body = read_file(
            request, caller, PredictOptions, model.reading, model.precedent, is_kept=False
        )
    else:
        body = read_json(request, caller, PredictOptions)
    async with AsyncExitStack() as reading:
        options, source = await reading.enter_async_context(body)
        if link := await source.link(caller):
            table = link.linked.table
            await caller.keep_while_answering(SHARD_BYTES)
        else:
            # The keys in the labels are cells of the file too.
            loading = source.table(caller, with_original=format not in ("json", "npy"))
            table = await reading.enter_async_context(loading)
            values = _values(table, model)
            held_bytes = 4 * values + sum(text.nbytes for text in table.texts.values())
            held_bytes += 0 if table.original is None else table.original.nbytes
            await caller.keep_while_answering(max(held_bytes, values * model.k // _WORK_PER_BYTE))
        keys = _keys(table, call.id_column, model) if format in _LABELS_FORMATS else None
    if link:
        assignment, warnings = await _label_linked(call, model, link, options)
    else:
        assignment, warnings = await _label(request, model, table, options)
    warnings, file = [*table.notices, *warnings], link.linked.cells() if link else None
    if table_format := _TABLE_FORMATS.get(format):
        write = partial(write_table, table, assignment, table_format, file)
        return await downloads.send_written(write, "table", table_format, warnings)
    if keys is None:
        return downloads.send_labels(assignment, format, warnings)
    write = partial(write_labels, keys, assignment, _LABELS_FORMATS[format], file)
    return await downloads.send_written(write, "labels", format, warnings, values=table.rows)


def _values(table: Table, model: Model) -> int:
    """About how many the table holds. A dense vector is one column of it, and many of the model."""
    if table.sparse_positions:
        return table.rows * len(table.columns) + table.stored_values
    return table.rows * max(len(table.columns), len(model.columns))


def _keys(table: Table, id_column: str | None, model: Model) -> Keys:
    """The column that was asked for, or else the model's own key if the table has it."""
    if id_column is not None:
        return table, table.find(id_column, "id_column")
    if model.id_column is not None and (place := table.named(model.id_column)):
        return table, place.position
    return range(1, table.rows + 1) if table.lines is None else table.lines


async def _label(
    request: Request, model: Model, table: Table, options: PredictOptions
) -> tuple[RowLabels, list[Notice]]:
    is_sparse = model.intake.is_sparse or table.sparse_positions
    if not is_sparse and table.rows * model.centres.size <= _SMALL_WORK:
        return predict_rows(model, table, options)
    return await _while_connected(request, partial(predict_rows, model, table, options))


async def _label_linked(
    call: _Call, model: Model, link: Link, options: PredictOptions
) -> tuple[RowLabels, list[Notice]]:
    """The labels wait in temporary files."""
    notices = await asyncio.to_thread(link.verify)
    async with call.caller.store.drafts.spools(0, is_kept=False) as new_spool:
        label = partial(
            predict_shards, model, link.linked, lambda: MatrixBuilder(new_spool()), options
        )
        assignment, warnings = await _while_connected(call.request, label)
    return assignment, notices + warnings


async def _while_connected(
    request: Request, label: Callable[[Callable[[], bool]], tuple[RowLabels, list[Notice]]]
) -> tuple[RowLabels, list[Notice]]:
    """Large work runs in a thread, and stops if the caller hangs up."""
    abandoned = threading.Event()

    async def watch() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass
        abandoned.set()

    def work() -> tuple[RowLabels, list[Notice]]:
        try:
            return label(abandoned.is_set)
        except CancelledError:
            # asyncio would take this for the cancelling of the request's own task.
            raise Malformed("body_incomplete", "the connection closed before the answer") from None

    watcher = asyncio.create_task(watch())
    try:
        return await asyncio.to_thread(work)
    finally:
        watcher.cancel()
